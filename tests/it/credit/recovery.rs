//! Servers that die, connections that drop, and workers that are late.

use crate::support::stalls::*;
use crate::support::*;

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
