//! A hold outlives whatever happens to its subscription, and so does the credit that it counts on.

use super::admission::drawn;
use crate::support::*;

const LAST_MINUTE: &str = "2027-03-31T23:59";
const JUST_AFTER: &str = "2027-04-01T00:01";

/// Opens a hold for a day, and gives the field with which a request names it.
async fn hold(shop: &Shop, customer: &Customer, amount: &str) -> Value {
    let hold = json!({"customer_id": customer.id, "amount": amount, "ttl_seconds": 86_400});
    json!({"hold_id": shop.post("/v1/holds", hold).await.ok()["hold_id"]})
}

/// A subscriber who holds `amount` across the start of April.
async fn across_the_boundary(plan: Value, card: &str, amount: &str) -> (Shop, Customer, Value) {
    let shop = Shop::open().await;
    let pat = shop.subscriber_with(&shop.plan("25", plan).await, card).await;
    shop.go_to(LAST_MINUTE).await;
    let held = hold(&shop, &pat, amount).await;
    shop.go_to(JUST_AFTER).await;
    (shop, pat, held)
}

fn blocking() -> Value {
    json!({"overage": "block"})
}

#[tokio::test]
async fn a_settlement_after_the_boundary_draws_on_the_credit_that_would_have_expired() {
    for settled in ["20", "12", "0"] {
        let (_, pat, held) = across_the_boundary(json!({}), card::PAYS, "20").await;
        assert_eq!(drawn(pat.spend_with(settled, held).await), [settled, "0", "0", "0"]);
        assert_eq!(pat.balances().await, ["25", "0", "0"], "after {settled}");
    }
}

#[tokio::test]
async fn a_price_above_the_hold_takes_the_rest_from_the_new_cycle() {
    let (_, pat, held) = across_the_boundary(json!({}), card::PAYS, "20").await;
    pat.spend_with("23", held).await.ok();
    assert_eq!(pat.balances().await, ["22", "0", "0"]);
}

#[tokio::test]
async fn no_other_request_can_spend_what_is_kept() {
    let (_, pat, held) = across_the_boundary(blocking(), card::PAYS, "20").await;
    pat.spend("25.01").await.refused("insufficient_credits");
    let partial = pat.spend_with("30", json!({"allow_partial": true})).await;
    assert_eq!(drawn(partial), ["25", "0", "0", "5"]);
    pat.adjust("cycle", "-1").await.error(409);
    assert_eq!(drawn(pat.spend_with("20", held).await), ["20", "0", "0", "0"]);
}

#[tokio::test]
async fn what_is_kept_expires_when_its_hold_is_released_or_runs_out() {
    let (shop, pat, held) = across_the_boundary(json!({}), card::PAYS, "20").await;
    shop.delete(&format!("/v1/holds/{}", held["hold_id"].text())).await.ok();
    let expected = ["grant cycle 25", "expiry cycle -5", "grant cycle 25", "expiry cycle -20"];
    assert_eq!(pat.entries().await, expected);

    let (shop, pat, _) = across_the_boundary(json!({}), card::PAYS, "20").await;
    shop.go_to("2027-04-10").await;
    assert_eq!(pat.entries().await, expected);
    assert_eq!(pat.ledger().await[3]["created_at"], at("2027-04-01T23:59"));
}

#[tokio::test]
async fn a_hold_keeps_only_the_credit_that_there_was() {
    let (_, pat, held) = across_the_boundary(json!({}), card::PAYS, "40").await;
    pat.spend_with("40", held).await.ok();
    assert_eq!(pat.balances().await, ["10", "0", "0"]);
}

#[tokio::test]
async fn credit_that_rolls_over_is_not_lost_with_the_hold() {
    let (_, pat, held) =
        across_the_boundary(json!({"rollover_type": "full"}), card::PAYS, "20").await;
    pat.spend_with("12", held).await.ok();
    assert_eq!(pat.balances().await, ["38", "0", "0"]);
}

#[tokio::test]
async fn bundle_credit_is_kept_too() {
    let shop = Shop::open().await;
    let plan = shop.plan("25", json!({"credit_bundles": [bundle("10", "10")]})).await;
    let pat = shop.subscriber(&plan).await;
    pat.buy(&plan.bundles[0]).await.ok();
    shop.go_to(LAST_MINUTE).await;
    let held = hold(&shop, &pat, "30").await;
    shop.go_to(JUST_AFTER).await;
    assert_eq!(drawn(pat.spend_with("28", held).await), ["25", "3", "0", "0"]);
    assert_eq!(pat.balances().await, ["25", "0", "0"]);
}

#[tokio::test]
async fn a_hold_that_is_settled_after_the_end_is_charged() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("5").await).await;
    pat.spend("5").await.ok();
    pat.cancel().await.ok();
    shop.go_to(LAST_MINUTE).await;
    let held = hold(&shop, &pat, "40").await;
    shop.go_to(JUST_AFTER).await;
    assert!(pat.subscription().await.is_null());
    pat.spend("1").await.refused("no_active_subscription");

    assert_eq!(drawn(pat.spend_with("40", held.clone()).await), ["0", "0", "40", "0"]);
    shop.settle().await;
    assert_eq!(pat.statement().await[1..], ["overage 40.00 succeeded"]);
    pat.spend_with("1", held).await.refused("no_active_subscription");
}

#[tokio::test]
async fn after_an_ending_a_hold_has_its_own_credit_and_leaves_a_new_subscription_alone() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.plan("10", blocking()).await).await;
    let held = hold(&shop, &pat, "8").await;
    pat.cancel_now().await.ok();
    pat.subscribe(&shop.plan("1", blocking()).await).await.ok();
    assert_eq!(pat.subscription().await["credits"]["held"].amount(), "0");
    assert_eq!(pat.balances().await, ["1", "0", "0"]);

    pat.spend("1.01").await.refused("insufficient_credits");
    pat.spend_with("8.01", held.clone()).await.refused("insufficient_credits");
    assert_eq!(drawn(pat.spend_with("6", held).await), ["6", "0", "0", "0"]);
    assert_eq!(pat.balances().await, ["1", "0", "0"]);
    assert_eq!(pat.entries().await[3..], ["usage cycle -6", "expiry cycle -2"]);
}

#[tokio::test]
async fn an_ended_subscriptions_overage_does_not_count_towards_the_next_ones_limit() {
    let server = Server::own(&[]).await;
    let shop = Shop::open_on(&server).await;
    let plan = shop.plan("5", json!({"overage_limit": "35"})).await;
    let pat = shop.subscriber(&plan).await;
    let held = hold(&shop, &pat, "40").await;
    pat.cancel_now().await.ok();
    pat.subscribe(&plan).await.ok();
    assert_eq!(drawn(pat.spend_with("40", held).await), ["5", "0", "35", "0"]);
    assert_eq!(drawn(pat.spend("40").await), ["5", "0", "35", "0"]);
    server.database.verify().await.ok();
}

#[tokio::test]
async fn a_hold_settles_on_the_plan_that_admitted_it_after_a_downgrade() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    let unlinked = json!({"overage": "block", "meter_ids": []});
    pat.subscribe(&shop.plan("5", unlinked).await).await.ok();
    shop.go_to(LAST_MINUTE).await;
    let held = hold(&shop, &pat, "25").await;
    shop.go_to(JUST_AFTER).await;
    assert_eq!(drawn(pat.spend_with("25", held).await), ["25", "0", "0", "0"]);
    assert_eq!(pat.balances().await, ["5", "0", "0"]);
}

#[tokio::test]
async fn a_declined_renewal_withholds_its_grant_and_not_what_was_kept() {
    let (shop, pat, held) = across_the_boundary(json!({}), card::DECLINES_LATER, "20").await;
    assert_eq!(pat.subscription().await["payment_status"], "past_due");
    assert_eq!(drawn(pat.spend_with("20", held).await), ["20", "0", "0", "0"]);
    assert_eq!(pat.balances().await, ["0", "0", "0"]);
    pat.save_card(card::PAYS).await.ok();
    shop.settle().await;
    assert_eq!(pat.balances().await, ["25", "0", "0"]);
}

#[tokio::test]
async fn overage_that_a_hold_was_promised_is_owed_though_a_payment_has_been_declined_since() {
    let (_, pat, held) = across_the_boundary(json!({}), card::DECLINES_LATER, "55").await;
    // March's credit and then April's, which it counted on too, and so was not withheld.
    assert_eq!(drawn(pat.spend_with("55", held).await), ["50", "0", "5", "0"]);
}

#[tokio::test]
async fn a_customers_deletion_closes_their_holds() {
    let (shop, pat, held) = across_the_boundary(json!({}), card::PAYS, "20").await;
    shop.delete(&pat.path).await.ok();
    pat.spend_with("20", held).await.error(404);
    let left = format!("select count(*) from accounts where {} and cycle > 0", shop.rows());
    assert_eq!(Server::shared().await.database.count(&left).await, 0);
}
