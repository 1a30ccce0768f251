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
async fn included_units_stay_allowed_and_billable_ones_are_denied_but_billed() {
    let seller = Seller::open().await;
    let pat = declined(&seller).await;
    assert!(pat.may_use(100).await && !pat.may_use(101).await);
    pat.uses(160).await;
    assert!(!pat.allowed().await);

    pat.save_card(card::PAYS).await.ok();
    assert_eq!(pat.paid().await, ["10.00", "10.00"]);
    assert_eq!(pat.status().await, "active");
    assert!(pat.allowed().await);
    seller.go_to("2027-06-01").await;
    assert_eq!(pat.paid().await, ["10.00", "10.00", "10.60"]);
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

#[tokio::test]
async fn a_fee_is_retried_after_1_3_and_7_days_and_then_ends_the_purchase() {
    let seller = Seller::open().await;
    let pat = declined(&seller).await;
    for (attempts, next) in [(1, "2027-05-02"), (2, "2027-05-04"), (3, "2027-05-08")] {
        let waiting =
            json!({"status": "pending", "attempts": attempts, "next_attempt_at": at(next)});
        pat.last_charge().await.has(waiting);
        assert!(pat.allowed().await);
        seller.go_to(next).await;
    }
    assert!(!pat.allowed().await);
    assert_eq!(pat.purchase().await["endDate"], at("2027-05-08"));
    seller.go_to("2027-08-01").await;
    assert_eq!(pat.statement().await, ["purchase 10.00 succeeded", "renewal 10.00 failed"]);
}

#[tokio::test]
async fn no_other_purchase_of_the_product_can_be_made() {
    let seller = Seller::open().await;
    let pat = declined(&seller).await;
    let free = seller.monthly(0).await;
    for plan in [&seller.monthly(5000).await, &seller.plan(one_time(500, json!({}))).await, &free] {
        let refused = pat.buy(plan).await;
        assert!(matches!(refused.status, 402 | 409), "{refused:?}");
    }
    let activation = pat.send("activate", json!({"planRef": free})).await;
    assert_ne!(activation.body["status"], "activated");
    assert_eq!(pat.purchases().await.each("status"), ["past_due"]);

    let other = Seller::of(&seller).await;
    let activation = other.known(&pat.id).activate(&other.monthly(0).await).await;
    assert_eq!(activation["status"], "activated");
}

#[tokio::test]
async fn cancelling_with_an_unpaid_fee_ends_at_once_and_drops_the_fee_but_not_the_usage() {
    let seller = Seller::open().await;
    let plan = seller.plan(hybrid(1000, 100, json!({}))).await;
    let pat = seller.buyer_with(&plan, card::DECLINES_LATER).await;
    pat.uses(300).await;
    seller.go_to("2027-05-02").await;
    assert_eq!(pat.cancel().await.ok()["purchase"]["status"], "cancelled");
    assert!(!pat.allowed().await);
    pat.save_card(card::PAYS).await.ok();
    seller.settle().await;
    assert_eq!(
        pat.statement().await,
        ["purchase 10.00 succeeded", "renewal 12.00 failed", "overage 2.00 succeeded"]
    );
}

#[tokio::test]
async fn declined_usage_never_ends_a_purchase_and_can_be_voided() {
    let seller = Seller::open().await;
    let plan = seller.plan(post_paid(100, json!({"freeUnits": 10}))).await;
    let pat = seller.buyer_with(&plan, card::DECLINES_LATER).await;
    pat.uses(110).await;
    seller.go_to("2027-08-01").await;
    assert_eq!(pat.status().await, "past_due");
    assert!(pat.may_use(10).await && !pat.may_use(11).await);
    assert_eq!(pat.statement().await, ["overage 1.00 pending"]);

    let charge = pat.last_charge().await["charge_id"].text();
    seller.call("POST", &format!("/v1/charges/{charge}/void")).await.ok();
    assert_eq!(pat.status().await, "active");
    assert!(pat.may_use(11).await);
}

#[tokio::test]
async fn a_debt_outlives_its_purchase_and_bars_a_fresh_start() {
    let seller = Seller::open().await;
    let free = seller.plan(monthly(0, json!({"default": true}))).await;
    let plan = seller.plan(post_paid(100, json!({}))).await;
    let pat = seller.buyer_with(&plan, card::DECLINES_LATER).await;
    pat.uses(100).await;
    pat.cancel_now().await.ok();
    seller.settle().await;
    for plan in [&plan, &free] {
        let refused = pat.buy(plan).await;
        assert!(matches!(refused.status, 402 | 409), "{refused:?}");
    }
    assert!(!pat.allowed().await);

    pat.save_card(card::PAYS).await.ok();
    assert_eq!(pat.paid().await, ["1.00"]);
    pat.buy(&plan).await.ok();
}
