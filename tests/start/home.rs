//! A data folder, and the basalt processes that a test runs on it.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::net::TcpListener;
use std::os::unix::fs::chown;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::LazyLock;

use basalt::embedded::{Binaries, Postgres};
use nix::sys::signal::{Signal, kill};
use nix::unistd::{Pid, Uid, User};
use sqlx::{AssertSqlSafe, Connection, PgConnection};

use crate::support::*;

pub struct Home {
    /// Holds the data folder, and whatever else the test needs.
    pub root: PathBuf,
    pub data: PathBuf,
    user: Option<User>,
}

impl Home {
    pub fn new() -> Home {
        let root = scratch_dir();
        Home { data: root.join("data"), root, user: None }
    }

    /// A home whose commands are not root's: `nobody`'s when the tests are root's.
    pub fn unprivileged() -> Home {
        let mut home = Home::new();
        if Uid::effective().is_root() {
            let nobody = User::from_name("nobody").unwrap().expect("the user nobody");
            chown(&home.root, Some(nobody.uid.as_raw()), None).unwrap();
            home.user = Some(nobody);
        }
        home
    }

    /// The same home, with its data folder somewhere else under the root.
    pub fn at(self, data: &str) -> Home {
        Home { data: self.root.join(data), ..self }
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = basalt();
        if let Some(user) = &self.user {
            let removed: Vec<_> = command.get_envs().map(|(name, _)| name.to_owned()).collect();
            command = Command::new(&*REACHABLE_BINARY);
            for name in removed {
                command.env_remove(name);
            }
            command.uid(user.uid.as_raw()).gid(user.gid.as_raw()).stdin(Stdio::null());
            command.env("HOME", &self.root).env("npm_config_cache", self.root.join("npm"));
        }
        command.args(arguments).current_dir(&self.root).env_remove("RUST_LOG");
        command.env("BASALT_DATA_DIR", &self.data).env("BASALT_LISTEN", "127.0.0.1:0");
        command.env("BASALT_STRIPE_API_URL", &*STRIPE).env("BASALT_STRIPE_JS_URL", &*STRIPE);
        command
    }

    pub async fn run(&self, arguments: &[&str]) -> Finished {
        run(&mut self.command(arguments)).await
    }

    /// Plain `basalt`, with these flags.
    pub async fn serve(&self, flags: &[&str]) -> Running {
        Running::start(&mut self.command(flags)).await
    }

    pub fn read(&self, file: &str) -> String {
        let text = fs::read_to_string(self.data.join(file));
        text.unwrap_or_else(|error| panic!("{file}: {error}")).trim().to_owned()
    }

    /// That line of PostgreSQL's `postmaster.pid`, counted from 0.
    pub fn postmaster(&self, line: usize) -> String {
        self.read("postgres/postmaster.pid").lines().nth(line).unwrap().to_owned()
    }

    pub fn postgres_pid(&self) -> Pid {
        Pid::from_raw(self.postmaster(0).parse().unwrap())
    }

    /// The one text column that a statement gives, on the folder's database.
    pub async fn sql(&self, sql: &str) -> Vec<String> {
        let postgres = Postgres::attach_or_start(&self.data, Binaries::Auto).await.unwrap();
        texts(postgres.url(), sql).await
    }
}

pub async fn texts(url: &str, sql: &str) -> Vec<String> {
    let mut connection = PgConnection::connect(url).await.unwrap();
    let query = sqlx::query_scalar(AssertSqlSafe(sql.to_owned()));
    query.fetch_all(&mut connection).await.unwrap_or_else(|error| panic!("{sql}: {error}"))
}

/// The build folder may be under a home that other users cannot enter.
static REACHABLE_BINARY: LazyLock<PathBuf> = LazyLock::new(|| {
    let copy = scratch_dir().join("basalt");
    // Copied by another process: a file that one of our threads is writing cannot be run by another.
    let mut install = Command::new("install");
    assert!(
        install
            .args(["-m", "755", env!("CARGO_BIN_EXE_basalt")])
            .arg(&copy)
            .status()
            .unwrap()
            .success()
    );
    copy
});

/// Stands in for Stripe, and agrees to everything.
static STRIPE: LazyLock<String> = LazyLock::new(|| {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for mut caller in listener.incoming().flatten() {
            let _ = caller.read(&mut [0; 8192]);
            let _ = caller
                .write_all(b"HTTP/1.1 200 OK\r\nconnection: close\r\ncontent-length: 2\r\n\r\n{}");
        }
    });
    url
});

/// A server. Dropping it is `kill -9`.
pub struct Running {
    child: Child,
    output: PathBuf,
    pub url: String,
    _leash: ChildGuard,
}

impl Running {
    pub async fn start(command: &mut Command) -> Running {
        let output = scratch_dir();
        let file = |name| File::create(output.join(name)).unwrap();
        let child = command.stdout(file("stdout")).stderr(file("stderr")).spawn().unwrap();
        let mut server =
            Running { _leash: ChildGuard::on(child.id()), child, output, url: String::new() };
        eventually("basalt listens", async || {
            assert!(server.child.try_wait().unwrap().is_none(), "it ended:\n{}", server.logs());
            server.stdout().ends_with('\n')
        })
        .await;
        let stdout = server.stdout();
        let announced = stdout.lines().next().unwrap().strip_prefix("basalt is listening on ");
        server.url = announced.expect(&stdout).to_owned();
        server
    }

    pub fn stdout(&self) -> String {
        fs::read_to_string(self.output.join("stdout")).unwrap()
    }

    pub fn logs(&self) -> String {
        fs::read_to_string(self.output.join("stderr")).unwrap()
    }

    /// The key that a first start prints.
    pub fn first_key(&self) -> String {
        let stdout = self.stdout();
        stdout
            .split_whitespace()
            .find(|word| word.starts_with("aks_test_"))
            .expect(&stdout)
            .to_owned()
    }

    pub fn client(&self, key: &str) -> Client {
        Client::at(&self.url, &self.output).with_key(key)
    }

    pub fn pid(&self) -> Pid {
        Pid::from_raw(self.child.id().try_into().unwrap())
    }

    /// Sends the signal, and expects a clean exit.
    pub async fn stop(&mut self, signal: Signal) {
        kill(self.pid(), signal).unwrap();
        self.ends_cleanly().await;
    }

    pub async fn ends_cleanly(&mut self) {
        eventually("basalt exits", async || self.child.try_wait().unwrap().is_some()).await;
        assert_eq!(self.child.wait().unwrap().code(), Some(0), "{}", self.logs());
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// A process that has ended but that nobody has waited for is not alive.
pub fn alive(pid: Pid) -> bool {
    let status = fs::read_to_string(format!("/proc/{pid}/stat")).unwrap_or_default();
    kill(pid, None).is_ok() && !status.contains(") Z ")
}

pub fn mode(path: &Path) -> u32 {
    std::os::unix::fs::MetadataExt::mode(&fs::metadata(path).unwrap()) & 0o777
}

/// Asserts that a command failed, and that its message has each of these.
#[track_caller]
pub fn refused(finished: Finished, words: &[&str]) {
    assert_eq!(finished.code, Some(2), "{}", finished.output());
    for word in words {
        assert!(finished.stderr.contains(word), "no {word:?} in:\n{}", finished.stderr);
    }
}

/// Makes the customer `pat`, with 1,000.00 of credit and a meter `calls` at 0.01 a request.
pub async fn open_shop(merchant: &Client) {
    let tiers = json!([{"start": "0", "rate": "0.01"}]);
    let meter = json!({"name": "Calls", "meter_slug": "calls", "rate_type": "fixed", "tier_type": "requests", "tiers": tiers});
    let meter = merchant.post("/v1/meters", meter).await.ok();
    let plan = json!({"name": "Big", "period_amount": "1000", "billing_interval": "year", "meter_ids": [meter["meter_id"]]});
    let plan = merchant.post("/v1/plans", plan).await.ok();
    merchant.post("/v1/customers", json!({"reference_id": "pat"})).await.ok();
    let checkout = json!({
        "checkout_mode": "subscription", "origin_url": "https://shop.example", "plan_id": plan["plan_id"], "customer_id": "pat",
    });
    let id =
        merchant.post("/v1/checkout_sessions", checkout).await.ok()["checkout_session_id"].text();
    merchant
        .post(&format!("/v1/checkout_sessions/{id}/complete"), json!({"card": "4242424242424242"}))
        .await
        .ok();
}

pub fn spend_a_cent(merchant: &Client, request_id: &str) -> Call {
    merchant.post(
        "/v1/requests",
        json!({"request_id": request_id, "customer_id": "pat", "meter_slug": "calls"}),
    )
}

pub async fn credit(merchant: &Client) -> String {
    let answer = merchant.get("/v1/customers/pat/subscription").await.ok();
    answer["subscription"]["credits"]["total_remaining"].amount()
}
