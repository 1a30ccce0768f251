//! A running `basalt serve`.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::sync::Arc;

use nix::sys::signal::Signal;
use parking_lot::Mutex;
use serde_json::json;
use tokio::sync::OnceCell;

use super::process::signal;
use super::{ChildGuard, Client, Database, Json, Merchant, basalt_at, eventually, scratch_dir};

pub const ADMIN_TOKEN: &str = "operator-token-of-the-tests-0123456789abcdef";
pub const SECRET: &str = "5ec2e75ec2e75ec2e75ec2e75ec2e75ec2e75ec2e75ec2e75ec2e75ec2e75ec2";

/// Dropping it kills it.
pub struct Server {
    pub database: Database,
    command: Command,
    running: Option<(Child, ChildGuard)>,
    place: Arc<Place>,
}

/// Where a server is. Its clients share this, and so follow it to a new port when it restarts.
pub(super) struct Place {
    pub url: Mutex<String>,
    folder: PathBuf,
}

impl Place {
    pub fn read(&self, file: &str) -> String {
        String::from_utf8_lossy(&fs::read(self.folder.join(file)).unwrap_or_default()).into_owned()
    }
}

impl Client {
    /// A client of a server that the test started itself, with its log in `folder/stderr`.
    pub fn at(url: &str, folder: &Path) -> Client {
        Client::new(Arc::new(Place { url: Mutex::new(url.to_owned()), folder: folder.to_owned() }))
    }
}

impl Server {
    /// The server that most tests share. It may send webhooks to loopback addresses.
    pub async fn shared() -> &'static Server {
        static SHARED: OnceCell<Server> = OnceCell::const_new();
        let start =
            async || Database::create(None).await.serve(&["--allow-private-webhooks"]).await;
        SHARED.get_or_init(start).await
    }

    /// A server on a new database, with these flags after `serve`.
    pub async fn own(flags: &[&str]) -> Server {
        Database::new().await.serve(flags).await
    }

    pub(super) async fn start(
        binary: &Path,
        database: Database,
        flags: &[&str],
        env: &[(&str, &str)],
    ) -> Server {
        let folder = scratch_dir();
        let mut command = basalt_at(binary);
        command.args(["serve", "--database-url", database.url()]);
        command.arg("--data-dir").arg(folder.join("data")).args(flags);
        if !flags.contains(&"--listen") {
            command.args(["--listen", "127.0.0.1:0"]);
        }
        command.env("BASALT_SECRET", SECRET).env("BASALT_ADMIN_TOKEN", ADMIN_TOKEN);
        command.env("BASALT_POOL_SIZE", "10").envs(env.iter().copied());
        let place = Arc::new(Place { url: Mutex::default(), folder });
        let mut server = Server { database, command, running: None, place };
        server.restart().await;
        server
    }

    /// Starts it again with the same flags, after a `kill -9` if it still runs.
    pub async fn restart(&mut self) {
        self.kill();
        let folder = &self.place.folder;
        let stdout = File::create(folder.join("stdout")).expect("a file for the output");
        let logs = File::options().create(true).append(true).open(folder.join("stderr"));
        self.command.stdout(stdout).stderr(logs.expect("a file for the logs"));
        let child = self.command.spawn().expect("basalt starts");
        let guard = ChildGuard::on(child.id());
        self.running = Some((child, guard));
        eventually("basalt listens", async || {
            assert!(self.exit_code().is_none(), "basalt did not start:\n{}", self.logs());
            let Some(url) = announced_url(&self.stdout()) else { return false };
            *self.place.url.lock() = url;
            true
        })
        .await;
    }

    /// `kill -9`.
    pub fn kill(&mut self) {
        if let Some((mut child, _leash)) = self.running.take() {
            let _ = child.kill();
            let _ = child.wait();
        }
    }

    /// Sends SIGTERM, waits, and gives the exit code (`None` if the signal killed it).
    pub async fn stop(&mut self) -> Option<i32> {
        self.signal(Signal::SIGTERM);
        eventually("basalt exits", async || self.exit_code().is_some()).await;
        let code = self.exit_code().flatten();
        self.running = None;
        code
    }

    pub fn signal(&self, which: Signal) {
        signal(self.pid(), which);
    }

    pub fn pid(&self) -> u32 {
        self.running.as_ref().expect("a running server").0.id()
    }

    fn exit_code(&mut self) -> Option<Option<i32>> {
        let (child, _) = self.running.as_mut().expect("a running server");
        child.try_wait().expect("the server's status").map(|status| status.code())
    }

    /// Such as `http://127.0.0.1:40123`.
    pub fn url(&self) -> String {
        self.place.url.lock().clone()
    }

    /// What it has printed since it last started.
    pub fn stdout(&self) -> String {
        self.place.read("stdout")
    }

    /// What it has logged, across restarts.
    pub fn logs(&self) -> String {
        self.place.read("stderr")
    }

    pub fn anonymous(&self) -> Client {
        Client::new(self.place.clone())
    }

    pub fn admin(&self) -> Client {
        self.anonymous().with_key(ADMIN_TOKEN)
    }

    /// A new sandbox merchant, whose clock keeps real time until it is set.
    pub async fn merchant(&self) -> Merchant {
        self.merchant_in("sandbox").await
    }

    pub async fn live_merchant(&self) -> Merchant {
        self.merchant_in("live").await
    }

    async fn merchant_in(&self, mode: &str) -> Merchant {
        let admin = self.admin();
        let made = admin.post("/admin/merchants", json!({"name": "Acme", "mode": mode})).await.ok();
        let key = made["secret_key"].text();
        Merchant { id: made["merchant_id"].text(), client: admin.with_key(&key), key }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.kill();
    }
}

fn announced_url(stdout: &str) -> Option<String> {
    let (_, rest) = stdout.split_once("basalt is listening on ")?;
    Some(rest.split_once(char::is_whitespace)?.0.to_owned())
}
