//! The built-in PostgreSQL: a real server that lives in the data folder, exactly as long as its owner.
//!
//! It listens only on a Unix socket in a private folder, and always flushes a commit to disk.

mod account;
mod binaries;
mod cluster;
mod download;
mod folder;
mod launch;
mod memory;
mod socket;
mod supervisor;
mod write_back;

use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use sqlx::{Connection, PgConnection};

pub use binaries::Binaries;
pub use folder::create as create_data_dir;

use account::Account;
use folder::{Folder, Lock};
use launch::Launcher;
use socket::SocketDir;
use supervisor::Supervisor;
use write_back::WriteBack;

const DATABASE: &str = "basalt";
const SUPERUSER: &str = "basalt";
const POLL: Duration = Duration::from_millis(10);
/// Long enough for an owner that was just killed to let go of the folder.
const LOCK_WAIT: Duration = Duration::from_secs(3);
/// Long enough for the folder's owner to bring its PostgreSQL through crash recovery.
const ATTACH_WAIT: Duration = Duration::from_secs(120);

/// A running PostgreSQL. It stops when this value is dropped or this process ends, however it ends.
pub struct Postgres {
    url: String,
    /// `None` when the server belongs to another process.
    owned: Option<Owned>,
}

/// Fields drop in order: the server stops before its socket folder goes and the lock is released.
struct Owned {
    _supervisor: Supervisor,
    _socket: SocketDir,
    _lock: Lock,
}

impl Postgres {
    /// Starts the server of `data_dir`, creating both if need be, with whatever binaries fit.
    pub async fn start(data_dir: &Path) -> Result<Postgres> {
        Self::start_with(data_dir, Binaries::Auto).await
    }

    /// As [`Postgres::start`], with a choice of binaries.
    pub async fn start_with(data_dir: &Path, binaries: Binaries) -> Result<Postgres> {
        let folder = Folder::create(data_dir)?;
        let deadline = Instant::now() + LOCK_WAIT;
        loop {
            if let Some(lock) = folder.try_lock()? {
                return Self::own(folder, lock, binaries).await;
            }
            if Instant::now() > deadline {
                bail!(
                    "another basalt{} is using the data folder {}: stop it, or give this one its own \
                     --data-dir. Servers that share data need a PostgreSQL of their own, in --database-url",
                    folder.holder().map(|pid| format!(" (process {pid})")).unwrap_or_default(),
                    folder.path().display()
                );
            }
            tokio::time::sleep(POLL).await;
        }
    }

    /// Joins the server that another process runs on `data_dir`, or starts it if there is none.
    /// Stopping a server that was joined leaves it running.
    pub async fn attach_or_start(data_dir: &Path, binaries: Binaries) -> Result<Postgres> {
        let folder = Folder::create(data_dir)?;
        let deadline = Instant::now() + ATTACH_WAIT;
        loop {
            if let Some(lock) = folder.try_lock()? {
                return Self::own(folder, lock, binaries).await;
            }
            if let Some(running) = cluster::running(&folder.cluster()) {
                let url = socket::url(&running.socket_dir, DATABASE);
                if let Ok(connection) = PgConnection::connect(&url).await {
                    connection.close().await?;
                    return Ok(Postgres { url, owned: None });
                }
            }
            if Instant::now() > deadline {
                bail!(
                    "another basalt is using the data folder, but its PostgreSQL does not answer: see {}",
                    folder.log().display()
                );
            }
            tokio::time::sleep(POLL).await;
        }
    }

    /// Whether `data_dir` holds a database.
    pub fn exists(data_dir: &Path) -> Result<bool> {
        Ok(cluster::major_version(&data_dir.join(folder::CLUSTER))?.is_some())
    }

    /// The URL of the database `basalt`, as a superuser. Its path selects the database.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// Shuts the server down cleanly, and returns once it has gone.
    pub async fn stop(mut self) {
        let owned = self.owned.take();
        if let Err(error) = tokio::task::spawn_blocking(move || drop(owned)).await {
            tracing::error!(%error, "PostgreSQL may not have stopped cleanly");
        }
    }

    async fn own(folder: Folder, lock: Lock, binaries: Binaries) -> Result<Postgres> {
        let (owned, socket_dir) = tokio::task::spawn_blocking(move || -> Result<_> {
            let account = Account::for_cluster(&folder.cluster())?;
            folder.admit(&account)?;
            let bin_dir = binaries.locate(&folder, &account)?;
            cluster::create_if_missing(&folder, &bin_dir, &account)?;
            cluster::fit_to_memory(&folder.cluster())?;
            let write_back = WriteBack::new(&folder.cluster());
            let socket = SocketDir::for_cluster(&folder.cluster(), &account)?;
            let socket_dir = socket.path().to_owned();
            let launcher = Launcher::new(folder, &bin_dir, account, &socket);
            let supervisor = Supervisor::start(launcher, write_back)?;
            Ok((Owned { _supervisor: supervisor, _socket: socket, _lock: lock }, socket_dir))
        })
        .await??;
        create_database(&socket_dir).await.context("cannot create basalt's database")?;
        Ok(Postgres { url: socket::url(&socket_dir, DATABASE), owned: Some(owned) })
    }
}

/// The downloaded binaries have no `createdb`, so this goes through a connection.
async fn create_database(socket_dir: &Path) -> sqlx::Result<()> {
    let mut connection = PgConnection::connect(&socket::url(socket_dir, "postgres")).await?;
    let found = sqlx::query("SELECT 1 FROM pg_database WHERE datname = 'basalt'")
        .fetch_optional(&mut connection)
        .await?;
    if found.is_none() {
        sqlx::raw_sql("CREATE DATABASE basalt").execute(&mut connection).await?;
    }
    connection.close().await
}
