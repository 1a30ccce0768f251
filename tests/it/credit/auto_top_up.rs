//! Bundles that buy themselves.

use crate::support::*;

/// 10 of credit a month and no overage, topping up by default with 15 for 10.
async fn topping_plan(shop: &Shop, amount: &str) -> Plan {
    let fields = json!({
        "included_credit": "10",
        "overage": "block",
        "credit_bundles": [bundle("10", "15"), bundle("1", "1")],
        "default_auto_top_up_bundle_index": 0,
    });
    shop.plan(amount, fields).await
}

async fn topping_up(card: &str) -> (Shop, Plan, Customer) {
    let shop = Shop::open().await;
    let plan = topping_plan(&shop, "10").await;
    let pat = shop.subscriber_with(&plan, card).await;
    (shop, plan, pat)
}

/// The status of each auto top-up, once pending work is done.
async fn top_ups(shop: &Shop, customer: &Customer) -> Vec<String> {
    shop.settle().await;
    let charges = customer.charges().await;
    let top_ups = charges.items().iter().filter(|charge| charge["kind"] == "auto_top_up");
    top_ups.map(|charge| charge["status"].text()).collect()
}

async fn chosen(customer: &Customer) -> Value {
    customer.subscription().await["auto_top_up_bundle_id"].clone()
}

#[tokio::test]
async fn the_threshold_is_compared_with_credit_less_holds() {
    let (shop, _, pat) = topping_up(card::PAYS).await;
    pat.edit_subscription(json!({"auto_top_up_threshold": "3"})).await.ok();
    assert_eq!(pat.subscription().await["auto_top_up_threshold"].amount(), "3");
    pat.hold("4").await.ok();
    pat.spend("2.99").await.ok();
    assert!(top_ups(&shop, &pat).await.is_empty());
    pat.spend("0.01").await.ok();
    assert_eq!(top_ups(&shop, &pat).await, ["succeeded"]);
}

#[tokio::test]
async fn a_storm_of_requests_during_a_pending_top_up_buys_one_bundle() {
    let (shop, _, pat) = topping_up(card::SLOW).await;
    pat.spend("10").await.ok();
    for reply in join_all((0..20).map(|_| pat.spend("1").into_future())).await {
        reply.refused("insufficient_credits");
    }
    assert_eq!(top_ups(&shop, &pat).await, ["pending"]);
    shop.go_to("2027-03-01T01:00").await;
    assert_eq!(top_ups(&shop, &pat).await, ["succeeded"]);
    assert_eq!(pat.balances().await, ["0", "15", "0"]);
}

#[tokio::test]
async fn on_a_change_of_plan_it_stays_off_or_takes_the_new_default() {
    let (shop, plan, on) = topping_up(card::PAYS).await;
    let (off, down) = (shop.subscriber(&plan).await, shop.subscriber(&plan).await);
    off.edit_subscription(json!({"auto_top_up_bundle_id": null})).await.ok();
    let (dearer, cheaper) = (topping_plan(&shop, "20").await, topping_plan(&shop, "0").await);
    on.subscribe(&dearer).await.ok();
    off.subscribe(&dearer).await.ok();
    down.subscribe(&cheaper).await.ok();
    assert_eq!(chosen(&on).await, dearer.bundles[0]);
    assert_eq!(chosen(&off).await, Value::Null);
    assert_eq!(chosen(&down).await, plan.bundles[0]);

    shop.go_to("2027-04-01").await;
    assert_eq!(chosen(&down).await, cheaper.bundles[0]);
    on.subscribe(&shop.monthly("30").await).await.ok();
    assert_eq!(chosen(&on).await, Value::Null);
}

#[tokio::test]
async fn the_chosen_bundle_is_one_of_the_plans_own_and_absent_is_not_null() {
    let (shop, plan, pat) = topping_up(card::PAYS).await;
    let foreign = json!({"auto_top_up_bundle_id": topping_plan(&shop, "20").await.bundles[0]});
    pat.edit_subscription(foreign).await.invalid("auto_top_up_bundle_id");
    assert_eq!(pat.edit_subscription(json!({})).await.ok(), json!({"success": true}));
    assert_eq!(chosen(&pat).await, plan.bundles[0]);
}
