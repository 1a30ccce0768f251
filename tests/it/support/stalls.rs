//! Holding up the database's writes, to see what waits for them.

use sqlx::{AssertSqlSafe, PgConnection};

use super::{Database, citus, eventually};

/// The sessions that wait for a table. On Citus they may wait on a worker.
pub fn waiting() -> String {
    let (pid, view) = match citus::url() {
        Some(_) => ("global_pid", "citus_stat_activity"),
        None => ("pid", "pg_stat_activity"),
    };
    format!(
        "from (select {pid} as pid from {view}
             where datname = current_database() and wait_event = 'relation') waiting"
    )
}

/// Makes every write to a table wait, until the connection is dropped.
pub async fn stall_writes(database: &Database, table: &str) -> PgConnection {
    let mut connection = database.connect().await;
    let lock = AssertSqlSafe(format!("begin; lock table {table} in share mode"));
    sqlx::raw_sql(lock).execute(&mut connection).await.unwrap();
    connection
}

pub async fn until_a_write_is_stalled(database: &Database) {
    let waiting = format!("select count(*) {}", waiting());
    eventually("a write waits", async || database.count(&waiting).await > 0).await;
}
