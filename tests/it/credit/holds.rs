//! Credit reserved for work whose price is not yet known.

use super::admission::drawn;
use crate::support::*;

/// A customer with 10 of credit and no overage.
async fn blocked_at_ten() -> (Shop, Customer) {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.plan("10", json!({"overage": "block"})).await).await;
    (shop, pat)
}

/// Opens a hold, and gives the field with which a request names it.
async fn hold(customer: &Customer, amount: &str) -> Value {
    json!({"hold_id": customer.hold(amount).await.ok()["hold_id"]})
}

async fn release(shop: &Shop, hold: &Value) {
    shop.delete(&format!("/v1/holds/{}", hold["hold_id"].text())).await.ok();
}

async fn held(customer: &Customer) -> String {
    customer.subscription().await["credits"]["held"].amount()
}

#[tokio::test]
async fn an_open_hold_counts_as_spent_but_moves_no_balance() {
    let (_, pat) = blocked_at_ten().await;
    let made = pat.hold("6").await.ok();
    assert_eq!(made["amount"].amount(), "6");
    assert_eq!(made["expires_at"], at("2027-03-01T00:05"));
    assert_eq!(held(&pat).await, "6");
    assert_eq!(pat.entries().await, ["grant cycle 10"]);

    pat.hold("4.01").await.refused("insufficient_credits");
    pat.spend("4.01").await.refused("insufficient_credits");
    pat.spend("4").await.ok();
    assert_eq!(pat.balances().await, ["6", "0", "0"]);
}

#[tokio::test]
async fn a_hold_is_refused_as_a_request_of_its_price_would_be() {
    let shop = Shop::open().await;
    shop.customer().await.hold("1").await.refused("no_active_subscription");
    let cardless = shop.cardless_subscriber(&shop.monthly("0").await).await;
    cardless.hold("1").await.refused("insufficient_credits");

    let pat = shop.subscriber(&shop.plan("10", json!({"overage_limit": "5"})).await).await;
    pat.hold("15.01").await.refused("overage_limit_reached");
    pat.hold("14").await.ok();
    pat.hold("1.01").await.refused("overage_limit_reached");
    pat.spend("1.01").await.refused("overage_limit_reached");
    assert_eq!(drawn(pat.spend("1").await), ["1", "0", "0", "0"]);

    let sam = shop.subscriber_with(&shop.monthly("0").await, card::DECLINES_LATER).await;
    sam.spend("10").await.ok();
    shop.settle().await;
    sam.hold("1").await.refused("payment_past_due");
}

#[tokio::test]
async fn held_overage_counts_against_an_unlinked_meters_limit_too() {
    let shop = Shop::open().await;
    shop.meter("unlinked", "percentage", "requests", &[("0", "100")]).await;
    let pat = shop.subscriber(&shop.plan("10", json!({"overage_limit": "5"})).await).await;
    pat.hold("13").await.ok();
    pat.report("unlinked", json!({"cost": "2.01"})).await.refused("overage_limit_reached");
    pat.report("unlinked", json!({"cost": "2"})).await.ok();
}

#[tokio::test]
async fn a_request_that_names_its_hold_is_judged_without_it_and_closes_it() {
    let (_, pat) = blocked_at_ten().await;
    let mine = hold(&pat, "6").await;
    hold(&pat, "3").await;
    pat.spend_with("7.01", mine.clone()).await.refused("insufficient_credits");
    assert_eq!(held(&pat).await, "9");
    assert_eq!(drawn(pat.spend_with("7", mine).await), ["7", "0", "0", "0"]);
    assert_eq!(held(&pat).await, "3");
}

#[tokio::test]
async fn a_partial_request_draws_on_real_balances_and_a_held_one_is_then_partial_too() {
    let (_, pat) = blocked_at_ten().await;
    let mine = hold(&pat, "6").await;
    let taking = pat.spend_with("8", json!({"allow_partial": true})).await;
    assert_eq!(drawn(taking), ["8", "0", "0", "0"]);

    pat.spend_with("6.01", mine.clone()).await.refused("insufficient_credits");
    assert_eq!(drawn(pat.spend_with("6", mine).await), ["2", "0", "0", "4"]);
    assert_eq!(held(&pat).await, "0");
}

#[tokio::test]
async fn a_hold_gives_a_request_on_an_unlinked_meter_no_leniency() {
    let shop = Shop::open().await;
    shop.meter("unlinked", "fixed", "requests", &[("0", "1")]).await;
    let plan = shop.plan("0", json!({"included_credit": "5"})).await;
    let pat = shop.cardless_subscriber(&plan).await;
    let mine = hold(&pat, "5").await;
    pat.report("unlinked", mine).await.refused("insufficient_credits");
    assert_eq!(held(&pat).await, "5");
}

#[tokio::test]
async fn a_hold_that_expired_or_was_released_or_used_frees_its_amount_and_gives_nothing() {
    let (shop, pat) = blocked_at_ten().await;
    let (released, used) = (hold(&pat, "3").await, hold(&pat, "3").await);
    let expired = hold(&pat, "3").await;
    release(&shop, &released).await;
    pat.spend_with("1", used.clone()).await.ok();
    shop.go_to("2027-03-01T00:04:59.999Z").await;
    assert_eq!(held(&pat).await, "3");
    shop.go_to("2027-03-01T00:05").await;
    assert_eq!(held(&pat).await, "0");

    pat.spend("8").await.ok();
    for closed in [released, used, expired] {
        pat.spend_with("2", closed.clone()).await.refused("insufficient_credits");
        pat.spend_with("0.25", closed.clone()).await.ok();
        release(&shop, &closed).await;
    }
}

#[tokio::test]
async fn another_customers_hold_gives_nothing_and_stays_open() {
    let (shop, pat) = blocked_at_ten().await;
    let sam = shop.subscriber(&shop.plan("1", json!({"overage": "block"})).await).await;
    sam.spend_with("5", hold(&pat, "6").await).await.refused("insufficient_credits");
    assert_eq!(held(&pat).await, "6");
}

#[tokio::test]
async fn a_hold_lasts_its_ttl_a_day_at_most_across_a_boundary_too() {
    let (shop, pat) = blocked_at_ten().await;
    let open = |amount: &str, ttl: Value| {
        shop.post("/v1/holds", json!({"customer_id": pat.id, "amount": amount, "ttl_seconds": ttl}))
    };
    for ttl in [json!(0), json!(-1), json!(86_401), json!("soon")] {
        open("1", ttl).await.invalid("ttl_seconds");
    }
    open("-1", Value::Null).await.invalid("amount");
    shop.go_to("2027-03-31T12:00").await;
    assert_eq!(open("4", json!(86_400)).await.ok()["expires_at"], at("2027-04-01T12:00"));
    shop.go_to("2027-04-01T06:00").await;
    assert_eq!(held(&pat).await, "4");
    shop.delete("/v1/holds/hold_unknown").await.error(404);
}

#[tokio::test]
async fn an_expired_hold_frees_its_amount_with_no_worker_running() {
    let server = Server::own(&["--role", "api"]).await;
    let mut shop = Shop { merchant: server.merchant().await, meter_id: String::new() };
    shop.meter_id = shop.meter("dollars", "percentage", "requests", &[("0", "100")]).await;
    let pat = shop.subscriber(&shop.plan("10", json!({"overage": "block"})).await).await;
    let short = json!({"customer_id": pat.id, "amount": "10", "ttl_seconds": 1});
    shop.post("/v1/holds", short).await.ok();
    eventually("the credit is free", async || pat.spend("10").await.status == 200).await;
}
