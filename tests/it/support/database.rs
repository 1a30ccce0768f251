//! The run's PostgreSQL, and databases on it.

use std::cell::RefCell;
use std::path::Path;
use std::sync::{Arc, LazyLock, Weak, mpsc};
use std::thread;

use sqlx::{AssertSqlSafe, Connection, PgConnection};
use tokio::runtime::Runtime;
use tokio::sync::{Semaphore, SemaphorePermit};

use super::{Finished, Server, basalt, citus, run, scratch_dir, this_build, unique};

const PREFIX: &str = "basalt_test_";

/// A database of the test's own. It is empty, but on Citus it has its tables, distributed.
#[derive(Clone)]
pub struct Database(Arc<Created>);

struct Created {
    /// `None` on a PostgreSQL that is the test's own.
    name: Option<String>,
    url: String,
    _turn: Option<Arc<SemaphorePermit<'static>>>,
}

impl Database {
    pub async fn new() -> Self {
        Self::create(Some(turn().await)).await
    }

    /// One with no tables, on Citus too.
    pub async fn empty() -> Self {
        Self::create_empty(Some(turn().await)).await
    }

    /// A database on a PostgreSQL that the test has started itself.
    pub async fn at(url: &str) -> Self {
        Self(Arc::new(Created { name: None, url: url.to_owned(), _turn: Some(turn().await) }))
    }

    pub(super) async fn create(turn: Option<Arc<SemaphorePermit<'static>>>) -> Self {
        let database = Self::create_empty(turn).await;
        database.distribute_if_on_citus().await;
        database
    }

    async fn create_empty(turn: Option<Arc<SemaphorePermit<'static>>>) -> Self {
        let name = unique(&format!("{PREFIX}{}", chrono::Utc::now().timestamp()));
        execute(cluster_url(), &format!("create database {name}")).await.expect("a new database");
        if let Some(coordinator) = citus::url() {
            citus::join_workers(&coordinator, &name).await.expect("a database on each node");
        }
        let url = sibling(cluster_url(), &name);
        Self(Arc::new(Created { name: Some(name), url, _turn: turn }))
    }

    pub async fn distribute_if_on_citus(&self) {
        if citus::url().is_some() {
            run(basalt().args(["migrate", "--citus", "--database-url", self.url()])).await.ok();
        }
    }

    pub fn url(&self) -> &str {
        &self.0.url
    }

    /// Starts one more `basalt serve` on this database.
    pub async fn serve(&self, flags: &[&str]) -> Server {
        self.serve_with(flags, &[]).await
    }

    pub async fn serve_with(&self, flags: &[&str], env: &[(&str, &str)]) -> Server {
        Server::start(this_build(), self.clone(), flags, env).await
    }

    /// Starts another release's binary on this database.
    pub async fn serve_from(&self, binary: &Path, flags: &[&str]) -> Server {
        Server::start(binary, self.clone(), flags, &[]).await
    }

    /// A superuser's connection, for transactions and typed queries.
    pub async fn connect(&self) -> PgConnection {
        PgConnection::connect(self.url()).await.expect("a connection")
    }

    /// Runs statements, and counts the rows that they touched.
    pub async fn execute(&self, sql: &str) -> sqlx::Result<u64> {
        execute(self.url(), sql).await
    }

    /// The one `bigint` that a query gives.
    pub async fn count(&self, sql: &str) -> i64 {
        let query = sqlx::query_scalar(AssertSqlSafe(sql.to_owned()));
        query.fetch_one(&mut self.connect().await).await.unwrap_or_else(|e| panic!("{sql}: {e}"))
    }

    /// The one `text` column that a query gives.
    pub async fn texts(&self, sql: &str) -> Vec<String> {
        let query = sqlx::query_scalar(AssertSqlSafe(sql.to_owned()));
        query.fetch_all(&mut self.connect().await).await.unwrap_or_else(|e| panic!("{sql}: {e}"))
    }

    /// Runs `basalt verify`.
    pub async fn verify(&self) -> Finished {
        run(basalt().args(["verify", "--database-url", self.url()])).await
    }
}

impl Drop for Created {
    fn drop(&mut self) {
        // The embedded server's databases go with its folder.
        if let (Some(url), Some(name)) = (external_url(), &self.name) {
            let sql = format!("drop database {name} with (force)");
            let on_each_node = async move {
                for node in nodes(&url).await? {
                    execute(&node, &sql).await?;
                }
                Ok::<_, sqlx::Error>(())
            };
            let _ = thread::spawn(move || runtime().block_on(on_each_node)).join();
        }
    }
}

/// Only a few tests have servers of their own at once, or a machine with many cores would use up
/// PostgreSQL's connections. A test's second database shares the turn of its first.
async fn turn() -> Arc<SemaphorePermit<'static>> {
    static TURNS: Semaphore = Semaphore::const_new(3);
    thread_local!(static HELD: RefCell<Weak<SemaphorePermit<'static>>> = RefCell::default());
    if let Some(turn) = HELD.with_borrow(Weak::upgrade) {
        return turn;
    }
    let turn = Arc::new(TURNS.acquire().await.expect("never closed"));
    HELD.set(Arc::downgrade(&turn));
    turn
}

pub(super) async fn execute(url: &str, sql: &str) -> sqlx::Result<u64> {
    let mut connection = PgConnection::connect(url).await?;
    let done = sqlx::raw_sql(AssertSqlSafe(sql.to_owned())).execute(&mut connection).await?;
    connection.close().await?;
    Ok(done.rows_affected())
}

/// The URL of another database on the same server.
pub(super) fn sibling(url: &str, name: &str) -> String {
    let mut url: url::Url = url.parse().expect("a database URL");
    url.set_path(name);
    url.into()
}

fn external_url() -> Option<String> {
    let plain = || std::env::var("BASALT_TEST_DATABASE_URL").ok().filter(|url| !url.is_empty());
    citus::url().or_else(plain)
}

/// An external server, and its workers if it has any.
async fn nodes(url: &str) -> sqlx::Result<Vec<String>> {
    let workers = match citus::url() {
        Some(coordinator) => citus::worker_urls(&coordinator).await?,
        None => Vec::new(),
    };
    Ok([url.to_owned()].into_iter().chain(workers).collect())
}

fn runtime() -> Runtime {
    tokio::runtime::Builder::new_current_thread().enable_all().build().expect("a runtime")
}

/// Each test's runtime ends with the test, so PostgreSQL lives on a thread of its own.
fn cluster_url() -> &'static str {
    static URL: LazyLock<Result<String, String>> = LazyLock::new(|| {
        let (started, url) = mpsc::channel();
        thread::spawn(move || {
            let announce = |url: &str| drop(started.send(Ok(url.to_owned())));
            if let Err(error) = runtime().block_on(keep_cluster(announce)) {
                let _ = started.send(Err(format!("{error:#}")));
            }
        });
        url.recv().expect("PostgreSQL's thread reports")
    });
    URL.as_ref().unwrap_or_else(|error| panic!("no PostgreSQL for the tests: {error}"))
}

async fn keep_cluster(announce: impl Fn(&str)) -> anyhow::Result<()> {
    if let Some(url) = external_url() {
        for node in nodes(&url).await? {
            drop_leftovers(&node).await?;
        }
        announce(&url);
        return Ok(());
    }
    let postgres = basalt::embedded::Postgres::start(&scratch_dir()).await?;
    announce(postgres.url());
    std::future::pending().await
}

/// A run cannot drop its shared database as it exits, so a later run does, once it is an hour old.
async fn drop_leftovers(url: &str) -> sqlx::Result<()> {
    let old: Vec<String> = sqlx::query_scalar(
        "select datname::text from pg_database where datname ~ $1 and datname::text < $2",
    )
    .bind(format!("^{PREFIX}[0-9]{{10}}_[0-9a-f]{{16}}$"))
    .bind(format!("{PREFIX}{}", chrono::Utc::now().timestamp() - 3600))
    .fetch_all(&mut PgConnection::connect(url).await?)
    .await?;
    for name in old {
        // Fails, as it should, if a long run still uses it.
        let _ = execute(url, &format!("drop database if exists {name}")).await;
    }
    Ok(())
}
