//! How what is owed is collected.

use crate::support::*;

#[tokio::test]
async fn the_worker_collects_overage_unasked() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.plan("0", json!({"overage_threshold": "0.50"})).await).await;
    pat.spend("0.50").await.ok();
    eventually("it is paid", async || pat.statement().await == ["overage 0.50 succeeded"]).await;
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
