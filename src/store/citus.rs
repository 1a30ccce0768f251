//! Distributing the tables over a Citus cluster, all of a merchant's rows on one node.
//!
//! Tables come from the catalog, so a new one is never missed. The queries are not checked at
//! compile time, because they need the extension.

use anyhow::{Context, ensure};

use super::{Connection, Result, run};

/// Whether `basalt migrate --citus` has run on this database.
pub async fn is_distributed(connection: &mut Connection) -> Result<bool> {
    if !is_installed(connection).await? {
        return Ok(false);
    }
    sqlx::query_scalar(
        "SELECT EXISTS (SELECT FROM pg_dist_partition
             WHERE logicalrelid = to_regclass('merchants') AND partmethod = 'h')",
    )
    .fetch_one(connection)
    .await
}

async fn is_installed(connection: &mut Connection) -> Result<bool> {
    sqlx::query_scalar("SELECT EXISTS (SELECT FROM pg_extension WHERE extname = 'citus')")
        .fetch_one(connection)
        .await
}

pub(super) async fn ensure_installed(connection: &mut Connection) -> anyhow::Result<()> {
    ensure!(
        is_installed(connection).await?,
        "this database has no Citus: run CREATE EXTENSION citus in it and in each worker's, and add \
         the workers with citus_add_node"
    );
    Ok(())
}

/// Makes the transaction use one connection to each node. Only then can it change tables that are
/// tied by foreign keys, or see one moment of each merchant. Plain PostgreSQL ignores it.
pub(super) async fn one_connection_a_node(transaction: &mut Connection) -> Result<()> {
    run(transaction, "SET LOCAL citus.multi_shard_modify_mode = sequential".into()).await
}

/// Distributes whatever is not yet, with the rows that it has.
pub(super) async fn distribute(transaction: &mut Connection) -> anyhow::Result<()> {
    let tables = local_tables(transaction).await?;
    let names: Vec<&str> = tables.iter().map(|(name, _)| name.as_str()).collect();
    // Citus refuses a table that has triggers, so the ledger's guard comes off and goes back on.
    let (lifts, guards): (Vec<_>, Vec<_>) =
        triggers(transaction, &names).await?.into_iter().unzip();
    for lift in lifts {
        run(transaction, lift).await?;
    }
    for (table, column) in &tables {
        let neighbour = if table == "merchants" { "none" } else { "merchants" };
        let sql = "SELECT create_distributed_table($1::regclass, $2, colocate_with => $3)";
        let statement = sqlx::query(sql).bind(table).bind(column).bind(neighbour);
        let distributed = statement.execute(&mut *transaction).await;
        distributed.with_context(|| format!("could not distribute the table {table}"))?;
    }
    for table in &names {
        let sql = "SELECT truncate_local_data_after_distributing_table($1::regclass)";
        sqlx::query(sql).bind(table).execute(&mut *transaction).await?;
    }
    // They are safe: they only refuse, and read no other row.
    run(transaction, "SET LOCAL citus.enable_unsafe_triggers = on".into()).await?;
    for guard in guards {
        run(transaction, guard).await?;
    }
    Ok(delegate_the_hot_call(transaction).await?)
}

/// The undistributed tables whose key begins with a merchant, each with that column. They are in
/// the order of their making, so each follows those that it refers to.
async fn local_tables(connection: &mut Connection) -> Result<Vec<(String, String)>> {
    sqlx::query_as(
        "SELECT indrelid::regclass::text, attname::text
         FROM pg_index
         JOIN pg_class ON pg_class.oid = indrelid
         JOIN pg_attribute ON attrelid = indrelid AND attnum = indkey[0]
         WHERE indisprimary AND relnamespace = to_regnamespace(quote_ident(current_schema()))
             AND (attname = 'merchant_id' OR relname = 'merchants')
             AND NOT relation_is_a_known_shard(indrelid)
             AND indrelid NOT IN (SELECT logicalrelid FROM pg_dist_partition WHERE partmethod = 'h')
         ORDER BY pg_class.oid",
    )
    .fetch_all(connection)
    .await
}

/// For each trigger on `tables`, the statements that drop it and make it.
async fn triggers(connection: &mut Connection, tables: &[&str]) -> Result<Vec<(String, String)>> {
    sqlx::query_as(
        "SELECT format('DROP TRIGGER %I ON %s', tgname, tgrelid::regclass), pg_get_triggerdef(oid)
         FROM pg_trigger WHERE NOT tgisinternal AND tgrelid = ANY($1::regclass[])",
    )
    .bind(tables)
    .fetch_all(connection)
    .await
}

/// A group of debits then costs one trip to its merchant's node, and commits there.
async fn delegate_the_hot_call(connection: &mut Connection) -> Result<()> {
    let sql = "SELECT create_distributed_function(oid::regprocedure, 'route', colocate_with => 'merchants')
         FROM pg_proc WHERE oid = 'move_balances'::regproc AND NOT EXISTS (
             SELECT FROM pg_dist_object WHERE classid = 'pg_proc'::regclass AND objid = pg_proc.oid
                 AND distribution_argument_index IS NOT NULL)";
    sqlx::query(sql).execute(connection).await.map(drop)
}
