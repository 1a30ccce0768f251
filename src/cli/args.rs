//! The commands and their flags. Each flag is also a `BASALT_*` variable.

use std::net::{SocketAddr, ToSocketAddrs};
use std::path::PathBuf;
use std::time::Duration;

use basalt::embedded::Binaries;
use basalt::settings::Role;
use clap::builder::{BoolishValueParser, RangedU64ValueParser};
use clap::{Args, Parser, Subcommand};

use super::duration;
use super::logging::LogFormat;

/// A multi-tenant billing server for subscriptions and usage. With no command, it serves.
#[derive(Parser)]
#[command(name = "basalt", version, args_conflicts_with_subcommands = true)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    serve: Serve,
}

#[derive(Subcommand)]
pub enum Command {
    /// Migrate, serve the API and the pages, and do the work that falls due
    Serve(Box<Serve>),
    /// Bring the database's schema up to date, and nothing else
    Migrate {
        /// Also distribute the tables by merchant over the database's Citus cluster
        #[arg(long, env = "BASALT_CITUS", value_parser = BoolishValueParser::new())]
        citus: bool,
        #[command(flatten)]
        common: Common,
    },
    /// Load every account, and check it against the ledger and its history; exits 1 and names each difference
    Verify {
        #[command(flatten)]
        common: Common,
    },
    /// Make a sandbox merchant with three months of history, also while a server runs
    Demo(Demo),
    /// Print the OpenAPI document
    Openapi,
    /// Write a consistent copy of the database to a file, also while a server runs
    Backup(Backup),
    /// Load a backup into an empty data folder or database
    Restore(Restore),
}

impl Command {
    pub fn common(&self) -> Option<&Common> {
        match self {
            Command::Serve(serve) => Some(&serve.common),
            Command::Migrate { common, .. }
            | Command::Verify { common }
            | Command::Demo(Demo { common, .. })
            | Command::Backup(Backup { common, .. })
            | Command::Restore(Restore { common, .. }) => Some(common),
            Command::Openapi => None,
        }
    }
}

#[derive(Args)]
pub struct Common {
    /// A PostgreSQL to use in place of the built-in one; DATABASE_URL is read too
    #[arg(long, env = "BASALT_DATABASE_URL", value_name = "URL", hide_env_values = true)]
    pub database_url: Option<String>,
    /// Home of the built-in PostgreSQL and the generated secrets [default: basalt in the user's data directory; /var/lib/basalt for root]
    #[arg(long, env = "BASALT_DATA_DIR", value_name = "FOLDER")]
    pub data_dir: Option<PathBuf>,
    /// The built-in PostgreSQL's programs: auto, download, or the folder that holds them
    #[arg(long, env = "BASALT_POSTGRES_BINARIES", value_name = "SOURCE", default_value = "auto")]
    pub postgres_binaries: Binaries,
    /// How the log is written; RUST_LOG sets its detail
    #[arg(long, env = "BASALT_LOG_FORMAT", value_name = "FORMAT", value_enum, default_value_t)]
    pub log_format: LogFormat,
}

#[derive(Args)]
pub struct Secret {
    /// Encrypts stored secrets; the same for all servers on a database [default: generated into the data folder]
    #[arg(
        long = "secret",
        env = "BASALT_SECRET",
        value_name = "SECRET",
        hide_env_values = true,
        allow_hyphen_values = true
    )]
    value: Option<String>,
}

impl Secret {
    pub fn given(&self) -> Option<&str> {
        self.value.as_deref().filter(|value| !value.is_empty())
    }
}

#[derive(Args)]
pub struct Serve {
    /// Where to listen; port 0 takes a free one [default: 127.0.0.1:8080]
    #[arg(long, env = "BASALT_LISTEN", value_name = "ADDRESS", value_parser = address)]
    pub listen: Option<SocketAddr>,
    /// The URL at which browsers reach this server [default: the listening address]
    #[arg(long, env = "BASALT_PUBLIC_URL", value_name = "URL", value_parser = web_url)]
    pub public_url: Option<String>,
    #[command(flatten)]
    pub common: Common,
    #[command(flatten)]
    pub secret: Secret,
    /// Opens the operator routes [default: generated into the data folder]
    #[arg(
        long,
        env = "BASALT_ADMIN_TOKEN",
        value_name = "TOKEN",
        hide_env_values = true,
        allow_hyphen_values = true
    )]
    pub admin_token: Option<String>,
    /// What this server does: api, worker or all [default: all]
    #[arg(long, env = "BASALT_ROLE")]
    pub role: Option<Role>,
    /// Most connections to the database
    #[arg(long, env = "BASALT_POOL_SIZE", value_name = "COUNT", value_parser = clap::value_parser!(u32).range(1..=10_000))]
    pub pool_size: Option<u32>,
    /// Usage calls, or items of a batch, that may queue before the answer is 429
    #[arg(long, env = "BASALT_MAX_WAITING", value_name = "COUNT", value_parser = RangedU64ValueParser::<usize>::new().range(1..=10_000_000))]
    pub max_waiting: Option<usize>,
    /// Clients' connections that may be open before the answer is 503
    #[arg(long, env = "BASALT_MAX_CONNECTIONS", value_name = "COUNT", value_parser = RangedU64ValueParser::<usize>::new().range(1..=10_000_000))]
    pub max_connections: Option<usize>,
    /// MiB of large bodies that may be in memory before the answer is 503
    #[arg(long, env = "BASALT_MAX_BODY_MIB", value_name = "MIB", value_parser = RangedU64ValueParser::<usize>::new().range(8..=1_000_000))]
    pub max_body_mib: Option<usize>,
    /// How long a client may take over its headers or its body, such as 30s
    #[arg(long, env = "BASALT_CLIENT_TIMEOUT", value_name = "TIME", value_parser = duration::positive)]
    pub client_timeout: Option<Duration>,
    /// Let webhooks go to loopback and private addresses
    #[arg(long, env = "BASALT_ALLOW_PRIVATE_WEBHOOKS", value_parser = BoolishValueParser::new())]
    pub allow_private_webhooks: bool,
    /// The waits between a webhook's attempts, such as 5s,10m,2h
    #[arg(long, env = "BASALT_WEBHOOK_RETRY_DELAYS", value_name = "TIMES", value_delimiter = ',', value_parser = duration::parse)]
    pub webhook_retry_delays: Option<Vec<Duration>>,
    /// How long a webhook's receiver may take to answer
    #[arg(long, env = "BASALT_WEBHOOK_TIMEOUT", value_name = "TIME", value_parser = duration::positive)]
    pub webhook_timeout: Option<Duration>,
    /// Stripe's API, or a stand-in for it
    #[arg(long, env = "BASALT_STRIPE_API_URL", value_name = "URL", value_parser = web_url)]
    pub stripe_api_url: Option<String>,
    /// Stripe's script for the checkout page, or a stand-in for it
    #[arg(long, env = "BASALT_STRIPE_JS_URL", value_name = "URL", value_parser = web_url)]
    pub stripe_js_url: Option<String>,
    /// How long Stripe may take to answer
    #[arg(long, env = "BASALT_STRIPE_TIMEOUT", value_name = "TIME", value_parser = duration::positive)]
    pub stripe_timeout: Option<Duration>,
    /// How long a dead server's payment waits before another server takes it over
    #[arg(long, env = "BASALT_PAYMENT_LEASE", value_name = "TIME", value_parser = duration::positive)]
    pub payment_lease: Option<Duration>,
    /// Delete holds, portal sessions and abandoned checkouts this many days after they expire
    #[arg(long, env = "BASALT_PRUNE_AFTER", value_name = "DAYS", value_parser = duration::days)]
    pub prune_after: Option<u32>,
}

#[derive(Args)]
pub struct Demo {
    /// The server's URL, for the link that is printed [default: http://127.0.0.1:8080]
    #[arg(long, env = "BASALT_PUBLIC_URL", value_name = "URL", value_parser = web_url)]
    pub public_url: Option<String>,
    #[command(flatten)]
    pub common: Common,
    #[command(flatten)]
    pub secret: Secret,
}

#[derive(Args)]
pub struct Backup {
    /// The file to create, or - for standard output
    pub file: PathBuf,
    /// Leave the data folder's generated secret out; restoring then needs it in BASALT_SECRET
    #[arg(long, env = "BASALT_WITHOUT_SECRET", value_parser = BoolishValueParser::new())]
    pub without_secret: bool,
    #[command(flatten)]
    pub common: Common,
    #[command(flatten)]
    pub secret: Secret,
}

#[derive(Args)]
pub struct Restore {
    /// The backup, or - for standard input
    pub file: PathBuf,
    #[command(flatten)]
    pub common: Common,
    #[command(flatten)]
    pub secret: Secret,
}

/// The command to run. Help, and a mistake in the arguments, end the process here.
pub fn parse() -> Command {
    match Cli::try_parse() {
        Ok(cli) => cli.command.unwrap_or_else(|| Command::Serve(Box::new(cli.serve))),
        Err(error) if error.use_stderr() => {
            eprint!("{}", without_database_urls(&error.to_string()));
            std::process::exit(error.exit_code())
        }
        Err(help) => help.exit(),
    }
}

/// clap quotes an argument that it does not understand, and a misplaced URL has a password in it.
fn without_database_urls(message: &str) -> String {
    std::env::args_os().fold(message.to_owned(), |message, argument| {
        let argument = argument.to_string_lossy();
        match argument.find("postgres://").or_else(|| argument.find("postgresql://")) {
            Some(start) => message.replace(&argument[start..], "<a database URL>"),
            None => message,
        }
    })
}

fn address(text: &str) -> Result<SocketAddr, &'static str> {
    let first = text.to_socket_addrs().ok().and_then(|found| found.min_by_key(SocketAddr::is_ipv6));
    first.ok_or("expected an address and a port, such as 127.0.0.1:8080")
}

fn web_url(text: &str) -> Result<String, &'static str> {
    match url::Url::parse(text) {
        Ok(url) if matches!(url.scheme(), "http" | "https") => Ok(text.to_owned()),
        _ => Err("expected a URL that begins with http:// or https://"),
    }
}
