//! The primary is lost under load, and its synchronous standby is promoted. No server restarts.

use std::time::Duration;

use super::rig::Cluster;
use crate::support::*;

async fn busy_cluster() -> (Cluster, Load) {
    let cluster = Cluster::start(["all", "api", "worker"]).await;
    let load = Load::on(cluster.shop().await).await;
    load.flows().await;
    (cluster, load)
}

async fn fail_over(cluster: &Cluster, load: &Load) {
    load.is_turned_away().await;
    cluster.sees("database/primary", "DOWN").await;
    cluster.standby.promote().await;
    load.flows().await;
}

/// The old primary is back, and believes that it still is one.
async fn check_beside_the_old_primary(cluster: &Cluster, load: Load) {
    cluster.sees("database/primary", "UP").await;
    // New connections too have to go to the new primary.
    let server = cluster.pooled.serve(&[]).await;
    let merchant = server.merchant().await;
    let database = cluster.standby.database().await;
    let keys = format!("select count(*) from secret_keys where {}", merchant.rows());
    assert_eq!(database.count(&keys).await, 1);
    load.check(&database).await;
}

#[tokio::test]
async fn the_primary_is_killed() {
    let (mut cluster, load) = busy_cluster().await;
    // The worst moment: it has commits that the standby will never see.
    cluster.primary.stop_sending().await;
    let database = cluster.primary.database().await;
    let waiting = "select count(*) from pg_stat_activity where wait_event = 'SyncRep'";
    eventually("commits wait for the standby", async || database.count(waiting).await > 0).await;
    // Time for any of them to be acknowledged, which none may be.
    tokio::time::sleep(Duration::from_millis(500)).await;
    cluster.primary.kill().await;

    fail_over(&cluster, &load).await;
    cluster.primary.restart().await;
    check_beside_the_old_primary(&cluster, load).await;
}

#[tokio::test]
async fn the_primary_freezes() {
    let (mut cluster, load) = busy_cluster().await;
    cluster.primary.freeze().await;
    fail_over(&cluster, &load).await;
    cluster.primary.thaw();
    check_beside_the_old_primary(&cluster, load).await;
}
