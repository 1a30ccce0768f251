//! What the `lava` format says, and when.

use super::receiver::Endpoint;
use crate::support::*;

/// Every event but the balance's, whose number depends on timing.
const EVENTS: [&str; 19] = [
    "customer.created",
    "customer.deleted",
    "subscription.created",
    "subscription.renewed",
    "subscription.upgraded",
    "subscription.downgraded",
    "subscription.change_scheduled",
    "subscription.change_dropped",
    "subscription.past_due",
    "subscription.recovered",
    "subscription.ended",
    "credits.added",
    "credits.low",
    "credits.exhausted",
    "charge.succeeded",
    "charge.declined",
    "charge.refunded",
    "charge.refund_failed",
    "charge.disputed",
];

#[tokio::test]
async fn each_step_of_a_customers_life_is_told() {
    let shop = Shop::open().await;
    let endpoint = Endpoint::wanting(&shop, &EVENTS).await;
    let small = shop.plan("10", json!({"credit_bundles": [bundle("5", "5")]})).await;
    let large = shop.monthly("25").await;
    let mut told = 0;
    let mut tells = async |expected: &[&str]| {
        let mut new = endpoint.settled().await.each("event").split_off(told);
        told += new.len();
        new.sort();
        assert_eq!(new, expected);
    };

    let pat = shop.subscriber(&small).await;
    tells(&["charge.succeeded", "customer.created", "subscription.created"]).await;
    pat.spend("8").await.ok();
    tells(&["credits.low"]).await;
    pat.spend("2").await.ok();
    tells(&["credits.exhausted"]).await;
    pat.buy(&small.bundles[0]).await.ok();
    tells(&["charge.succeeded", "credits.added"]).await;
    pat.subscribe(&large).await.ok();
    tells(&["charge.succeeded", "subscription.upgraded"]).await;
    let charge = pat.last_charge().await["charge_id"].text();
    shop.post(&format!("/v1/charges/{charge}/refunds"), json!({"amount": "1"})).await.ok();
    tells(&["charge.refunded"]).await;
    pat.cancel().await.ok();
    pat.resume().await.ok();
    tells(&["subscription.change_dropped", "subscription.change_scheduled"]).await;
    pat.subscribe(&small).await.ok();
    pat.save_card(card::DECLINES_LATER).await.ok();
    tells(&["subscription.change_scheduled"]).await;
    shop.go_to("2027-04-01").await;
    tells(&[
        "charge.declined",
        "subscription.downgraded",
        "subscription.past_due",
        "subscription.renewed",
    ])
    .await;
    pat.save_card(card::PAYS).await.ok();
    shop.settle().await;
    tells(&["charge.succeeded", "subscription.recovered"]).await;
    shop.delete(&pat.path).await.ok();
    tells(&["customer.deleted", "subscription.ended"]).await;
}

#[tokio::test]
async fn data_is_what_the_api_showed_at_that_moment() {
    let shop = Shop::open().await;
    let endpoint = Endpoint::wanting(&shop, &EVENTS).await;
    let plan = shop.monthly("25").await;
    let pat = shop.customer().await;
    let customer = shop.get(&pat.path).await.ok();
    pat.subscribe_with(&plan, card::PAYS).await.ok();
    let (subscription, charge) = (pat.subscription().await, pat.last_charge().await);
    pat.spend("1").await.ok();
    shop.patch(&plan.path, json!({"name": "Renamed"})).await.ok();

    let (sent, listed) = (endpoint.settled().await, super::events(&shop).await);
    let is_wanted = |event: &&Value| event["event"] != "customer.updated";
    listed.items().iter().filter(is_wanted).cloned().collect::<Value>().has(sent.clone());
    let shown = [
        ("customer.created", customer),
        ("subscription.created", subscription),
        ("charge.succeeded", charge),
    ];
    for (name, data) in shown {
        let event = sent.items().iter().find(|it| it["event"] == name).unwrap();
        event.has(json!({"customer_id": pat.id, "created_at": at("2027-03-01")}));
        assert_eq!(event["data"], data);
    }
}
