//! Where a request's price comes from, and when it is refused.

use crate::support::*;

/// Cycle, bundle, overage and unbilled.
pub fn drawn(reply: Reply) -> [String; 4] {
    let request = reply.ok();
    ["cycle", "bundle", "overage", "unbilled"].map(|part| request["drawn"][part].amount())
}

fn partial() -> Value {
    json!({"allow_partial": true})
}

#[tokio::test]
async fn usage_needs_a_running_subscription() {
    let shop = Shop::open().await;
    let pat = shop.customer().await;
    pat.spend("0").await.refused("no_active_subscription");
    pat.spend_with("1", partial()).await.refused("no_active_subscription");
    pat.subscribe_with(&shop.monthly("25").await, card::PAYS).await.ok();
    pat.spend("1").await.ok();
    pat.cancel_now().await.ok();
    pat.spend("1").await.refused("no_active_subscription");
}

#[tokio::test]
async fn a_linked_meter_draws_cycle_credit_then_bundle_credit_then_owes() {
    let shop = Shop::open().await;
    let plan = shop.plan("25", json!({"credit_bundles": [bundle("10", "15")]})).await;
    let pat = shop.subscriber(&plan).await;
    pat.buy(&plan.bundles[0]).await.ok();

    assert_eq!(drawn(pat.spend("20").await), ["20", "0", "0", "0"]);
    let request = pat.spend("8").await;
    request.body["credits"].has(json!({
        "total_remaining": "12.000000000000",
        "cycle_remaining": "0.000000000000",
        "bundle_remaining": "12.000000000000",
    }));
    assert_eq!(drawn(request), ["5", "3", "0", "0"]);
    assert_eq!(drawn(pat.spend("14").await), ["0", "12", "2", "0"]);
    assert_eq!(pat.balances().await, ["0", "0", "2"]);
}

#[tokio::test]
async fn all_of_an_unlinked_meters_price_is_overage_even_on_a_block_plan() {
    let shop = Shop::open().await;
    for overage in ["charge", "block"] {
        let plan = shop.plan("25", json!({"meter_ids": [], "overage": overage})).await;
        let pat = shop.subscriber(&plan).await;
        assert_eq!(drawn(pat.spend("3").await), ["0", "0", "3", "0"]);
        assert_eq!(pat.balances().await, ["25", "0", "3"]);
    }
}

#[tokio::test]
async fn linked_meters_share_one_balance() {
    let shop = Shop::open().await;
    let calls = shop.meter("calls", "fixed", "requests", &[("0", "2")]).await;
    let plan = shop.plan("25", json!({"meter_ids": [shop.meter_id, calls]})).await;
    let pat = shop.subscriber(&plan).await;
    pat.spend("1").await.ok();
    pat.report("calls", json!({})).await.ok();
    assert_eq!(pat.balances().await, ["22", "0", "0"]);
}

#[tokio::test]
async fn a_block_plan_refuses_whole_a_request_that_credit_does_not_cover() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.plan("10", json!({"overage": "block"})).await).await;
    pat.spend("10.000000000001").await.refused("insufficient_credits");
    assert_eq!(pat.entries().await, ["grant cycle 10"]);
    pat.spend("10").await.ok();
    pat.spend("0").await.ok();
}

#[tokio::test]
async fn a_customer_with_no_card_takes_no_overage_until_they_save_one() {
    let shop = Shop::open().await;
    shop.meter("unlinked", "fixed", "requests", &[("0", "1")]).await;
    let pat =
        shop.cardless_subscriber(&shop.plan("0", json!({"included_credit": "1"})).await).await;
    pat.spend("2").await.refused("insufficient_credits");
    pat.report("unlinked", json!({})).await.refused("insufficient_credits");
    pat.save_card(card::PAYS).await.ok();
    pat.spend("2").await.ok();
    assert_eq!(pat.balances().await, ["0", "0", "1"]);
}

#[tokio::test]
async fn the_overage_limit_bounds_a_cycles_overage_paid_or_not() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.plan("5", json!({"overage_limit": "20"})).await).await;
    pat.spend("20").await.ok();
    shop.settle().await;
    assert_eq!(pat.balances().await, ["0", "0", "0"]);
    pat.spend("5.01").await.refused("overage_limit_reached");
    pat.spend("5").await.ok();
    pat.spend("0.01").await.refused("overage_limit_reached");

    shop.go_to("2027-04-01").await;
    pat.spend("25").await.ok();
}

#[tokio::test]
async fn the_overage_limit_is_ten_thousand_unless_it_is_null() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("0").await).await;
    pat.spend("10000.01").await.refused("overage_limit_reached");
    pat.spend("10000").await.ok();
    let sam = shop.subscriber(&shop.plan("0", json!({"overage_limit": null})).await).await;
    sam.spend("10000.01").await.ok();
}

#[tokio::test]
async fn refusals_are_checked_in_order_credit_then_past_due_then_limit() {
    let shop = Shop::open().await;
    let plan = shop.plan("5", json!({"overage_limit": "10"})).await;
    let pat = shop.subscriber_with(&plan, card::DECLINES_LATER).await;
    pat.spend("15").await.ok();
    shop.settle().await;

    shop.patch(&plan.path, json!({"overage": "block"})).await.ok();
    pat.spend("1").await.refused("insufficient_credits");
    shop.patch(&plan.path, json!({"overage": "charge"})).await.ok();
    pat.spend("1").await.refused("payment_past_due");
    pat.save_card(card::PAYS).await.ok();
    shop.settle().await;
    pat.spend("1").await.refused("overage_limit_reached");
}

#[tokio::test]
async fn a_partial_request_draws_what_there_is_and_leaves_the_rest_unbilled() {
    let shop = Shop::open().await;
    let blocked = shop.subscriber(&shop.plan("10", json!({"overage": "block"})).await).await;
    let free = shop.plan("0", json!({"included_credit": "10"})).await;
    for customer in [blocked, shop.cardless_subscriber(&free).await] {
        assert_eq!(drawn(customer.spend_with("13", partial()).await), ["10", "0", "0", "3"]);
        assert_eq!(drawn(customer.spend_with("2", partial()).await), ["0", "0", "0", "2"]);
        assert_eq!(customer.balances().await, ["0", "0", "0"]);
    }
}

#[tokio::test]
async fn a_partial_request_owes_up_to_the_limit_and_nothing_when_past_due() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.plan("10", json!({"overage_limit": "4"})).await).await;
    assert_eq!(drawn(pat.spend_with("20", partial()).await), ["10", "0", "4", "6"]);

    let sam = shop.subscriber_with(&shop.monthly("10").await, card::DECLINES_LATER).await;
    sam.spend("20").await.ok();
    shop.settle().await;
    assert_eq!(drawn(sam.spend_with("5", partial()).await), ["0", "0", "0", "5"]);
    assert_eq!(sam.balances().await, ["0", "0", "10"]);
}
