//! Subscribers to credit plans, in every state.

use crate::scenario::{customer, last_charge};
use crate::support::*;

/// What April's part needs of March's.
pub struct Subscribers {
    basic: Plan,
    dear: Plan,
}

async fn subscriber(shop: &Shop, name: &str, plan: &Plan, card: &str) -> Customer {
    let customer = customer(shop, name).await;
    customer.subscribe_with(plan, card).await.ok();
    customer
}

pub async fn begin(shop: &Shop) -> Subscribers {
    let meters = meters(shop).await;
    let terms =
        json!({"credit_bundles": [bundle("10", "15")], "meter_ids": meters, "in_portal": true});
    let (basic, dear) = (shop.plan("25", terms).await, shop.monthly("50").await);
    buy_and_change(shop, &basic, &dear).await;
    other_plans(shop).await;
    end(shop, &basic).await;
    for name in ["past-due", "recovered", "retrying"] {
        subscriber(shop, name, &basic, card::DECLINES_LATER).await;
    }
    subscriber(shop, "renewal-in-flight", &basic, card::SLOW).await;
    for name in ["metered", "holding", "cancelling", "topping-up"] {
        subscriber(shop, name, &basic, card::PAYS).await;
    }
    subscriber(shop, "downgrading", &dear, card::PAYS).await;
    Subscribers { basic, dear }
}

async fn meters(shop: &Shop) -> Vec<String> {
    let retired = shop.meter("retired", "fixed", "requests", &[("0", "1")]).await;
    shop.delete(&format!("/v1/meters/{retired}")).await.ok();
    vec![
        shop.meter_id.clone(),
        shop.meter("tokens", "fixed", "tokens_1m", &[("0", "5"), ("1000000", "3")]).await,
        shop.meter("characters", "fixed", "characters_1m", &[("0", "15")]).await,
        shop.meter("minutes", "fixed", "minutes", &[("0", "0.07")]).await,
    ]
}

async fn buy_and_change(shop: &Shop, basic: &Plan, dear: &Plan) {
    let pat = subscriber(shop, "upgraded", basic, card::PAYS).await;
    let details = json!({"phone": "+15555550100", "metadata": {"seats": 3}});
    shop.patch(&pat.path, details).await.ok();
    pat.buy(&basic.bundles[0]).await.ok();
    pat.top_up("5").await.ok();
    shop.post(&format!("{}/refunds", last_charge(&pat).await), json!({"amount": "1"})).await.ok();
    pat.adjust("cycle", "1").await.ok();
    pat.spend_with("0.000000000001", json!({"metadata": {"feature": "chat"}})).await.ok();
    pat.subscribe(dear).await.ok();

    let downgraded = subscriber(shop, "downgraded", dear, card::PAYS).await;
    downgraded.cancel().await.ok();
    downgraded.resume().await.ok();
    downgraded.subscribe(basic).await.ok();
}

async fn other_plans(shop: &Shop) {
    let weekly = json!({"billing_interval": "week", "overage": "block", "included_credit": "6"});
    let weekly = shop.plan("7", weekly).await;
    let blocked = subscriber(shop, "weekly", &weekly, card::PAYS).await;
    blocked.spend_with("8", json!({"allow_partial": true})).await.ok();
    shop.delete(&weekly.path).await.ok();

    let yearly = json!({
        "billing_interval": "year", "rollover_type": "full", "bundle_rollover_type": "full",
        "upgrade_cycle": "restart", "overage_limit": null, "overage_threshold": "50",
    });
    subscriber(shop, "yearly", &shop.plan("100", yearly).await, card::PAYS).await;
    let free = shop.plan("0", json!({"included_credit": "2", "rollover_type": "full"})).await;
    customer(shop, "free").await.assign(&free).await.ok();
    let daily = shop.plan("1", json!({"billing_interval": "day"})).await;
    subscriber(shop, "cancelled", &daily, card::PAYS).await.cancel().await.ok();
}

async fn end(shop: &Shop, plan: &Plan) {
    let deleted = subscriber(shop, "deleted", plan, card::PAYS).await;
    let forgiven = subscriber(shop, "written-off", plan, card::DECLINES_LATER).await;
    let owing = subscriber(shop, "left-owing", plan, card::DECLINES_LATER).await;
    for customer in [&deleted, &forgiven, &owing] {
        customer.spend("21").await.ok();
        customer.spend("7").await.ok();
        customer.cancel_now().await.ok();
    }
    shop.settle().await;
    shop.post(&format!("{}/void", last_charge(&forgiven).await), json!({})).await.ok();
    shop.delete(&deleted.path).await.ok();
}

/// Just after the renewals, so that what is done here is still in force when the clock stops.
pub async fn april(shop: &Shop, Subscribers { basic, dear }: &Subscribers) {
    let named = |name| Customer::of(shop, name);
    named("recovered").save_card(card::PAYS).await.ok();
    named("retrying").save_card(card::SLOW).await.ok();
    named("cancelling").cancel().await.ok();
    named("downgrading").subscribe(basic).await.ok();
    shop.patch(&dear.path, json!({"included_credit": "45"})).await.ok();

    let topping_up = named("topping-up");
    let settings = json!({"auto_top_up_bundle_id": basic.bundles[0], "auto_top_up_threshold": "1"});
    topping_up.edit_subscription(settings).await.ok();
    topping_up.spend("25").await.ok();

    let holding = named("holding");
    holding.buy(&basic.bundles[0]).await.ok();
    let hold = json!({"customer_id": holding.id, "amount": "12", "ttl_seconds": 86_400});
    shop.post("/v1/holds", hold).await.ok();
    holding.spend("27").await.ok();

    let metered = named("metered");
    metered.report("tokens", json!({"input_tokens": 800_000, "output_tokens": 100_000})).await.ok();
    metered
        .report("characters", json!({"input_characters": 900, "output_characters": 70}))
        .await
        .ok();
    metered.report("minutes", json!({"input_seconds": "61.5", "output_seconds": 7})).await.ok();
    metered.spend("23.333").await.ok();
}
