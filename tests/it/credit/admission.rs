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
