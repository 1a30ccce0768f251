//! Databases on the Citus cluster whose coordinator `BASALT_TEST_CITUS_URL` names.
//!
//! Citus belongs to a database, so each new one needs the extension on every node, and its own
//! list of workers. It gets those of the database in the URL, with the same user and password.

use sqlx::{Connection, PgConnection};
use tokio::sync::Mutex;

use super::database::{execute, sibling};

pub fn url() -> Option<String> {
    std::env::var("BASALT_TEST_CITUS_URL").ok().filter(|url| !url.is_empty())
}

/// A node's host and port, as the other nodes reach it.
type Node = (String, i32);

async fn nodes(coordinator: &str, condition: &str) -> sqlx::Result<Vec<Node>> {
    let sql =
        format!("select nodename, nodeport from pg_dist_node where {condition} order by 1, 2");
    let mut connection = PgConnection::connect(coordinator).await?;
    sqlx::query_as(sqlx::AssertSqlSafe(sql)).fetch_all(&mut connection).await
}

pub async fn workers(coordinator: &str) -> sqlx::Result<Vec<Node>> {
    nodes(coordinator, "groupid <> 0 and noderole = 'primary'").await
}

pub async fn worker_urls(coordinator: &str) -> sqlx::Result<Vec<String>> {
    let url = |(host, port): Node| {
        let mut url: url::Url = coordinator.parse().expect("a database URL");
        url.set_host(Some(&host)).expect("a worker's host");
        url.set_port(port.try_into().ok()).expect("a worker's port");
        url.into()
    };
    Ok(workers(coordinator).await?.into_iter().map(url).collect())
}

/// Makes a cluster of `name`, which so far is an empty database on the coordinator.
pub(super) async fn join_workers(coordinator: &str, name: &str) -> sqlx::Result<()> {
    // Adding a node rewrites its roles, which all of its databases share.
    static ONE_AT_A_TIME: Mutex<()> = Mutex::const_new(());
    let _turn = ONE_AT_A_TIME.lock().await;
    for worker in worker_urls(coordinator).await? {
        execute(&worker, &format!("create database {name}")).await?;
        execute(&sibling(&worker, name), "create extension citus").await?;
    }
    let database = sibling(coordinator, name);
    execute(&database, "create extension citus").await?;
    for (host, port) in nodes(coordinator, "groupid = 0").await? {
        execute(&database, &format!("select citus_set_coordinator_host('{host}', {port})")).await?;
    }
    for (host, port) in workers(coordinator).await? {
        execute(&database, &format!("select citus_add_node('{host}', {port})")).await?;
    }
    Ok(())
}
