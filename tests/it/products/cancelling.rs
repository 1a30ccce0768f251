//! Cancelling, notice periods, and reactivating.

use super::*;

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
