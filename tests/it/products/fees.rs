//! Fees: when they fall due, what they come to, and when they stop.

use super::*;

fn tiered() -> Value {
    let tiers = json!([
        {"name": "Basic", "price": 900},
        {"name": "Pro", "price": 2900, "features": {"sso": true}},
    ]);
    monthly(0, json!({"pricingTiers": tiers}))
}

#[tokio::test]
async fn a_plan_with_pricing_tiers_is_billed_at_the_tier_chosen() {
    let seller = Seller::open().await;
    let (plan, pat) = (seller.plan(tiered()).await, seller.customer().await);
    let session = pat.session(&plan).await;
    let choose =
        |tier: Value| seller.complete(&session, json!({"card": card::PAYS, "pricing_tier": tier}));
    choose(Value::Null).await.invalid("pricing_tier");
    choose(json!("Gold")).await.invalid("pricing_tier");
    choose(json!("Pro")).await.ok();
    seller.go_to("2027-05-01").await;
    assert_eq!(pat.paid().await, ["29.00", "29.00"]);
    assert_eq!(pat.check(json!({})).await["features"]["sso"], true);
}

#[tokio::test]
async fn an_intent_for_a_tiered_plan_needs_a_tier() {
    let seller = Seller::open().await;
    let (plan, pat) = (seller.plan(tiered()).await, seller.customer().await);
    pat.intent(json!({"planRef": plan})).await.names("pricingTier");
    let intent = pat.intent(json!({"planRef": plan, "pricingTier": "Pro"})).await.is(201);
    assert_eq!(intent["amount"], 2900);
}

#[tokio::test]
async fn a_renewal_whose_answer_is_slow_or_lost_is_charged_once() {
    let seller = Seller::open().await;
    let plan = seller.plan(hybrid(1000, 10, json!({}))).await;
    let slow = seller.buyer_with(&plan, card::SLOW).await;
    let lossy = seller.buyer_with(&plan, card::LOSES_ANSWER).await;
    seller.go_to("2027-05-01").await;
    assert_eq!(slow.last_charge().await["status"], "pending");
    assert_eq!(slow.status().await, "active");
    assert!(slow.may_use(11).await);
    seller.go_to("2027-05-02").await;
    for buyer in [slow, lossy] {
        assert_eq!(
            buyer.statement().await,
            ["purchase 10.00 succeeded", "renewal 10.00 succeeded"]
        );
    }
}
