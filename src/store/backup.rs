//! Copying a whole database out and in. Tables come from the catalog, so a new one is never missed.

use anyhow::{Context, Result, ensure};
use futures_util::Stream;
use serde::{Deserialize, Serialize};
use sqlx::{PgConnection, PgTransaction};

use super::{MIGRATOR, citus, database, run, schema};

/// What a backup holds, apart from the rows.
#[derive(Serialize, Deserialize)]
pub struct Contents {
    pub schema_version: i64,
    pub tables: Vec<Table>,
    /// Each used sequence, with the last value that it gave.
    pub sequences: Vec<(String, i64)>,
}

#[derive(Serialize, Deserialize)]
pub struct Table {
    pub name: String,
    pub columns: Vec<String>,
}

impl Table {
    fn quoted(&self) -> String {
        quote(&self.name)
    }

    fn column_list(&self) -> String {
        self.columns.iter().map(|column| quote(column)).collect::<Vec<_>>().join(", ")
    }
}

/// The database at one instant, for as long as this value lives. Writers are not held up.
pub struct BackupReader(PgTransaction<'static>);

impl BackupReader {
    pub async fn take(url: &str) -> Result<BackupReader> {
        let mut transaction = begin(url, "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY").await?;
        citus::one_connection_a_node(&mut transaction).await?;
        Ok(BackupReader(transaction))
    }

    pub async fn contents(&mut self) -> Result<Contents> {
        let tables = tables(&mut self.0).await?;
        let schema_version =
            schema::version(&mut self.0).await?.context("this is not a basalt database")?;
        // A migration that rewrote a table would leave it looking empty to this snapshot.
        for table in &tables {
            run(&mut self.0, format!("LOCK TABLE {} IN ACCESS SHARE MODE", table.quoted())).await?;
        }
        // Sequences ignore snapshots, so these values are at least as high as any in the rows.
        let sequences = sqlx::query_as(
            "SELECT sequencename::text, last_value FROM pg_sequences
             WHERE schemaname = current_schema() AND last_value IS NOT NULL ORDER BY 1",
        );
        Ok(Contents { schema_version, tables, sequences: sequences.fetch_all(&mut *self.0).await? })
    }

    /// The fingerprint of the secret that the database's servers use, once one has run.
    pub async fn secret_fingerprint(&mut self) -> sqlx::Result<Option<String>> {
        sqlx::query_scalar("SELECT value FROM settings WHERE name = 'secret'")
            .fetch_optional(&mut *self.0)
            .await
    }

    /// The table's rows in COPY's text format, one to an item.
    pub async fn rows(
        &mut self,
        table: &Table,
    ) -> sqlx::Result<impl Stream<Item = sqlx::Result<impl AsRef<[u8]>>> + Unpin> {
        let copy =
            format!("COPY (SELECT {} FROM {}) TO STDOUT", table.column_list(), table.quoted());
        self.0.copy_out_raw(&copy).await
    }
}

/// Fills an empty database in one transaction: dropped before [`Loader::commit`], it changes nothing.
pub struct Loader {
    connection: PgTransaction<'static>,
    tables: Vec<Table>,
    /// Statements that put back the foreign keys and triggers.
    guards: Vec<String>,
}

impl Loader {
    /// Builds the schema as it was at `version`; later migrations then run over the restored rows.
    pub async fn begin(url: &str, version: i64) -> Result<Loader> {
        ensure!(
            MIGRATOR.version_exists(version),
            "the backup was made by a newer release of basalt (schema {version}): restore it with that release"
        );
        let mut connection = begin(url, "BEGIN").await?;
        ensure!(
            tables(&mut connection).await?.is_empty()
                && schema::version(&mut connection).await?.is_none(),
            "the database is not empty: restore into a new --data-dir, or a database with no tables"
        );
        MIGRATOR.run_to(version, &mut *connection).await.context("cannot create the schema")?;
        let tables = tables(&mut connection).await?;
        let guards = lift_guards(&mut connection).await?;
        // Rows that a migration put there are in the backup too.
        for table in &tables {
            run(&mut connection, format!("TRUNCATE {}", table.quoted())).await?;
        }
        Ok(Loader { connection, tables, guards })
    }

    pub fn has(&self, table: &Table) -> bool {
        self.tables.iter().any(|ours| ours.name == table.name)
    }

    /// Loads batches of rows in COPY's text format, and says how many rows there were.
    pub async fn load(
        &mut self,
        table: &Table,
        batches: impl Iterator<Item = Result<Vec<u8>>>,
    ) -> Result<u64> {
        let statement = format!("COPY {} ({}) FROM STDIN", table.quoted(), table.column_list());
        let mut copy = self.connection.copy_in_raw(&statement).await?;
        for batch in batches {
            copy.send(batch?).await?;
        }
        Ok(copy.finish().await?)
    }

    /// Checks every foreign key, and makes the restore real.
    pub async fn commit(mut self, contents: &Contents) -> Result<()> {
        for (name, value) in &contents.sequences {
            let set =
                sqlx::query("SELECT setval(to_regclass($1), $2)").bind(quote(name)).bind(value);
            set.execute(&mut *self.connection).await?;
        }
        for table in &self.tables {
            run(&mut self.connection, format!("ANALYZE {}", table.quoted())).await?;
        }
        // A table cannot be altered while it has deferred checks.
        run(&mut self.connection, "SET CONSTRAINTS ALL IMMEDIATE".into()).await?;
        for guard in self.guards {
            run(&mut self.connection, guard).await?;
        }
        Ok(self.connection.commit().await?)
    }
}

/// A transaction that may last as long as the copy does, whatever the database's own limits.
async fn begin(url: &str, statement: &'static str) -> Result<PgTransaction<'static>> {
    let begun = database::pool(database::options(url)?, 1).begin_with(statement).await;
    let mut transaction = begun.context("cannot connect to the database")?;
    sqlx::raw_sql(
        "SET LOCAL statement_timeout = 0; SET LOCAL idle_in_transaction_session_timeout = 0",
    )
    .execute(&mut *transaction)
    .await?;
    Ok(transaction)
}

/// Drops the foreign keys and disables the triggers, and returns the statements that undo this.
/// Tables can then load in any order, cycles included, and each key is checked once, as a join.
async fn lift_guards(connection: &mut PgConnection) -> sqlx::Result<Vec<String>> {
    let pairs: Vec<(String, String)> = sqlx::query_as(
        "SELECT format('ALTER TABLE %s DROP CONSTRAINT %I', conrelid::regclass, conname),
                format('ALTER TABLE %s ADD CONSTRAINT %I %s', conrelid::regclass, conname, pg_get_constraintdef(oid))
         FROM pg_constraint
         WHERE contype = 'f' AND conparentid = 0 AND connamespace = to_regnamespace(quote_ident(current_schema()))
         UNION ALL
         SELECT format('ALTER TABLE %s DISABLE TRIGGER %I', tgrelid::regclass, tgname),
                format('ALTER TABLE %s ENABLE TRIGGER %I', tgrelid::regclass, tgname)
         FROM pg_trigger JOIN pg_class ON pg_class.oid = tgrelid
         WHERE NOT tgisinternal AND tgenabled = 'O' AND relnamespace = to_regnamespace(quote_ident(current_schema()))",
    )
    .fetch_all(&mut *connection)
    .await?;
    let (lifts, guards): (Vec<_>, _) = pairs.into_iter().unzip();
    for lift in lifts {
        run(connection, lift).await?;
    }
    Ok(guards)
}

/// Every table but the record of migrations and those of extensions, with the columns that hold data.
async fn tables(connection: &mut PgConnection) -> sqlx::Result<Vec<Table>> {
    let found: Vec<(String, Vec<String>)> = sqlx::query_as(
        "SELECT relname::text, array_agg(attname::text ORDER BY attnum)
         FROM pg_class JOIN pg_attribute ON attrelid = pg_class.oid
         WHERE relnamespace = to_regnamespace(quote_ident(current_schema()))
           AND relkind IN ('r', 'p') AND NOT relispartition AND relname <> '_sqlx_migrations'
           AND attnum > 0 AND NOT attisdropped AND attgenerated = ''
           AND NOT EXISTS (SELECT FROM pg_depend
                           WHERE classid = 'pg_class'::regclass AND objid = pg_class.oid AND deptype = 'e')
         GROUP BY relname ORDER BY relname",
    )
    .fetch_all(connection)
    .await?;
    Ok(found.into_iter().map(|(name, columns)| Table { name, columns }).collect())
}

fn quote(identifier: &str) -> String {
    format!("\"{}\"", identifier.replace('"', "\"\""))
}

#[doc(hidden)]
pub use self::BackupReader as Snapshot;
