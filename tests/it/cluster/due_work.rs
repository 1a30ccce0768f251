//! Workers on one database share what falls due, and finish what a dead one had begun.

use super::{metric, renewals, stall_the_provider, time_passes};
use crate::support::*;

/// Waits until this many payments have been claimed, and sent to the stalled provider.
async fn are_under_way(database: &Database, count: i64) {
    let sent = "select count(*) from pg_locks where relation = 'sandbox_payments'::regclass \
        and database = (select oid from pg_database where datname = current_database()) and not granted";
    eventually("payments are under way", async || database.count(sent).await == count).await;
}

async fn has_charged(server: &Server) -> u64 {
    metric(server, "basalt_charges_total", "succeeded").await
}

#[tokio::test]
async fn a_worker_takes_what_another_is_too_busy_for() {
    let api = Server::own(&["--role", "api"]).await;
    let (database, shop) = (&api.database, Shop::open_on(&api).await);
    let plan = shop.monthly("25").await;
    shop.subscriber(&plan).await;
    shop.go_to("2027-03-02").await;
    shop.subscriber(&plan).await;

    let stalled = stall_the_provider(database).await;
    let mut workers = Vec::new();
    for (day, payments) in [("2027-04-01", 1), ("2027-04-02", 2)] {
        workers.push(database.serve(&["--role", "worker", "--payment-lease", "1h"]).await);
        time_passes(&shop, database, day).await;
        are_under_way(database, payments).await;
    }
    drop(stalled);
    for worker in &workers {
        eventually("each has charged one", async || has_charged(worker).await == 1).await;
    }
    assert_eq!(renewals(&shop, database, "status = 'succeeded'").await, 2);
    assert_eq!(has_charged(&api).await, 2, "only the two checkouts");
    database.verify().await.ok();
}

#[tokio::test]
async fn a_dead_workers_payment_is_taken_over_and_made_once() {
    const WORKER: [&str; 4] = ["--role", "worker", "--payment-lease", "1s"];
    let api = Server::own(&["--role", "api"]).await;
    let (database, shop) = (&api.database, Shop::open_on(&api).await);
    let pat = shop.subscriber(&shop.monthly("25").await).await;

    let stalled = stall_the_provider(database).await;
    let mut first = database.serve(&WORKER).await;
    time_passes(&shop, database, "2027-04-01").await;
    are_under_way(database, 1).await;
    first.kill();
    drop(stalled);
    assert_eq!(renewals(&shop, database, "status = 'pending'").await, 1);

    let second = database.serve(&WORKER).await;
    eventually("it is taken over", async || has_charged(&second).await == 1).await;
    assert_eq!(pat.statement().await[1..], ["renewal 25.00 succeeded"]);
    assert_eq!(database.count("select count(*) from sandbox_payments").await, 2);
    database.verify().await.ok();
}
