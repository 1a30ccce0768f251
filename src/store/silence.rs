//! A database that goes silent: packets are dropped, and no connection is closed or reset.
//!
//! Whatever awaits such a connection would wait for as long as the operating system does, and so
//! would the pool, which tries each connection that it takes back. A deadline on calls would free
//! no connection, and could not tell silence from a call that rightly takes long. So one connection
//! does nothing but ask whether the database is there. When it gets no answer, every socket to the
//! database is shut, which its users see as an outage like any other.

use std::os::fd::RawFd;
use std::time::{Duration, Instant};

use nix::sys::socket::{Shutdown, SockaddrStorage, getpeername, shutdown};
use sqlx::postgres::PgConnectOptions;
use tokio::time::{sleep, timeout};

use super::{Connection, Result, database, millis};

const BETWEEN_QUESTIONS: Duration = Duration::from_secs(1);
const ANSWER_WAIT: Duration = Duration::from_secs(5);

/// Names this process's connections, so that [`watch`] can tell them from other servers'.
pub fn named(options: PgConnectOptions) -> PgConnectOptions {
    let given = options.get_application_name().unwrap_or("basalt");
    // PostgreSQL keeps only the first 63 bytes.
    let name = format!("{given:.40} {:016x}", rand::random::<u64>());
    options.application_name(&name)
}

/// Runs until it is dropped. A Unix socket loses no packets, and is not watched.
pub async fn watch(options: PgConnectOptions) {
    if options.get_socket().is_some() || options.get_host().starts_with('/') {
        return;
    }
    let (mut kept, mut shut_at) = (None, None);
    loop {
        match timeout(ANSWER_WAIT, ask(&options, kept.take(), shut_at)).await {
            Ok(Ok(connection)) => (kept, shut_at) = (Some(connection), None),
            Err(_) | Ok(Err(sqlx::Error::PoolTimedOut)) => {
                shut_at = Some(Instant::now());
                let connections = shut_sockets_to(options.get_port());
                tracing::warn!(connections, "the database is silent; closed the connections to it");
            }
            // A refusal is an answer, and other connections get their own.
            Ok(Err(error)) => tracing::debug!(%error, "the database refused a question"),
        }
        sleep(BETWEEN_QUESTIONS).await;
    }
}

async fn ask(
    options: &PgConnectOptions,
    kept: Option<Connection>,
    shut_at: Option<Instant>,
) -> Result<Connection> {
    let mut connection = match kept {
        Some(connection) => connection,
        None => database::connect(options).await?,
    };
    match shut_at {
        Some(shut_at) => end_abandoned(&mut connection, shut_at.elapsed()).await?,
        None => database::ping(&mut connection).await?,
    }
    Ok(connection)
}

/// PostgreSQL has not heard of the shutting, and still holds the locks of what was under way then.
async fn end_abandoned(connection: &mut Connection, ago: Duration) -> Result<()> {
    sqlx::query!(
        "SELECT pg_terminate_backend(pid) AS ended FROM pg_stat_activity
         WHERE application_name = current_setting('application_name') AND usename = session_user
             AND coalesce(xact_start, state_change) < now() - $1::bigint * interval '1 millisecond'",
        millis(ago),
    )
    .fetch_all(connection)
    .await
    .map(drop)
}

/// The driver does not give out its sockets, so they are found among the process's own. They go by
/// their port, since a failover may have given the host's name another address. Shutting one does
/// not close its descriptor, which stays its owner's.
fn shut_sockets_to(port: u16) -> usize {
    let files = std::fs::read_dir("/dev/fd").into_iter().flatten().flatten();
    files
        .filter_map(|file| file.file_name().to_str()?.parse::<RawFd>().ok())
        .filter(|&file| peer_port(file) == Some(port) && shutdown(file, Shutdown::Both).is_ok())
        .count()
}

fn peer_port(file: RawFd) -> Option<u16> {
    let peer: SockaddrStorage = getpeername(file).ok()?;
    peer.as_sockaddr_in().map(|it| it.port()).or(peer.as_sockaddr_in6().map(|it| it.port()))
}

/// If a server never comes back, PostgreSQL would keep its locks and its connections for hours.
/// basalt waits for nothing else while a transaction is open.
pub(super) async fn limit_abandonment(connection: &mut Connection) -> Result<()> {
    sqlx::query!(
        "SELECT set_config('idle_in_transaction_session_timeout', '20s', false) AS locks,
             set_config('tcp_keepalives_idle', '60', false) AS idle,
             set_config('tcp_keepalives_interval', '10', false) AS again"
    )
    .fetch_one(connection)
    .await
    .map(drop)
}
