//! A PostgreSQL server on a TCP port.

use std::process::Command;

use nix::sys::signal::{SIGCONT, SIGKILL, SIGQUIT, SIGSTOP, Signal, kill};
use nix::unistd::Pid;
use sqlx::{Connection, PgConnection};

use super::daemon::{Daemon, Folder, free_port};
use crate::support::*;

pub const PASSWORD: &str = "password-of-the-tests";

pub struct Node {
    pub port: u16,
    pub folder: Folder,
    command: Command,
    daemon: Option<Daemon>,
    frozen: Vec<(Pid, ChildGuard)>,
}

impl Node {
    /// Set up by `deploy/primary.sql`, so it acknowledges nothing until it has a standby.
    pub async fn primary() -> Self {
        let folder = Folder::new();
        let flags = ["-D", "data", "-U", "postgres", "-E", "UTF8", "--no-sync"];
        run(folder.command("initdb", "postgresql").args(flags)).await.ok();
        let mut postgres = folder.command("postgres", "postgresql");
        postgres.args(["-D", "data"]);
        let mut node = Self::start(postgres, folder).await;
        node.folder.deploy("primary.sql", &[]);
        node.psql(&["-f", "primary.sql"]).await;
        node.restart().await;
        node
    }

    /// A copy of this node, made and run by `deploy/standby.sh`.
    pub async fn standby(&self) -> Self {
        let folder = Folder::new();
        folder.deploy("standby.sh", &[]);
        let mut script = folder.command("bash", "bash");
        script.arg("standby.sh").env("PGDATA", folder.path("data")).env("PGPASSWORD", PASSWORD);
        script.env("PRIMARY", format!("host=127.0.0.1 port={}", self.port));
        let standby = Self::start(script, folder).await;
        let in_step = ["-c", "select sync_state from pg_stat_replication"];
        eventually("the standby is in step", async || self.psql(&in_step).await == "sync").await;
        standby
    }

    async fn start(mut command: Command, folder: Folder) -> Self {
        let port = free_port();
        folder.deploy("pg_hba.conf", &[]);
        command.args(["-h", "127.0.0.1", "-p", &port.to_string(), "-k"]).arg(&folder.0);
        command.args(["-c", &format!("hba_file={}", folder.path("pg_hba.conf"))]);
        let mut node = Self { port, folder, command, daemon: None, frozen: Vec::new() };
        node.restart().await;
        node
    }

    pub async fn restart(&mut self) {
        self.daemon = None;
        let log = self.folder.path("postgres.log");
        self.daemon = Some(Daemon::start(&mut self.command, log, self.port, SIGQUIT).await);
        let url = self.url("postgres");
        eventually("PostgreSQL answers", async || PgConnection::connect(&url).await.is_ok()).await;
    }

    /// The superuser's way in, through the socket.
    fn url(&self, database: &str) -> String {
        let socket = self.folder.0.display();
        format!("postgres://postgres@localhost:{}/{database}?host={socket}", self.port)
    }

    /// basalt's database on this very node, as the superuser.
    pub async fn database(&self) -> Database {
        Database::at(&self.url("basalt")).await
    }

    pub async fn psql(&self, arguments: &[&str]) -> String {
        let mut psql = self.folder.command("psql", "postgresql-client");
        psql.args(["-XAt", "-v", "ON_ERROR_STOP=1", &self.url("postgres")]).args(arguments);
        psql.env("DATABASE_PASSWORD", PASSWORD).env("STANDBY_PASSWORD", PASSWORD);
        run(&mut psql).await.ok().trim().to_owned()
    }

    pub async fn promote(&self) {
        assert_eq!(self.psql(&["-c", "select pg_promote()"]).await, "t");
    }

    /// From now on, nothing that this node writes reaches its standby.
    pub async fn stop_sending(&mut self) {
        let sender = self.psql(&["-c", "select pid from pg_stat_replication"]).await;
        self.hold(Pid::from_raw(sender.parse().unwrap()));
    }

    /// Stops every process where it is. Connections stay open, and nothing answers on them.
    pub async fn freeze(&mut self) {
        let mut connection = PgConnection::connect(&self.url("postgres")).await.unwrap();
        self.hold(self.daemon.as_ref().unwrap().pid());
        let others = "select pid from pg_stat_activity where pid <> pg_backend_pid()";
        let others: Vec<i32> = sqlx::query_scalar(others).fetch_all(&mut connection).await.unwrap();
        others.into_iter().for_each(|pid| self.hold(Pid::from_raw(pid)));
    }

    fn hold(&mut self, pid: Pid) {
        // A connection may have ended since it was listed.
        if kill(pid, SIGSTOP).is_ok() {
            self.frozen.push((pid, ChildGuard::on(pid.as_raw().unsigned_abs())));
        }
    }

    pub fn thaw(&mut self) {
        self.release(SIGCONT);
    }

    /// `kill -9` for every process, and none of them sees another go.
    pub async fn kill(&mut self) {
        self.freeze().await;
        self.release(SIGKILL);
        self.daemon = None;
    }

    fn release(&mut self, signal: Signal) {
        let frozen = std::mem::take(&mut self.frozen);
        frozen.iter().for_each(|(pid, _)| _ = kill(*pid, signal));
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        self.thaw();
    }
}
