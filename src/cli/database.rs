//! Which database a command works on: the one at a URL, or else the one in the data folder.

use std::env;
use std::fs::File;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use basalt::embedded::Postgres;
use nix::unistd::Uid;
use url::Url;

use super::args::Common;

/// Dropping it stops a built-in PostgreSQL that this process started.
pub enum Database {
    External(String),
    BuiltIn(Postgres),
}

impl Database {
    /// Refuses a data folder that another process is using.
    pub async fn own(common: &Common) -> Result<Database> {
        if let Some(url) = external_url(common)? {
            return Ok(Database::External(url));
        }
        Postgres::start_with(&data_dir(common)?, common.postgres_binaries.clone())
            .await
            .map(Database::BuiltIn)
    }

    /// Shares the PostgreSQL of a server that is running on the data folder.
    pub async fn join(common: &Common) -> Result<Database> {
        if let Some(url) = external_url(common)? {
            return Ok(Database::External(url));
        }
        Postgres::attach_or_start(&data_dir(common)?, common.postgres_binaries.clone())
            .await
            .map(Database::BuiltIn)
    }

    /// As [`Database::join`], but a mistyped folder does not become an empty database that passes.
    pub async fn join_existing(common: &Common) -> Result<Database> {
        if external_url(common)?.is_none() {
            let folder = data_dir(common)?;
            ensure!(
                Postgres::exists(&folder)?,
                "there is no database in {}: name one with --data-dir or --database-url",
                folder.display()
            );
        }
        Database::join(common).await
    }

    pub fn url(&self) -> &str {
        match self {
            Database::External(url) => url,
            Database::BuiltIn(postgres) => postgres.url(),
        }
    }
}

fn external_url(common: &Common) -> Result<Option<String>> {
    let mut candidates =
        [common.database_url.clone(), env::var("DATABASE_URL").ok()].into_iter().flatten();
    let Some(text) = candidates.find(|text| !text.is_empty()) else { return Ok(None) };
    let url =
        Url::parse(&text).ok().filter(|url| matches!(url.scheme(), "postgres" | "postgresql"));
    ensure_files_open(&url.context(
        "the database URL (--database-url, BASALT_DATABASE_URL or DATABASE_URL) must have the form \
         postgres://USER:PASSWORD@HOST:PORT/DATABASE, with any / ? # or % in the password percent-encoded",
    )?)?;
    Ok(Some(text))
}

/// The driver would fail without naming the file, as if the server were away.
fn ensure_files_open(url: &Url) -> Result<()> {
    for (name, path) in url.query_pairs() {
        if matches!(&*name, "sslrootcert" | "sslcert" | "sslkey") {
            File::open(&*path).with_context(|| {
                format!("cannot open the file that {name} names in the database URL")
            })?;
        }
    }
    Ok(())
}

pub fn data_dir(common: &Common) -> Result<PathBuf> {
    if let Some(given) = &common.data_dir {
        return Ok(given.clone());
    }
    if Uid::effective().is_root() {
        return Ok("/var/lib/basalt".into());
    }
    let under_home =
        if cfg!(target_os = "macos") { "Library/Application Support" } else { ".local/share" };
    let parent = env::var_os("XDG_DATA_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
    let parent = parent.or_else(|| Some(env::home_dir()?.join(under_home)));
    Ok(parent.context("this user has no home: name a data folder with --data-dir")?.join("basalt"))
}
