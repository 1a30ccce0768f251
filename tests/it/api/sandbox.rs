//! Test cards and the test clock, and that a live merchant has neither.

use chrono::{DateTime, TimeDelta, Utc};

use crate::support::*;

#[tokio::test]
async fn the_card_that_always_declines_cannot_be_saved() {
    let shop = Shop::open().await;
    let (pat, free) = (shop.customer().await, shop.monthly("0").await);
    pat.subscribe_with(&free, card::DECLINES).await.refused("card_declined");
    assert_eq!(pat.subscription().await, Value::Null);
    pat.subscribe(&shop.monthly("25").await).await.refused("card_required");
}

#[tokio::test]
async fn the_slow_card_pays_at_once_at_a_checkout_and_otherwise_after_thirty_minutes() {
    let shop = Shop::open().await;
    let pat = shop.subscriber_with(&shop.monthly("25").await, card::SLOW).await;
    shop.go_to("2027-04-01T00:29:59.999Z").await;
    assert_eq!(pat.charges().await.each("status"), ["succeeded", "pending"]);
    shop.go_to("2027-04-01T00:30").await;
    pat.last_charge().await.has(json!({"status": "succeeded", "attempts": 1}));
}

#[tokio::test]
async fn a_lost_answer_is_looked_up_and_never_charged_again() {
    let shop = Shop::open().await;
    let pat = shop.subscriber_with(&shop.monthly("25").await, card::LOSES_ANSWER).await;
    pat.spend("40").await.ok();
    shop.go_to("2027-04-02").await;
    let paid = json!({"status": "succeeded", "attempts": 1, "refunded": "0.00"});
    pat.charges().await.has(json!([paid, paid, paid]));
    assert_eq!(pat.balances().await, ["25", "0", "0"]);
}

#[tokio::test]
async fn the_clock_keeps_real_time_until_it_is_set_and_then_stands_still() {
    let shop = Merchant::new().await;
    let real: DateTime<Utc> = shop.now().await.parse().unwrap();
    assert!((Utc::now() - real).abs() < TimeDelta::minutes(10));
    shop.go_to("2020-05-05").await;
    for _ in 0..3 {
        assert_eq!(
            shop.post("/v1/customers", json!({})).await.ok()["created_at"],
            at("2020-05-05")
        );
    }
}

#[tokio::test]
async fn the_clock_goes_back_only_until_there_is_a_subscription() {
    let shop = Shop::open().await;
    shop.go_to("2026-01-01").await;
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    let set = |now: Value| shop.post("/v1/test_clock", json!({"now": now}));
    set(json!("2025-12-31T23:59:59.999Z")).await.error(409);
    pat.cancel_now().await.ok();
    set(json!("2025-12-31T23:59:59.999Z")).await.error(409);
    for bad in [Value::Null, json!("tomorrow"), json!("2026-02-30T00:00:00Z"), json!(1_800_000_000)]
    {
        set(bad).await.invalid("now");
    }
    assert_eq!(shop.now().await, at("2026-01-01"));
}

#[tokio::test]
async fn a_call_during_a_jump_sees_the_step_that_the_clock_has_reached() {
    let shop = Shop::open().await;
    let daily = shop.plan("1", json!({"billing_interval": "day", "rollover_type": "full"})).await;
    let pat = shop.subscriber(&daily).await;
    let spending = async {
        let mut requests = 0;
        loop {
            requests += 1;
            if pat.spend("0.001").await.ok()["created_at"] == at("2027-04-10") {
                return requests;
            }
        }
    };
    let ((), requests) = tokio::join!(shop.go_to("2027-04-10"), spending);

    let ledger = pat.ledger().await;
    assert!(ledger.each("created_at").is_sorted(), "time ran backwards: {ledger:#}");
    assert_eq!(ledger.items().len(), 41 + requests);
    assert_eq!(pat.charges().await.each("status"), ["succeeded"; 41]);
}

#[tokio::test]
async fn a_live_merchant_is_refused_the_clock_and_test_cards() {
    let live = Server::shared().await.live_merchant().await;
    assert!(live.key.starts_with("aks_live_"));
    live.get("/v1/test_clock").await.error(403);
    live.post("/v1/test_clock", json!({"now": at("2027-03-01")})).await.error(403);

    let plan = json!({"name": "Free", "period_amount": "0", "billing_interval": "month"});
    let plan = live.post("/v1/plans", plan).await.ok();
    let pat = live.post("/v1/customers", json!({})).await.ok();
    let pat = Customer::of(&live, &pat["customer_id"].text());
    let session = pat.open_checkout("subscription", json!({"plan_id": plan["plan_id"]})).await;
    live.complete(&session, json!({"card": card::PAYS})).await.error(403);
    assert_eq!(pat.subscription().await, Value::Null);
}
