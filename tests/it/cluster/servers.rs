//! Three servers behind HAProxy and PgBouncer.

use futures_util::{StreamExt, stream};

use super::rig::Cluster;
use super::{metric, renewals, stall_the_provider, time_passes};
use crate::support::*;

#[tokio::test]
async fn servers_that_start_together_migrate_once() {
    let cluster = Cluster::start_with(["all", "api", "worker"], "scram-sha-256").await;
    let greeted = cluster.servers.iter().filter(|it| it.stdout().contains("merchant is ready"));
    assert_eq!(greeted.count(), 1);
    let database = cluster.primary.database().await;
    assert_eq!(database.count("select count(*) from merchants").await, 1);
    let migrations = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/migrations")).unwrap();
    let applied = database.count("select count(*) from _sqlx_migrations where success").await;
    assert_eq!(applied, migrations.count() as i64);
    // One left with a pooled connection would keep the next server from starting.
    let locks = "select count(*) from pg_locks where locktype = 'advisory'";
    eventually("no lock is left", async || database.count(locks).await == 0).await;
    cluster.pooled.verify().await.ok();
}

#[tokio::test]
async fn debits_and_a_thousand_renewals_outlive_a_killed_server() {
    const CUSTOMERS: i64 = 200;
    const DAYS: i64 = 5;
    let mut cluster = Cluster::start(["api", "all", "worker"]).await;
    let (database, shop) = (cluster.primary.database().await, cluster.shop().await);
    // Credit rolls over, so a debit leaves the same balance on either side of a renewal.
    let plan = shop.plan("10", json!({"billing_interval": "day", "rollover_type": "full"})).await;
    let subscribing = stream::iter(0..CUSTOMERS).map(|_| shop.subscriber(&plan));
    let customers: Vec<Customer> = subscribing.buffer_unordered(8).collect().await;
    let load = Load::on(cluster.shop().await).await;

    for day in 1..=DAYS {
        let debits = stream::iter(&customers).for_each_concurrent(32, async |customer| {
            let request = customer.request("dollars", json!({"cost": "3"}));
            load.insist(|| shop.post("/v1/requests", request.clone())).await;
        });
        let renewing = async {
            // So that the blow falls among the renewals, however fast the machine.
            let _stalled = stall_the_provider(&database).await;
            time_passes(&shop, &database, &format!("2027-03-{:02}", 1 + day)).await;
            let pending = async || renewals(&shop, &database, "status = 'pending'").await;
            eventually("renewals begin", async || pending().await > 0).await;
            if day == 3 {
                cluster.servers[1].kill();
            }
        };
        tokio::join!(debits, renewing);
        let paid = async || renewals(&shop, &database, "status = 'succeeded'").await;
        eventually("everyone has renewed", async || paid().await >= day * CUSTOMERS).await;
    }
    load.flows().await;
    load.check(&database).await;

    assert_eq!(renewals(&shop, &database, "true").await, 1_000);
    for (rows, each) in [
        (format!("accounts where cycle = 10 + {DAYS} * (10 - 3)"), 1),
        ("entries where request_id is not null".into(), DAYS),
        ("sandbox_payments where true".into(), 1 + DAYS),
    ] {
        let query = format!("select count(*) from {rows} and {}", shop.rows());
        assert_eq!(database.count(&query).await, each * CUSTOMERS, "{query}");
    }
    cluster.pooled.verify().await.ok();
}

#[tokio::test]
async fn servers_restart_one_by_one_under_load() {
    let mut cluster = Cluster::start(["all"; 3]).await;
    let load = Load::on(cluster.shop().await).await;
    load.flows().await;
    for index in 0..3 {
        let name = format!("api/basalt-{}", index + 1);
        assert_eq!(cluster.servers[index].stop().await, Some(0));
        cluster.sees(&name, "DOWN").await;
        load.flows().await;
        cluster.servers[index].restart().await;
        cluster.sees(&name, "UP").await;
    }
    load.check(&cluster.primary.database().await).await;
    for logs in cluster.servers.iter().map(Server::logs) {
        assert!(!logs.contains("work unfinished") && !logs.contains("ERROR"), "{logs}");
    }
}

#[tokio::test]
async fn a_customers_calls_go_to_one_server_while_it_lives() {
    let mut cluster = Cluster::start(["all"; 3]).await;
    let shop = cluster.shop().await;
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    let (product, _) = shop.product_with(&[]).await;
    for _ in 0..6 {
        pat.spend("1").await.ok();
        pat.subscription().await;
        let about = json!({"customerRef": pat.id, "productRef": product});
        shop.post("/v1/sdk/limits", about).await.ok();
    }
    let mut calls = Vec::new();
    for server in &cluster.servers {
        let count = |route| metric(server, "basalt_http_request_duration_seconds_count", route);
        let routes = ["\"/v1/requests\"", "/subscription\"", "\"/v1/sdk/limits\""];
        calls.push(join_all(routes.map(count)).await);
    }
    let theirs = calls.iter().position(|calls| calls == &[6; 3]);
    let theirs = theirs.unwrap_or_else(|| panic!("the calls were spread: {calls:?}"));

    // Before HAProxy has noticed, too: a call that reaches no server goes to another.
    cluster.servers[theirs].kill();
    pat.spend("1").await.ok();
    assert_eq!(pat.balances().await, ["18", "0", "0"]);

    cluster.servers.iter_mut().for_each(Server::kill);
    let reply = pat.spend("1").await;
    assert_eq!(reply.header("retry-after"), Some("1"));
    assert_eq!(reply.error(503)["code"], "server_unavailable");
}
