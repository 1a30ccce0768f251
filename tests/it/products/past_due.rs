//! Declined renewals and usage charges.

use super::*;

/// A buyer of 100 units for 10.00 whose first renewal has just been declined.
async fn declined(seller: &Seller) -> Buyer {
    let plan = seller.plan(hybrid(1000, 100, json!({}))).await;
    let pat = seller.buyer_with(&plan, card::DECLINES_LATER).await;
    seller.go_to("2027-05-01").await;
    pat
}

#[tokio::test]
async fn past_due_shows_as_active_only_inside_a_customer() {
    let seller = Seller::open().await;
    let pat = declined(&seller).await;
    assert_eq!(pat.status().await, "past_due");
    let embedded = json!([{"status": "active", "billingStatus": "past_due"}]);
    pat.profile().await["purchases"].has(embedded);
}

#[tokio::test]
async fn a_denials_checkout_collects_what_is_overdue_once() {
    let seller = Seller::open().await;
    let pat = declined(&seller).await;
    let denial = pat.check(json!({"units": 101, "includeCheckoutSession": true})).await;
    let session = denial["checkoutSessionId"].text();
    seller.complete(&session, json!({"card": card::DECLINES})).await.refused("card_declined");
    assert_eq!(pat.status().await, "past_due");
    for _ in 0..2 {
        seller.complete(&session, json!({})).await.ok();
    }
    assert_eq!(pat.statement().await, ["purchase 10.00 succeeded", "renewal 10.00 succeeded"]);
    assert!(pat.may_use(101).await);
}
