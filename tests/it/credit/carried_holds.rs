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
async fn a_customers_deletion_closes_their_holds() {
    let (shop, pat, held) = across_the_boundary(json!({}), card::PAYS, "20").await;
    shop.delete(&pat.path).await.ok();
    pat.spend_with("20", held).await.error(404);
    let left = format!("select count(*) from accounts where {} and cycle > 0", shop.rows());
    assert_eq!(Server::shared().await.database.count(&left).await, 0);
}
