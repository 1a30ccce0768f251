//! Servers that die, connections that drop, and workers that are late.

use sqlx::{AssertSqlSafe, PgConnection};

use crate::support::*;

/// The sessions that wait for a table. On Citus they may wait on a worker.
fn waiting() -> String {
    let (pid, view) = match citus::url() {
        Some(_) => ("global_pid", "citus_stat_activity"),
        None => ("pid", "pg_stat_activity"),
    };
    format!(
        "from (select {pid} as pid from {view}
             where datname = current_database() and wait_event = 'relation') waiting"
    )
}

/// Makes every write to a table wait, until the connection is dropped.
async fn stall_writes(database: &Database, table: &str) -> PgConnection {
    let mut connection = database.connect().await;
    let lock = AssertSqlSafe(format!("begin; lock table {table} in share mode"));
    sqlx::raw_sql(lock).execute(&mut connection).await.unwrap();
    connection
}

async fn until_a_write_is_stalled(database: &Database) {
    let waiting = format!("select count(*) {}", waiting());
    eventually("a write waits", async || database.count(&waiting).await > 0).await;
}

/// Time passes as real time does: with no work done on the way.
async fn pass_time_until(database: &Database, day: &str) {
    let update = format!("update merchants set clock = '{}', version = version + 1", at(day));
    database.execute(&update).await.unwrap();
}

#[tokio::test]
async fn renewals_missed_by_a_server_that_died_in_one_are_each_made_once() {
    // It dies as it writes the renewal, or as the provider takes the money.
    for table in ["entries", "sandbox_payments"] {
        let mut server = Server::own(&["--payment-lease", "1s"]).await;
        let database = server.database.clone();
        let shop = Shop::open_on(&server).await;
        let pat = shop.subscriber(&shop.plan("1", json!({"billing_interval": "day"})).await).await;
        shop.go_to("2027-03-02").await;

        let stall = stall_writes(&database, table).await;
        let jump = shop.post("/v1/test_clock", json!({"now": at("2027-03-03")})).attempt();
        let jump = tokio::spawn(jump);
        until_a_write_is_stalled(&database).await;
        server.kill();
        assert!(jump.await.unwrap().is_err());
        drop(stall);
        pass_time_until(&database, "2027-03-05").await;

        server.restart().await;
        let paid = "select count(*) from charges where status = 'succeeded'";
        eventually("the worker catches up", async || database.count(paid).await == 5).await;
        let days = ["01", "02", "03", "04", "05"].map(|day| at(&format!("2027-03-{day}")));
        assert_eq!(pat.charges().await.each("created_at"), days);
        assert_eq!(pat.subscription().await["cycle_end_at"], at("2027-03-06"));
        assert_eq!(database.count("select count(*) from sandbox_payments").await, 5);
        database.verify().await.ok();
    }
}

#[tokio::test]
async fn a_request_that_loses_its_connection_before_the_commit_counts_once() {
    let server = Server::own(&[]).await;
    let shop = Shop::open_on(&server).await;
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    let send = || pat.spend_with("2", json!({"request_id": "r1"}));

    let stall = stall_writes(&server.database, "entries").await;
    let first = tokio::spawn(send().into_future());
    until_a_write_is_stalled(&server.database).await;
    let cut = format!("select pg_terminate_backend(pid, 60000) {}", waiting());
    server.database.execute(&cut).await.unwrap();
    drop(stall);
    let first = first.await.unwrap();
    assert!(matches!(first.status, 200 | 503), "{first:?}");

    assert_eq!(send().await.ok(), send().await.ok());
    assert_eq!(pat.entries().await, ["grant cycle 25", "usage cycle -2"]);
    assert_eq!(pat.balances().await, ["23", "0", "0"]);
}

#[tokio::test]
async fn requests_beyond_the_queue_get_429_and_only_the_accepted_are_debited() {
    let server = Server::own(&["--max-waiting", "8"]).await;
    let shop = Shop::open_on(&server).await;
    let pat = shop.subscriber(&shop.monthly("100").await).await;

    let stall = stall_writes(&server.database, "entries").await;
    let calls: Vec<_> = (0..60).map(|_| tokio::spawn(pat.spend("1").into_future())).collect();
    eventually("one is turned away", async || calls.iter().any(|call| call.is_finished())).await;
    drop(stall);
    let replies = join_all(calls).await.into_iter().map(Result::unwrap);
    let (accepted, refused): (Vec<_>, Vec<_>) = replies.partition(|reply| reply.status == 200);

    assert!(!accepted.is_empty() && !refused.is_empty());
    for reply in refused {
        assert!(reply.header("retry-after").is_some(), "{reply:?}");
        reply.error(429);
    }
    assert_eq!(pat.balances().await[0], (100 - accepted.len()).to_string());
}

#[tokio::test]
async fn one_merchants_flood_leaves_room_for_another() {
    let server = Server::own(&["--max-waiting", "8"]).await;
    let (loud, quiet) = (Shop::open_on(&server).await, Shop::open_on(&server).await);
    let flooder = loud.subscriber(&loud.monthly("100").await).await;
    let pat = quiet.subscriber(&quiet.monthly("25").await).await;

    let stall = stall_writes(&server.database, "entries").await;
    let flood: Vec<_> = (0..60).map(|_| tokio::spawn(flooder.spend("1").into_future())).collect();
    let turned_away = || flood.iter().filter(|call| call.is_finished()).count();
    eventually("the flood holds its half of the places", async || turned_away() == 56).await;
    // A read needs a place too, and is answered while the flood still holds all that it may.
    assert_eq!(pat.balances().await, ["25", "0", "0"]);
    let debit = tokio::spawn(pat.spend("1").into_future());
    flooder.spend("1").await.error(429);
    drop(stall);

    debit.await.unwrap().ok();
    join_all(flood).await;
    assert_eq!(pat.balances().await, ["24", "0", "0"]);
    assert_eq!(flooder.balances().await, ["96", "0", "0"]);
}

#[tokio::test]
async fn a_flood_with_idempotency_keys_leaves_half_of_the_connections_to_others() {
    let server = Server::own(&["--pool-size", "6"]).await;
    let (loud, quiet) = (Shop::open_on(&server).await, Shop::open_on(&server).await);
    let flooder = loud.subscriber(&loud.monthly("100").await).await;

    let stall = stall_writes(&server.database, "entries").await;
    let keyed = |n: u8| flooder.spend("1").header("Idempotency-Key", &n.to_string());
    let flood: Vec<_> = (0..20).map(|n| tokio::spawn(keyed(n).into_future())).collect();
    let turned_away = || flood.iter().filter(|call| call.is_finished()).count();
    eventually("all but three give up", async || turned_away() == 17).await;
    quiet.monthly("25").await;
    drop(stall);

    let replies = join_all(flood).await.into_iter().map(Result::unwrap);
    assert_eq!(replies.filter(|reply| reply.status == 429).count(), 17);
    assert_eq!(flooder.balances().await, ["97", "0", "0"]);
}

#[tokio::test]
async fn renewals_in_flight_together_each_withhold_what_is_left_and_the_rest_is_owed() {
    let server = Server::own(&["--role", "api"]).await;
    let shop = Shop::open_on(&server).await;
    let plan = shop.plan("5", json!({"billing_interval": "day", "rollover_type": "full"})).await;
    let pat = shop.subscriber_with(&plan, card::DECLINES_LATER).await;
    pass_time_until(&server.database, "2027-03-03").await;

    // With no worker, the request itself crosses both boundaries.
    pat.spend("8").await.ok();
    assert_eq!(pat.balances().await, ["7", "0", "0"]);
    shop.settle().await;
    assert_eq!(pat.entries().await[4..], ["withheld cycle -5", "withheld cycle -2"]);

    pat.cancel().await.ok();
    let charges = ["renewal 5.00 failed", "renewal 5.00 failed", "overage 3.00 pending"];
    assert_eq!(pat.statement().await[1..], charges);
    server.database.verify().await.ok();
}

#[tokio::test]
async fn a_late_decline_of_a_top_up_does_not_rest_the_next_cycle() {
    let server = Server::own(&["--role", "api"]).await;
    let shop = Shop::open_on(&server).await;
    let topping = json!({
        "included_credit": "1",
        "credit_bundles": [bundle("10", "15")],
        "default_auto_top_up_bundle_index": 0,
    });
    let pat = shop.subscriber_with(&shop.plan("0", topping).await, card::DECLINES_LATER).await;
    pat.spend("1").await.ok();
    pass_time_until(&server.database, "2027-04-01").await;
    shop.settle().await;
    pat.spend("1").await.ok();
    assert_eq!(pat.statement().await, ["auto_top_up 10.00 failed", "auto_top_up 10.00 pending"]);
}
