//! The command line. Results go to standard output, and the log to standard error.

mod archive;
mod args;
mod backup;
mod database;
mod demo;
mod duration;
mod logging;
mod secrets;
mod serve;
mod signals;

use std::io::{ErrorKind, Write};
use std::process::ExitCode;

use anyhow::{Context, Result};
use basalt::commands;
use tokio_util::sync::CancellationToken;

use args::{Command, Common};
use database::Database;

/// Exit status 1 is kept for `verify`'s differences, so that a monitor can tell them from not
/// having been able to look.
const FAILED: u8 = 2;

pub fn main() -> ExitCode {
    // The allocator asks for huge pages, which nearly doubles what the process holds for no gain.
    #[cfg(target_os = "linux")]
    let _ = nix::sys::prctl::set_thp_disable(true);
    let command = args::parse();
    let log_format = command.common().map(|common| common.log_format).unwrap_or_default();
    logging::start(log_format);
    let outcome = runtime().map_err(Into::into).and_then(|runtime| {
        let outcome = runtime.block_on(run(command));
        // An interrupted start may still be waiting for PostgreSQL, which ends when we do.
        runtime.shutdown_background();
        outcome
    });
    outcome.unwrap_or_else(|error| {
        logging::fatal(log_format, &error);
        ExitCode::from(FAILED)
    })
}

/// A busy runtime looks at its sockets after every 61 tasks by default, and for that long a lane
/// would not see that its group has committed. Looking much more often makes groups of reads small.
fn runtime() -> std::io::Result<tokio::runtime::Runtime> {
    tokio::runtime::Builder::new_multi_thread().enable_all().event_interval(16).build()
}

async fn run(command: Command) -> Result<ExitCode> {
    let stop = signals::listen()?;
    match command {
        Command::Serve(args) => serve::run(*args, stop).await?,
        Command::Migrate { common, citus } => interruptible(&stop, migrate(&common, citus)).await?,
        Command::Verify { common } => return interruptible(&stop, verify(&common)).await,
        Command::Demo(args) => interruptible(&stop, demo::run(args)).await?,
        Command::Openapi => print(commands::openapi().trim_end())?,
        Command::Backup(args) => interruptible(&stop, backup::backup(args)).await?,
        Command::Restore(args) => interruptible(&stop, backup::restore(args)).await?,
    }
    Ok(ExitCode::SUCCESS)
}

async fn interruptible<T>(
    stop: &CancellationToken,
    work: impl Future<Output = Result<T>>,
) -> Result<T> {
    stop.run_until_cancelled(work).await.context("interrupted")?
}

async fn migrate(common: &Common, citus: bool) -> Result<()> {
    let database = Database::join(common).await?;
    if citus {
        commands::distribute(database.url()).await?;
        return print(
            "The database is up to date, and distributed. Restart any server that uses it.",
        );
    }
    commands::migrate(database.url()).await?;
    print("The database is up to date.")
}

async fn verify(common: &Common) -> Result<ExitCode> {
    let database = Database::join_existing(common).await?;
    let differences = commands::verify(database.url()).await?;
    if differences.is_empty() {
        print("No differences: every balance and every charge agrees with the ledger.")?;
        return Ok(ExitCode::SUCCESS);
    }
    print(&format!("{}\nDifferences found: {}", differences.join("\n"), differences.len()))?;
    Ok(ExitCode::FAILURE)
}

/// Unlike `println!`, does not panic when the reader has gone, as `head` does.
fn print(text: &str) -> Result<()> {
    match std::io::stdout().write_all(format!("{text}\n").as_bytes()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(error).context("cannot write the output")
        }
        _ => Ok(()),
    }
}
