//! Indexes on tables that may be large already. A migration is one transaction, in which building
//! one would block every write to its table. These are built beside the traffic instead.

use sqlx::Connection as _;
use sqlx::postgres::PgConnectOptions;

use super::{Connection, Result, database, run};

/// The key of the advisory lock that one builder holds: "bindex" in ASCII.
const BUILDING: i64 = 0x6269_6e64_6578;

pub struct Index {
    pub name: &'static str,
    /// The table, its columns in brackets, and any `WHERE`.
    pub on: &'static str,
}

/// Builds those of `indexes` that are missing. Returns whether all are there, which they are not
/// while another server is building them.
pub async fn ensure(options: &PgConnectOptions, indexes: &[Index]) -> Result<bool> {
    // The lock has a transaction of its own, since a pooler could leave a session's held.
    let mut holder = database::connect(options).await?;
    let mut turn = holder.begin().await?;
    let is_ours = sqlx::query_scalar!("SELECT pg_try_advisory_xact_lock($1)", BUILDING);
    if is_ours.fetch_one(&mut *turn).await? != Some(true) {
        return Ok(false);
    }
    // A build waits for every older snapshot, and this lets go of the one that the query took.
    run(&mut turn, "SET LOCAL idle_in_transaction_session_timeout = 0".into()).await?;
    let mut builder = database::connect(options).await?;
    for Index { name, on } in indexes {
        if !is_valid(&mut builder, name).await? {
            // A build that was cut short leaves an index that is never used.
            run(&mut builder, format!("DROP INDEX CONCURRENTLY IF EXISTS {name}")).await?;
            run(&mut builder, format!("CREATE INDEX CONCURRENTLY {name} ON {on}")).await?;
        }
    }
    turn.rollback().await.map(|()| true)
}

/// Whether [`ensure`] has nothing to do, without the two connections that it opens.
pub async fn exist(connection: &mut Connection, indexes: &[Index]) -> Result<bool> {
    for index in indexes {
        if !is_valid(connection, index.name).await? {
            return Ok(false);
        }
    }
    Ok(true)
}

async fn is_valid(connection: &mut Connection, name: &str) -> Result<bool> {
    sqlx::query_scalar!("SELECT indisvalid FROM pg_index WHERE indexrelid = to_regclass($1)", name)
        .fetch_optional(connection)
        .await
        .map(|valid| valid == Some(true))
}
