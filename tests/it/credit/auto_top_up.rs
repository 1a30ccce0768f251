//! Bundles that buy themselves.

use super::bundles::edit_bundle;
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
async fn running_out_buys_one_bundle() {
    let (shop, plan, pat) = topping_up(card::PAYS).await;
    assert_eq!(chosen(&pat).await, plan.bundles[0]);
    pat.spend("9.99").await.ok();
    assert!(top_ups(&shop, &pat).await.is_empty());
    pat.spend("0.01").await.ok();
    shop.settle().await;
    assert_eq!(pat.statement().await[1..], ["auto_top_up 10.00 succeeded"]);
    assert_eq!(pat.balances().await, ["0", "15", "0"]);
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
async fn free_requests_unlinked_meters_and_accepted_holds_buy_nothing() {
    let (shop, _, pat) = topping_up(card::PAYS).await;
    shop.meter("unlinked", "fixed", "requests", &[("0", "1")]).await;
    pat.edit_subscription(json!({"auto_top_up_threshold": "100"})).await.ok();
    pat.spend("0").await.ok();
    pat.report("unlinked", json!({})).await.ok();
    pat.hold("10").await.ok();
    assert!(top_ups(&shop, &pat).await.is_empty());
}

#[tokio::test]
async fn a_refusal_buys_a_bundle_only_if_one_more_would_have_covered_it() {
    let (shop, plan, pat) = topping_up(card::PAYS).await;
    pat.spend("25.01").await.refused("insufficient_credits");
    pat.hold("25.01").await.refused("insufficient_credits");
    assert!(top_ups(&shop, &pat).await.is_empty());
    pat.spend("25").await.refused("insufficient_credits");
    assert_eq!(top_ups(&shop, &pat).await, ["succeeded"]);
    pat.spend("25").await.ok();

    let sam = shop.subscriber(&plan).await;
    sam.hold("25").await.refused("insufficient_credits");
    assert_eq!(top_ups(&shop, &sam).await, ["succeeded"]);
    sam.hold("25").await.ok();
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
async fn it_needs_a_card_and_a_customer_who_is_not_past_due() {
    let shop = Shop::open().await;
    let plan = topping_plan(&shop, "0").await;
    let cardless = shop.cardless_subscriber(&plan).await;
    cardless.spend("10").await.ok();
    assert!(top_ups(&shop, &cardless).await.is_empty());

    shop.meter("unlinked", "fixed", "requests", &[("0", "10")]).await;
    let late = shop.subscriber_with(&plan, card::DECLINES_LATER).await;
    late.report("unlinked", json!({})).await.ok();
    shop.settle().await;
    late.spend("10").await.ok();
    assert!(top_ups(&shop, &late).await.is_empty());
}

#[tokio::test]
async fn it_buys_at_most_twenty_bundles_in_a_utc_day() {
    let (shop, plan, pat) = topping_up(card::PAYS).await;
    pat.edit_subscription(json!({"auto_top_up_bundle_id": plan.bundles[1]})).await.ok();
    shop.go_to("2027-03-01T23:59").await;
    pat.spend("10").await.ok();
    for _ in 0..20 {
        shop.settle().await;
        pat.spend("1").await.ok();
    }
    pat.spend("1").await.refused("insufficient_credits");
    assert_eq!(top_ups(&shop, &pat).await.len(), 20);

    shop.go_to("2027-03-02").await;
    pat.spend("1").await.refused("insufficient_credits");
    assert_eq!(top_ups(&shop, &pat).await.len(), 21);
}

#[tokio::test]
async fn a_declined_top_up_fails_for_good_and_rests_until_a_new_cycle_or_card() {
    let shop = Shop::open().await;
    let pat = shop.subscriber_with(&topping_plan(&shop, "0").await, card::DECLINES_LATER).await;
    pat.spend("10").await.ok();
    shop.go_to("2027-03-20").await;
    pat.spend("1").await.refused("insufficient_credits");
    assert_eq!(top_ups(&shop, &pat).await, ["failed"]);
    pat.last_charge().await.has(json!({"attempts": 1, "next_attempt_at": null}));
    assert_eq!(pat.subscription().await["payment_status"], "ok");

    shop.go_to("2027-04-01").await;
    pat.spend("10").await.ok();
    assert_eq!(top_ups(&shop, &pat).await, ["failed", "failed"]);
    pat.save_card(card::PAYS).await.ok();
    pat.spend("1").await.refused("insufficient_credits");
    assert_eq!(top_ups(&shop, &pat).await, ["failed", "failed", "succeeded"]);
}

#[tokio::test]
async fn a_top_up_that_is_paid_after_the_ending_is_refunded() {
    let (shop, plan, pat) = topping_up(card::SLOW).await;
    pat.spend("10").await.ok();
    shop.settle().await;
    pat.cancel_now().await.ok();
    pat.subscribe(&plan).await.ok();
    shop.go_to("2027-03-02").await;
    pat.charges().await[1].has(json!({"kind": "auto_top_up", "refunded": "10.00"}));
    assert_eq!(pat.balances().await, ["10", "0", "0"]);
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
async fn a_plans_new_default_is_for_later_subscriptions() {
    let (shop, plan, pat) = topping_up(card::PAYS).await;
    shop.patch(&plan.path, json!({"default_auto_top_up_bundle_id": plan.bundles[1]})).await.ok();
    assert_eq!(chosen(&pat).await, plan.bundles[0]);
    assert_eq!(chosen(&shop.subscriber(&plan).await).await, plan.bundles[1]);
}

#[tokio::test]
async fn the_chosen_bundle_is_one_of_the_plans_own_and_absent_is_not_null() {
    let (shop, plan, pat) = topping_up(card::PAYS).await;
    let foreign = json!({"auto_top_up_bundle_id": topping_plan(&shop, "20").await.bundles[0]});
    pat.edit_subscription(foreign).await.invalid("auto_top_up_bundle_id");
    assert_eq!(pat.edit_subscription(json!({})).await.ok(), json!({"success": true}));
    assert_eq!(chosen(&pat).await, plan.bundles[0]);
}

#[tokio::test]
async fn a_deleted_bundle_stops_being_anyones_auto_top_up() {
    let (shop, plan, pat) = topping_up(card::PAYS).await;
    let edited = shop.patch(&plan.path, edit_bundle(&plan, json!({"is_deleted": true}))).await.ok();
    assert_eq!(edited["default_auto_top_up_bundle_id"], Value::Null);
    assert_eq!(chosen(&pat).await, Value::Null);
    pat.spend("10").await.ok();
    assert!(top_ups(&shop, &pat).await.is_empty());
    pat.subscribe(&topping_plan(&shop, "20").await).await.ok();
    assert_eq!(chosen(&pat).await, Value::Null);
}
