//! Which release's tables a database has, and bringing them up to date.

use std::time::Duration;

use anyhow::{Context, bail, ensure};
use sqlx::Connection as _;
use sqlx::migrate::MigrateError;

use super::{Connection, MIGRATOR, Result, citus, database, run};

/// The key of the advisory lock under which servers that start together take turns: "basalt" in ASCII.
const MIGRATING: i64 = 0x6261_7361_6c74;
const RETRY_PAUSE: Duration = Duration::from_secs(2);

/// Where the tables are to be.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Layout {
    /// Distributed if they already are.
    Unchanged,
    Distributed,
}

/// One transaction, so that it is never half done, and a pooler keeps it on one connection.
///
/// Calls queue behind a migration that waits for a table, which a backup may hold for an hour. So it
/// waits briefly, and starts again until it gets through.
pub async fn migrate(connection: &mut Connection, layout: Layout) -> anyhow::Result<()> {
    loop {
        match try_to_migrate(connection, layout).await {
            Err(error) if error.chain().filter_map(|it| it.downcast_ref()).any(met_a_lock) => {
                tracing::warn!(
                    "the migration waits for a table that is in use, perhaps by a backup"
                );
                // The rollback is sent with the connection's next use, and locks last until then.
                connection.ping().await?;
                tokio::time::sleep(RETRY_PAUSE).await;
            }
            result => return result,
        }
    }
}

fn met_a_lock(error: &sqlx::Error) -> bool {
    matches!(database::sql_state(error).as_deref(), Some("55P03" | "40P01"))
}

async fn try_to_migrate(connection: &mut Connection, layout: Layout) -> anyhow::Result<()> {
    let mut transaction = connection.begin().await?;
    sqlx::query!("SELECT pg_advisory_xact_lock($1)", MIGRATING).execute(&mut *transaction).await?;
    run(&mut transaction, "SET LOCAL lock_timeout = '250ms'".into()).await?;
    let on_citus = layout == Layout::Distributed || citus::is_distributed(&mut transaction).await?;
    if on_citus {
        citus::ensure_installed(&mut transaction).await?;
        citus::one_connection_a_node(&mut transaction).await?;
    }
    match MIGRATOR.run_direct(None, &mut *transaction, false).await {
        Err(MigrateError::VersionMissing(version)) => bail!(from_a_newer_release(version)),
        result => result.context("could not migrate the database")?,
    }
    if on_citus {
        run(&mut transaction, "SET LOCAL lock_timeout = DEFAULT".into()).await?;
        citus::distribute(&mut transaction).await?;
    }
    Ok(transaction.commit().await?)
}

fn from_a_newer_release(version: i64) -> String {
    format!(
        "this database has migration {version}, from a newer release of basalt; run that release or a later one"
    )
}

/// The last migration that has run, if any has.
pub async fn version(connection: &mut Connection) -> Result<Option<i64>> {
    let migrated =
        sqlx::query_scalar::<_, bool>("SELECT to_regclass('_sqlx_migrations') IS NOT NULL");
    if !migrated.fetch_one(&mut *connection).await? {
        return Ok(None);
    }
    sqlx::query_scalar("SELECT max(version) FROM _sqlx_migrations").fetch_one(connection).await
}

/// Another release's tables may hold money that this release's queries do not see.
pub async fn ensure_current(connection: &mut Connection) -> anyhow::Result<()> {
    let version =
        version(connection).await?.context("this database has none of basalt's tables")?;
    ensure!(MIGRATOR.version_exists(version), from_a_newer_release(version));
    ensure!(
        MIGRATOR.iter().all(|migration| migration.version <= version),
        "this database is from an older release of basalt; run `basalt migrate` first"
    );
    Ok(())
}
