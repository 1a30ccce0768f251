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
