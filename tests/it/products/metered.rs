//! Usage that is billed at the end of a period: post-paid and hybrid plans.

use super::*;

#[tokio::test]
async fn usage_billed_afterwards_leaves_the_wallet_alone() {
    let seller = Seller::open().await;
    let pat = seller.buyer_of(post_paid(100, json!({}))).await;
    pat.grant(50_000).await;
    let debit = json!({"debited": false, "reason": "plan_not_credit_based"});
    pat.uses(200).await["creditDebit"].has(debit);
    seller.go_to("2027-05-01").await;
    assert_eq!(pat.paid().await, ["2.00"]);
    assert_eq!(pat.credits().await, 50_000);
}
