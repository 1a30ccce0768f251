//! Cancelling, notice periods, and reactivating.

use super::*;

fn with_notice(days: i64) -> Value {
    json!({"cancellationNoticeDays": days})
}

#[tokio::test]
async fn a_cancelled_purchase_runs_to_the_end_of_its_period() {
    let seller = Seller::open().await;
    let pat = seller.buyer(&seller.monthly(1900).await).await;
    seller.go_to("2027-04-10").await;
    let path = format!("/v1/sdk/purchases/{}/cancel", pat.purchase().await["reference"].text());
    let answer = seller.post(&path, json!({"reason": "Too dear"})).await.ok();
    answer.has(json!({"success": true, "purchase": {
        "status": "active", "cancelledAt": at("2027-04-10"), "cancellationReason": "Too dear",
        "endDate": at("2027-05-01"), "autoRenew": false,
    }}));

    seller.go_to("2027-04-30T23:59:59.999Z").await;
    assert!(pat.allowed().await);
    seller.go_to("2027-05-01").await;
    assert!(!pat.allowed().await);
    assert_eq!(pat.status().await, "cancelled");
    assert_eq!(pat.profile().await["purchases"], json!([]));
    assert_eq!(pat.paid().await, ["19.00"]);
    pat.reactivate().await.fails(400);
    pat.cancel().await.fails(400);
}

#[tokio::test]
async fn reactivating_undoes_a_cancellation() {
    let seller = Seller::open().await;
    let pat = seller.buyer(&seller.monthly(1900).await).await;
    let before = pat.purchase().await;
    pat.cancel().await.ok();
    let answer = pat.reactivate().await.ok();
    assert_eq!(answer, json!({"success": true, "purchase": before}));
    assert!(before["cancelledAt"].is_null() && before["autoRenew"] == true);
    seller.go_to("2027-05-01").await;
    assert_eq!(pat.paid().await, ["19.00", "19.00"]);
}

#[tokio::test]
async fn cancelling_at_once_bills_the_usage_so_far_and_refunds_nothing() {
    let seller = Seller::open().await;
    let pat = seller.buyer_of(hybrid(1000, 100, with_notice(30))).await;
    seller.go_to("2027-04-10").await;
    pat.uses(350).await;
    let ended = json!({"status": "cancelled", "endDate": at("2027-04-10")});
    pat.cancel_now().await.ok()["purchase"].has(ended);
    assert!(!pat.allowed().await);
    seller.go_to("2027-06-01").await;
    pat.payments().await.has(json!([
        {"amount": "10.00", "refunded": "0.00"},
        {"amount": "2.50", "kind": "overage", "created_at": at("2027-04-10")},
    ]));
}

#[tokio::test]
async fn notice_that_passes_the_boundary_is_charged_pro_rata() {
    let seller = Seller::open().await;
    let pat = seller.buyer_of(monthly(3000, with_notice(10))).await;
    seller.go_to("2027-04-26").await;
    assert_eq!(pat.cancel().await.ok()["purchase"]["endDate"], at("2027-05-06"));
    seller.go_to("2027-04-29").await;
    assert_eq!(pat.cancel().await.ok()["purchase"]["endDate"], at("2027-05-06"));
    seller.go_to("2027-05-05T23:59:59.999Z").await;
    assert!(pat.allowed().await);
    seller.go_to("2027-07-01").await;
    assert_eq!(pat.status().await, "cancelled");
    // Five of May's 31 days come to 4.8387.
    assert_eq!(pat.paid().await, ["30.00", "4.84"]);
}

#[tokio::test]
async fn long_notice_is_charged_whole_periods_first() {
    let seller = Seller::open().await;
    let pat = seller.buyer_of(monthly(3000, with_notice(70))).await;
    pat.cancel().await.ok();
    seller.go_to("2027-09-01").await;
    assert_eq!(pat.purchase().await["endDate"], at("2027-06-10"));
    assert_eq!(pat.paid().await, ["30.00", "30.00", "9.00"]);
}

#[tokio::test]
async fn notice_is_a_day_by_default_and_too_little_of_it_is_not_charged() {
    let seller = Seller::open().await;
    let plan = seller.monthly(3100).await;
    let (early, late) = (seller.buyer(&plan).await, seller.buyer(&plan).await);
    seller.go_to("2027-04-30T11:00").await;
    early.cancel().await.ok();
    seller.go_to("2027-04-30T12:00").await;
    late.cancel().await.ok();
    seller.go_to("2027-06-01").await;
    assert_eq!(early.purchase().await["endDate"], at("2027-05-01T11:00"));
    assert_eq!(early.statement().await, ["purchase 31.00 succeeded"]);
    assert_eq!(late.paid().await, ["31.00", "0.50"]);
}

#[tokio::test]
async fn a_plan_with_no_fee_needs_no_notice() {
    let seller = Seller::open().await;
    let pat = seller.buyer_of(post_paid(100, with_notice(10))).await;
    seller.go_to("2027-04-30").await;
    assert_eq!(pat.cancel().await.ok()["purchase"]["endDate"], at("2027-05-01"));
}

/// A buyer whose notice leaves five of May's 31 days, on the first of them.
async fn in_a_short_period(seller: &Seller) -> Buyer {
    let pat =
        seller.buyer_of(hybrid(3100, 310, merged(with_notice(10), json!({"freeUnits": 62})))).await;
    seller.go_to("2027-04-26").await;
    pat.cancel().await.ok();
    seller.go_to("2027-05-01").await;
    pat
}

#[tokio::test]
async fn a_short_period_includes_fewer_units() {
    let seller = Seller::open().await;
    let pat = in_a_short_period(&seller).await;
    pat.uses(50 + 10 + 70).await;
    seller.go_to("2027-06-01").await;
    assert_eq!(pat.paid().await, ["31.00", "5.00", "0.70"]);
}

#[tokio::test]
async fn reactivating_in_a_short_period_charges_the_rest_and_restores_its_units() {
    let seller = Seller::open().await;
    let pat = in_a_short_period(&seller).await;
    seller.go_to("2027-05-03").await;
    pat.reactivate().await.ok();
    assert_eq!(pat.paid().await, ["31.00", "5.00", "26.00"]);
    pat.uses(310 + 62).await;
    seller.go_to("2027-06-01").await;
    assert_eq!(pat.paid().await, ["31.00", "5.00", "26.00", "31.00"]);
}

#[tokio::test]
async fn a_deleted_customer_pays_for_their_usage_and_never_renews() {
    let seller = Seller::open().await;
    let pat = seller.buyer_of(hybrid(1000, 100, json!({}))).await;
    pat.uses(300).await;
    seller.delete(&pat.path).await.ok();
    pat.send("limits", json!({})).await.fails(404);
    seller.go_to("2027-06-01").await;
    assert_eq!(seller.list("/v1/charges").await.each("amount"), ["2.00", "10.00"]);
}
