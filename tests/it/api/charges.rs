//! Charges, refunds and voids.

use crate::support::*;

fn path(charge: &Value) -> String {
    format!("/v1/charges/{}", charge["charge_id"].text())
}

fn refund(shop: &Shop, charge: &Value, fields: Value) -> Call {
    shop.post(&format!("{}/refunds", path(charge)), fields)
}

#[tokio::test]
async fn a_charge_says_what_it_was_for_and_how_it_went() {
    let shop = Shop::open().await;
    let plan = shop.monthly("25").await;
    let (pat, sam) = (shop.subscriber(&plan).await, shop.subscriber(&plan).await);
    let charge = pat.last_charge().await;
    charge.has(json!({
        "customer_id": pat.id,
        "subscription_id": pat.subscription().await["subscription_id"],
        "kind": "subscription", "status": "succeeded", "amount": "25.00", "refunded": "0.00",
        "attempts": 1, "next_attempt_at": null, "failure_code": null,
        "lines": [{"amount": "25.00"}],
        "created_at": at("2027-03-01"),
    }));
    assert_eq!(charge["currency"].text().to_uppercase(), "USD");
    assert_eq!(shop.get(&path(&charge)).await.ok(), charge);
    assert_eq!(shop.list("/v1/charges").await.each("customer_id"), [sam.id, pat.id]);
}

#[tokio::test]
async fn refunds_return_part_or_the_rest_never_more_and_leave_credit_alone() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    let charge = pat.last_charge().await;
    for amount in ["0", "-1", "0.001"] {
        refund(&shop, &charge, json!({"amount": amount})).await.invalid("amount");
    }
    let part = refund(&shop, &charge, json!({"amount": "10.01", "reason": "outage"})).await.ok();
    part.has(json!({"charge_id": charge["charge_id"], "status": "succeeded", "refunded": "10.01"}));
    refund(&shop, &charge, json!({"amount": "15"})).await.error(409);
    assert_eq!(refund(&shop, &charge, json!({})).await.ok()["refunded"], "25.00");
    refund(&shop, &charge, json!({})).await.error(409);
    assert_eq!(pat.entries().await, ["grant cycle 25"]);
}

#[tokio::test]
async fn only_a_paid_charge_is_refunded_and_only_a_declined_overage_charge_is_voided() {
    let shop = Shop::open().await;
    let in_flight = shop.subscriber_with(&shop.monthly("0").await, card::SLOW).await;
    let declined = shop.subscriber_with(&shop.monthly("25").await, card::DECLINES_LATER).await;
    shop.go_to("2027-04-01").await;
    in_flight.spend("10").await.ok();
    shop.settle().await;
    let before = shop.list("/v1/charges").await;
    assert_eq!(before.each("kind"), ["overage", "renewal", "subscription"]);

    for charge in before.items() {
        shop.call("POST", &format!("{}/void", path(charge))).await.error(409);
    }
    for customer in [in_flight, declined] {
        refund(&shop, &customer.last_charge().await, json!({})).await.error(409);
    }
    assert_eq!(shop.list("/v1/charges").await, before);
}
