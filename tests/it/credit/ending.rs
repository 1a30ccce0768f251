//! How a subscription ends, and what becomes of its money.

use crate::support::*;

#[tokio::test]
async fn a_scheduled_cancellation_serves_to_the_boundary_and_charges_no_more() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    let path = pat.subscription_path().await;
    pat.cancel().await.ok();
    shop.go_to("2027-03-31T23:59:59.999Z").await;
    assert_eq!(pat.subscription().await["status"], "active");
    pat.spend("5").await.ok();

    shop.go_to("2027-07-01").await;
    assert_eq!(pat.subscription().await, Value::Null);
    shop.get(&path).await.ok().has(json!({
        "status": "cancelled",
        "cancelled_at": at("2027-04-01"),
        "pending_change": null,
        "credits": {"total_remaining": "0.000000000000"},
    }));
    assert_eq!(pat.statement().await, ["subscription 25.00 succeeded"]);
}

#[tokio::test]
async fn all_credit_expires_whatever_the_rollover_and_nothing_is_refunded() {
    let shop = Shop::open().await;
    let full = json!({"rollover_type": "full", "bundle_rollover_type": "full"});
    let plan = shop.plan("25", full).await;
    let pat = shop.subscriber(&plan).await;
    pat.top_up("5").await.ok();
    let first = pat.subscription().await;
    shop.go_to("2027-03-10").await;
    assert_eq!(pat.cancel_now().await.ok(), json!({"success": true}));
    assert_eq!(pat.subscription().await, Value::Null);
    assert_eq!(shop.get(&pat.path).await.ok()["subscription"], Value::Null);
    assert_eq!(pat.entries().await[2..], ["expiry cycle -25 bundle -5"]);
    assert_eq!(pat.charges().await.each("refunded"), ["0.00", "0.00"]);

    pat.subscribe(&plan).await.ok();
    let second = pat.subscription().await;
    assert_ne!(second["subscription_id"], first["subscription_id"]);
    second.has(json!({"started_at": at("2027-03-10"), "cycle_end_at": at("2027-04-10")}));
    assert_eq!(pat.balances().await, ["25", "0", "0"]);
}

#[tokio::test]
async fn what_is_due_gets_a_last_charge_and_the_fraction_is_written_off() {
    let shop = Shop::open().await;
    let plan = shop.monthly("5").await;
    let (pat, sam) = (shop.subscriber(&plan).await, shop.subscriber(&plan).await);
    pat.spend("5.504").await.ok();
    sam.spend("5.504").await.ok();
    pat.cancel_now().await.ok();
    sam.cancel().await.ok();
    shop.go_to("2027-04-01").await;
    for customer in [pat, sam] {
        assert_eq!(customer.statement().await[1..], ["overage 0.50 succeeded"]);
        assert_eq!(customer.entries().await[2..], ["write_off owed -0.004", "payment owed -0.5"]);
    }
}

#[tokio::test]
async fn less_than_fifty_cents_is_written_off() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("0").await).await;
    pat.spend("0.499").await.ok();
    pat.cancel_now().await.ok();
    shop.settle().await;
    assert_eq!(pat.charges().await, json!([]));
    assert_eq!(pat.entries().await.last().unwrap(), "write_off owed -0.499");
}

#[tokio::test]
async fn a_large_debt_gets_as_many_last_charges_as_it_needs() {
    let shop = Shop::open().await;
    let plan = shop.plan("0", json!({"overage_limit": null})).await;
    let pat = shop.subscriber_with(&plan, card::SLOW).await;
    pat.spend("35000").await.ok();
    pat.cancel_now().await.ok();
    shop.go_to("2027-03-02").await;
    let charges = pat.charges().await;
    assert_eq!(charges.each("amount"), ["10000.00", "10000.00", "10000.00", "5000.00"]);
    assert_eq!(charges.each("status"), ["succeeded"; 4]);
}

#[tokio::test]
async fn cancelling_with_a_renewal_unpaid_ends_it_at_once_and_drops_the_fee() {
    let shop = Shop::open().await;
    let pat = shop.subscriber_with(&shop.monthly("25").await, card::DECLINES_LATER).await;
    pat.spend("28").await.ok();
    shop.go_to("2027-04-01T12:00").await;
    pat.cancel().await.ok();
    assert_eq!(pat.subscription().await, Value::Null);

    pat.save_card(card::PAYS).await.ok();
    shop.go_to("2027-04-03").await;
    assert_eq!(pat.statement().await[1..], ["renewal 28.00 failed", "overage 3.00 succeeded"]);
}

#[tokio::test]
async fn an_unpaid_renewal_whose_retry_succeeds_after_the_ending_has_its_fee_refunded() {
    let shop = Shop::open().await;
    let pat = shop.subscriber_with(&shop.monthly("25").await, card::DECLINES_LATER).await;
    pat.spend("28").await.ok();
    shop.go_to("2027-04-01T12:00").await;
    pat.save_card(card::SLOW).await.ok();
    pat.cancel().await.ok();
    shop.go_to("2027-04-03").await;
    pat.last_charge()
        .await
        .has(json!({"amount": "28.00", "status": "succeeded", "refunded": "25.00"}));
}

#[tokio::test]
async fn a_deleted_customer_is_not_billed_again() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    let subscription = pat.subscription().await["subscription_id"].clone();
    pat.spend("27").await.ok();
    shop.go_to("2027-03-10").await;
    shop.delete(&pat.path).await.ok();
    pat.spend("1").await.error(404);

    shop.go_to("2027-04-02").await;
    assert_eq!(pat.statement().await, ["subscription 25.00 succeeded", "overage 2.00 succeeded"]);
    assert_eq!(shop.list("/v1/subscriptions").await, json!([]));
    let ended = shop.list("/v1/subscriptions?status=cancelled").await;
    ended.has(json!([{"subscription_id": subscription, "cancelled_at": at("2027-03-10")}]));
}

#[tokio::test]
async fn an_ended_subscription_cannot_be_resumed_or_edited_and_does_not_touch_the_next() {
    let shop = Shop::open().await;
    let plan = shop.monthly("25").await;
    let pat = shop.subscriber(&plan).await;
    let old = pat.subscription_path().await;
    pat.cancel_now().await.ok();
    pat.subscribe(&plan).await.ok();
    let running = pat.subscription().await;

    shop.call("POST", &format!("{old}/resume")).await.error(409);
    shop.patch(&old, json!({"auto_top_up_threshold": "1"})).await.error(409);
    for immediate in ["false", "true"] {
        shop.delete(&old).query("immediate", immediate).await.ok();
    }
    assert_eq!(pat.subscription().await, running);
}

#[tokio::test]
async fn a_renewal_in_flight_at_an_ending_is_still_collected() {
    let shop = Shop::open().await;
    let pat = shop.subscriber_with(&shop.monthly("25").await, card::SLOW).await;
    shop.go_to("2027-04-01T00:10").await;
    pat.spend("20").await.ok();
    pat.cancel_now().await.ok();
    shop.go_to("2027-04-02").await;
    // Its credit was granted and used, and nothing is refunded unasked.
    assert_eq!(pat.statement().await[1..], ["renewal 25.00 succeeded"]);
    assert_eq!(pat.last_charge().await["refunded"], "0.00");
}
