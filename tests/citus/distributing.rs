//! Rows move from the coordinator to the workers, and from one worker to another, and none is lost.

use crate::need_a_cluster;
use crate::support::*;

const TABLES: &str = "select tablename::text from pg_tables
    where schemaname = 'public' and tablename <> '_sqlx_migrations'";

/// A digest of every table's rows.
async fn contents(database: &Database) -> Vec<(String, Vec<String>)> {
    let mut contents = Vec::new();
    for table in database.texts(&format!("{TABLES} order by 1")).await {
        let digests = format!("select md5(t::text) from {table} t order by 1");
        contents.push((table, database.texts(&digests).await));
    }
    contents
}

#[tokio::test]
async fn a_filled_database_is_distributed_whole_and_goes_on_billing() {
    need_a_cluster().await;
    let database = Database::empty().await;
    let mut server = database.serve(&[]).await;
    for _ in 0..3 {
        let load = Load::start(&server).await;
        load.flows().await;
        load.check(&database).await;
    }
    let shop = Shop::open_on(&server).await;
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    pat.spend("10").await.ok();
    server.stop().await;
    let before = contents(&database).await;

    // The second time there is nothing to do.
    for _ in 0..2 {
        database.distribute_if_on_citus().await;
        assert_eq!(contents(&database).await, before);
    }

    database.verify().await.ok();
    let local = format!(
        "{TABLES} and tablename not in (select logicalrelid::text from pg_dist_partition) order by 1"
    );
    assert_eq!(database.texts(&local).await, ["plan_references", "settings"]);
    assert_eq!(
        database.count("select count(distinct colocationid) from pg_dist_partition").await,
        1
    );
    for change in ["update entries set cycle = 0", "delete from entries", "truncate entries"] {
        let refusal = database.execute(change).await.unwrap_err().to_string();
        assert!(refusal.contains("append-only"), "{change}: {refusal}");
    }

    server.restart().await;
    pat.spend("5").await.ok();
    assert_eq!(pat.balances().await, ["10", "0", "0"]);
    shop.go_to("2027-04-01").await;
    assert_eq!(pat.balances().await, ["25", "0", "0"]);
    database.verify().await.ok();
}

/// Moves the shard that holds `merchant` to another worker, and gives where it then is.
async fn move_shard(database: &Database, merchant: &str) -> Vec<String> {
    let shard = format!("get_shard_id_for_distribution_column('merchants', '{merchant}')");
    let sql = format!(
        "select citus_move_shard_placement({shard}, s.nodename, s.nodeport, n.nodename, n.nodeport,
             'force_logical')
         from pg_dist_shard_placement s, lateral (
             select nodename, nodeport from pg_dist_node
             where groupid <> 0 and (nodename, nodeport) <> (s.nodename, s.nodeport) limit 1) n
         where shardid = {shard}"
    );
    // Citus gives up a move whose last locks deadlock with a call's, and refuses one while an old
    // copy, or half of one, is still there.
    let may_pass = |why: String| why.contains("distributed deadlock") || why.contains("orphaned");
    let has_moved = async || {
        database.execute("call citus_cleanup_orphaned_resources()").await.unwrap();
        match database.execute(&sql).await {
            Err(error) if may_pass(error.to_string()) => false,
            moved => moved.unwrap() == 1,
        }
    };
    eventually("the shard moves", has_moved).await;
    let place = "select nodename || ':' || nodeport from pg_dist_shard_placement";
    database.texts(&format!("{place} where shardid = {shard}")).await
}

#[tokio::test]
async fn a_shard_moves_under_load_and_loses_nothing() {
    need_a_cluster().await;
    let server = Server::own(&[]).await;
    let database = &server.database;
    let load = Load::start(&server).await;
    let merchant = database.texts("select id::text from merchants").await.remove(0);

    load.flows().await;
    let there = move_shard(database, &merchant).await;
    load.flows().await;
    let back = move_shard(database, &merchant).await;
    load.flows().await;

    assert_ne!(there, back);
    load.check(database).await;
    let refusal = database.execute("delete from entries").await.unwrap_err().to_string();
    assert!(refusal.contains("append-only"), "the ledger's guard did not move: {refusal}");
}

#[tokio::test]
async fn a_backup_of_a_cluster_restores_whole() {
    need_a_cluster().await;
    let mut server = Server::own(&[]).await;
    let load = Load::start(&server).await;
    load.flows().await;
    load.check(&server.database).await;
    server.stop().await;

    let (folder, copy) = (scratch_dir(), Database::empty().await);
    for (verb, database) in [("backup", &server.database), ("restore", &copy)] {
        let mut command = basalt();
        command.arg(verb).arg(folder.join("backup.gz")).args(["--database-url", database.url()]);
        run(command.arg("--data-dir").arg(folder.join(verb)).env("BASALT_SECRET", SECRET))
            .await
            .ok();
    }
    assert_eq!(contents(&copy).await, contents(&server.database).await);
}
