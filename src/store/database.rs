//! Connecting, and telling one failure from another.

use std::time::Duration;

use anyhow::bail;
use sqlx::postgres::{PgConnectOptions, PgPoolOptions};
use sqlx::{ConnectOptions, Connection as _, PgPool};

use super::{Connection, Result};

/// How long a call waits for a connection before it gets a 503.
pub const CONNECT_WAIT: Duration = Duration::from_secs(3);
/// A connection that has been idle this long is tried before it is trusted.
const TRUSTED_IDLE: Duration = Duration::from_millis(500);
/// After a failover a connection may never answer or close. A lane, which others wait behind, gives
/// up on it after this long.
pub const SILENCE: Duration = Duration::from_secs(30);

pub fn options(url: &str) -> anyhow::Result<PgConnectOptions> {
    // The parser's own message may quote the URL, which may hold a password.
    let Ok(options) = url.parse::<PgConnectOptions>() else {
        bail!("the database URL is not of the form postgres://user:password@host:port/database");
    };
    if options.get_host().contains(',') {
        bail!(
            "the database URL must name one host: put a proxy in front of a primary and its standby"
        );
    }
    // PgBouncer refuses `extra_float_digits`, and nothing here is a float.
    Ok(options.extra_float_digits(None).disable_statement_logging())
}

pub fn pool(options: PgConnectOptions, size: u32) -> PgPool {
    PgPoolOptions::new()
        .max_connections(size)
        .acquire_timeout(CONNECT_WAIT)
        .idle_timeout(Duration::from_secs(60))
        .test_before_acquire(false)
        .before_acquire(|connection, known| {
            Box::pin(async move { Ok(is_alive(connection, known.idle_for).await) })
        })
        .after_connect(|connection, _| Box::pin(prepare_to_serve(connection)))
        .connect_lazy_with(options)
}

pub async fn is_alive(connection: &mut Connection, idle_for: Duration) -> bool {
    idle_for < TRUSTED_IDLE
        || matches!(tokio::time::timeout(CONNECT_WAIT / 2, connection.ping()).await, Ok(Ok(())))
}

/// A connection outside any pool.
pub async fn connect(options: &PgConnectOptions) -> Result<Connection> {
    let connecting = tokio::time::timeout(CONNECT_WAIT, options.connect());
    let mut connection = connecting.await.map_err(|_| sqlx::Error::PoolTimedOut)??;
    insist_on_durability(&mut connection).await?;
    Ok(connection)
}

/// A plan is kept for as long as its connection, and one made while a table was empty would go on
/// reading all of it. Whatever serves calls has an index, so the planner is told to use it.
async fn prepare_to_serve(connection: &mut Connection) -> Result<()> {
    insist_on_durability(connection).await?;
    super::silence::limit_abandonment(connection).await?;
    sqlx::query!("SELECT set_config('enable_seqscan', 'off', false) AS scans, set_config('jit', 'off', false) AS jit")
        .fetch_one(connection)
        .await
        .map(drop)
}

/// A lane's statements only ever look rows up by key, and in the order that locks are taken in.
/// Left to itself the planner would plan each group anew.
pub async fn connect_for_lane(options: &PgConnectOptions) -> Result<Connection> {
    let mut connection = connect(options).await?;
    prepare_to_serve(&mut connection).await?;
    sqlx::query!(
        "SELECT set_config('plan_cache_mode', 'force_generic_plan', false) AS plans,
             set_config('enable_hashjoin', 'off', false) AS hashes,
             set_config('enable_mergejoin', 'off', false) AS merges"
    )
    .fetch_one(&mut connection)
    .await?;
    Ok(connection)
}

/// A server tuned with `synchronous_commit = off` would acknowledge money that is not on disk, and a
/// standby would answer reads with balances that are out of date.
async fn insist_on_durability(connection: &mut Connection) -> Result<()> {
    let is_standby = sqlx::query!(
        r#"SELECT pg_is_in_recovery() AS "is_standby!",
               CASE WHEN current_setting('synchronous_commit') = 'off'
                   THEN set_config('synchronous_commit', 'on', false) END AS durability"#
    )
    .map(|row| row.is_standby)
    .fetch_one(connection)
    .await?;
    match is_standby {
        true => Err(std::io::Error::other("it is a standby, and basalt needs the primary").into()),
        false => Ok(()),
    }
}

/// Whether commits are flushed without basalt's asking, which a transaction pooler would forget.
pub async fn is_durable_by_default(connection: &mut Connection) -> Result<bool> {
    sqlx::query_scalar!(
        r#"SELECT reset_val <> 'off' AS "durable!" FROM pg_settings WHERE name = 'synchronous_commit'"#
    )
    .fetch_one(connection)
    .await
}

/// Stores `value` under `name` unless something is there. Returns what is there now.
pub async fn setting_or(connection: &mut Connection, name: &str, value: &str) -> Result<String> {
    sqlx::query_scalar!(
        "INSERT INTO settings VALUES ($1, $2)
         ON CONFLICT (name) DO UPDATE SET value = settings.value RETURNING value",
        name,
        value,
    )
    .fetch_one(connection)
    .await
}

pub async fn ping(connection: &mut Connection) -> Result<()> {
    sqlx::query!("SELECT 1 AS one").fetch_one(connection).await.map(drop)
}

/// The unique index that a write ran into.
pub fn duplicate_in(error: &sqlx::Error) -> Option<&str> {
    let error = error.as_database_error().filter(|it| it.is_unique_violation())?;
    // From a Citus worker only the message comes through, in whatever language it is set to.
    let words = || error.message().split(|it: char| !it.is_ascii_alphanumeric() && it != '_');
    let name = error.constraint().or_else(|| words().find(|word| word.contains('_')))?;
    // Citus adds the shard's number to the name.
    Some(name.trim_end_matches(|it: char| it.is_ascii_digit()).trim_end_matches('_'))
}

pub(super) fn sql_state(error: &sqlx::Error) -> Option<String> {
    error.as_database_error()?.code().map(String::from)
}

/// The transaction was rolled back for meeting another, and may well succeed if it is run again.
pub fn is_race(error: &sqlx::Error) -> bool {
    let raced = |index: &str| index.ends_with("_reference") || index.ends_with("_request_id");
    duplicate_in(error).is_some_and(raced)
        || super::entries::is_stale(error)
        || matches!(sql_state(error).as_deref(), Some("40001" | "40P01"))
}

/// A stored value is not what the statement or its reader takes it for.
pub(super) fn is_bad_data(error: &sqlx::Error) -> bool {
    matches!(error, sqlx::Error::Decode(_) | sqlx::Error::ColumnDecode { .. })
        || sql_state(error).is_some_and(|state| state.starts_with("22"))
}

/// The database cannot be reached or cannot write. A commit that ends so may or may not have happened.
pub fn is_outage(error: &sqlx::Error) -> bool {
    use sqlx::Error::{Io, PoolClosed, PoolTimedOut, Protocol, Tls, WorkerCrashed};
    // Connection trouble, lack of resources, a shutdown, a failing disk, a standby, and a
    // transaction that was left waiting.
    const STATES: [&str; 6] = ["08", "53", "57", "58", "25006", "25P03"];
    matches!(error, Io(_) | Tls(_) | Protocol(_) | PoolTimedOut | PoolClosed | WorkerCrashed)
        || sql_state(error).is_some_and(|state| STATES.iter().any(|it| state.starts_with(it)))
}
