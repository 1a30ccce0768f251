//! The product dialect's plans, which have currencies of their own.

use super::refunds_path;
use crate::support::stripe::card;
use crate::support::*;

/// A customer who has paid a payment intent for a monthly plan, at a price in smallest units.
async fn buyer(shop: &StripeShop, price: i64, currency: &str) -> Customer {
    let product = shop.post("/v1/sdk/products", json!({"name": "Maps"})).await.is(201);
    let product = product["reference"].text();
    let plan = json!({
        "type": "recurring", "billingCycle": "monthly", "price": price, "currency": currency,
    });
    let plan = shop.post(&format!("/v1/sdk/products/{product}/plans"), plan).await.is(201);
    let pat = shop.customer().await;
    let order = json!({"customerRef": pat.id, "productRef": product, "planRef": plan["reference"]});
    let intent = shop.post("/v1/sdk/payment-intents", order).header("Idempotency-Key", "a");
    let id = intent.await.is(201)["processorPaymentId"].text();
    shop.pay_with(&id, card::PAYS).await;
    let intent = shop.get(&format!("/v1/sdk/payment-intents/{id}")).await.ok();
    assert_eq!(intent["status"], "succeeded");
    pat
}

#[tokio::test]
async fn each_currency_is_charged_and_refunded_in_stripes_units() {
    // A price of 5,000 smallest units; then what Stripe counts for it, and for one whole unit.
    let cases = [("JPY", 5000, 1), ("EUR", 5000, 100), ("KWD", 5000, 1000), ("ISK", 500_000, 100)];
    join_all(cases.map(async |(currency, price, one)| {
        let shop = StripeShop::open().await;
        let pat = buyer(&shop, 5000, currency).await;
        shop.go_to("2027-04-01").await;
        assert_eq!(shop.account.payments().await, [price, price], "{currency}");
        let intent = shop.account.last_intent().await;
        assert_eq!(intent["currency"], currency.to_lowercase());

        let id = intent["id"].text();
        shop.post(&refunds_path(&pat).await, json!({"amount": "1"})).await.ok();
        assert_eq!(shop.account.refunds_of(&id).await, [one], "{currency}");
        shop.notify("charge.refunded", &shop.account.refund_by_hand(&id, 2 * one).await).await.ok();
        assert_eq!(pat.last_charge().await["refunded"].amount(), "3", "{currency}");
    }))
    .await;
    super::books_are_sound().await;
}
