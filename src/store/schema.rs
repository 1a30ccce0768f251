//! Which release's tables a database has, for the commands that read it without migrating it.

use anyhow::{Context, ensure};

use super::{Connection, MIGRATOR, Result};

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
    ensure!(
        MIGRATOR.version_exists(version),
        "this database has migration {version}, from a newer release of basalt; run that release or a later one"
    );
    ensure!(
        MIGRATOR.iter().all(|migration| migration.version <= version),
        "this database is from an older release of basalt; run `basalt migrate` first"
    );
    Ok(())
}
