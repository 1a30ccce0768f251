//! How what is owed is collected.

use crate::support::*;

#[tokio::test]
async fn owed_is_charged_when_it_reaches_the_threshold() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("0").await).await;
    pat.spend("9.999999999999").await.ok();
    shop.settle().await;
    assert_eq!(pat.charges().await, json!([]));
    pat.spend("0.000000000001").await.ok();
    shop.settle().await;
    assert_eq!(pat.statement().await, ["overage 10.00 succeeded"]);
}

#[tokio::test]
async fn the_worker_collects_overage_unasked() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.plan("0", json!({"overage_threshold": "0.50"})).await).await;
    pat.spend("0.50").await.ok();
    eventually("it is paid", async || pat.statement().await == ["overage 0.50 succeeded"]).await;
}

#[tokio::test]
async fn paying_for_overage_buys_no_credit() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    pat.spend("38").await.ok();
    shop.settle().await;
    assert_eq!(pat.balances().await, ["0", "0", "0"]);
    assert_eq!(
        pat.entries().await,
        ["grant cycle 25", "usage cycle -25 owed 13", "payment owed -13"]
    );
}

#[tokio::test]
async fn only_whole_cents_are_charged_and_the_fraction_stays_owed() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("0").await).await;
    pat.spend("12.3499").await.ok();
    shop.settle().await;
    assert_eq!(pat.statement().await, ["overage 12.34 succeeded"]);
    assert_eq!(pat.balances().await, ["0", "0", "0.0099"]);
}

#[tokio::test]
async fn owed_falls_only_when_the_charge_is_paid_and_what_came_meanwhile_is_charged_then() {
    let shop = Shop::open().await;
    let pat = shop.subscriber_with(&shop.monthly("0").await, card::SLOW).await;
    pat.spend("10").await.ok();
    shop.settle().await;
    pat.spend("15").await.ok();
    shop.settle().await;
    assert_eq!(pat.statement().await, ["overage 10.00 pending"]);
    assert_eq!(pat.balances().await, ["0", "0", "25"]);

    shop.go_to("2027-03-01T00:30").await;
    assert_eq!(pat.statement().await, ["overage 10.00 succeeded", "overage 15.00 pending"]);
    assert_eq!(pat.balances().await, ["0", "0", "15"]);
    shop.go_to("2027-03-01T01:00").await;
    assert_eq!(pat.balances().await, ["0", "0", "0"]);
}

#[tokio::test]
async fn one_charge_covers_at_most_ten_thousand() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.plan("0", json!({"overage_limit": null})).await).await;
    pat.spend("25000").await.ok();
    shop.settle().await;
    assert_eq!(pat.charges().await.each("amount"), ["10000.00", "10000.00", "5000.00"]);
    assert_eq!(pat.balances().await, ["0", "0", "0"]);
}

#[tokio::test]
async fn new_credit_does_not_pay_off_what_is_owed() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("5").await).await;
    pat.spend("8").await.ok();
    pat.top_up("20").await.ok();
    pat.subscribe(&shop.monthly("50").await).await.ok();
    assert_eq!(pat.balances().await, ["50", "20", "3"]);
}

#[tokio::test]
async fn a_request_that_adds_no_overage_collects_nothing() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("5").await).await;
    pat.adjust("owed", "12").await.ok();
    pat.spend("5").await.ok();
    shop.settle().await;
    assert_eq!(pat.balances().await, ["0", "0", "12"]);
    pat.spend("1").await.ok();
    shop.settle().await;
    assert_eq!(pat.statement().await[1..], ["overage 13.00 succeeded"]);
}

#[tokio::test]
async fn overage_too_small_to_charge_waits_for_a_later_boundary() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("0").await).await;
    pat.spend("0.18").await.ok();
    shop.go_to("2027-04-01").await;
    assert_eq!(pat.charges().await, json!([]));
    pat.subscription().await.has(json!({"payment_status": "ok", "owed": "0.180000000000"}));

    pat.spend("1").await.ok();
    shop.go_to("2027-05-01").await;
    assert_eq!(pat.statement().await, ["overage 1.18 succeeded"]);
    assert_eq!(pat.balances().await, ["0", "0", "0"]);
}
