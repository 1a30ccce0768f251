//! Fees: when they fall due, what they come to, and when they stop.

use super::*;

#[tokio::test]
async fn cycles_follow_the_calendar_from_the_anchor() {
    for (cycle, dates) in [
        (json!({"billingCycle": "weekly"}), ["2028-02-07", "2028-02-14", "2028-02-21"]),
        (json!({"billingCycle": "monthly"}), ["2028-02-29", "2028-03-31", "2028-04-30"]),
        (json!({"billingCycle": "quarterly"}), ["2028-04-30", "2028-07-31", "2028-10-31"]),
        (json!({"billingCycle": "yearly"}), ["2029-01-31", "2030-01-31", "2031-01-31"]),
        (json!({"billingCycle": "custom"}), ["2028-03-01", "2028-03-31", "2028-04-30"]),
        (
            json!({"billingCycle": "custom", "billingCycleDays": 10}),
            ["2028-02-10", "2028-02-20", "2028-03-01"],
        ),
    ] {
        let seller = Seller::open().await;
        seller.go_to("2028-01-31T10:00").await;
        let pat = seller.buyer_of(monthly(900, cycle.clone())).await;
        let renewals = dates.map(|date| at(&format!("{date}T10:00")));
        seller.go_to(&renewals[2]).await;
        let payments = pat.payments().await;
        assert_eq!(payments.each("amount"), ["9.00"; 4], "{cycle}");
        assert_eq!(payments.each("created_at")[1..], renewals, "{cycle}");
    }
}

#[tokio::test]
async fn a_setup_fee_joins_the_first_fee_once_for_a_customer_and_plan() {
    let seller = Seller::open().await;
    let plan = seller.plan(monthly(1000, json!({"setupFee": 2500}))).await;
    let other = seller.plan(monthly(2000, json!({"setupFee": 100}))).await;
    let pat = seller.buyer(&plan).await;
    assert_eq!(pat.last_charge().await["lines"].each("amount"), ["10.00", "25.00"]);
    seller.go_to("2027-05-01").await;
    pat.cancel_now().await.ok();
    pat.buy(&plan).await.ok();
    pat.buy(&other).await.ok();
    assert_eq!(pat.paid().await, ["35.00", "10.00", "10.00", "21.00"]);
}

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
async fn another_tier_of_the_same_plan_is_a_change_of_plan() {
    let seller = Seller::open().await;
    let (plan, pat) = (seller.plan(tiered()).await, seller.customer().await);
    let tier = |name: &str| json!({"card": card::PAYS, "pricing_tier": name});
    pat.buy_with(&plan, tier("Basic")).await.ok();
    pat.buy_with(&plan, tier("Basic")).await.is(409);
    pat.buy_with(&plan, tier("Pro")).await.ok();
    pat.buy_with(&plan, tier("Basic")).await.ok();
    seller.go_to("2027-05-01").await;
    assert_eq!(pat.paid().await, ["9.00", "29.00", "9.00"]);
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
async fn the_fee_of_a_hybrid_plan_is_its_base_price_or_else_its_price() {
    let seller = Seller::open().await;
    let both = seller.buyer_of(hybrid(4900, 10, json!({"price": 900}))).await;
    let price_only = seller.buyer_of(json!({"type": "hybrid", "price": 900, "limit": 10})).await;
    assert_eq!(both.paid().await, ["49.00"]);
    assert_eq!(price_only.paid().await, ["9.00"]);
}

#[tokio::test]
async fn a_usage_based_plan_may_have_a_fee_too() {
    let seller = Seller::open().await;
    let before = seller.buyer_of(pre_paid(100, json!({"price": 500}))).await;
    let after = seller.buyer_of(post_paid(100, json!({"price": 500}))).await;
    before.grant(10_000).await;
    before.uses(60).await;
    after.uses(60).await;
    seller.go_to("2027-05-01").await;
    assert_eq!(before.paid().await, ["5.00", "5.00"]);
    assert_eq!(after.paid().await, ["5.00", "5.60"]);
}

#[tokio::test]
async fn a_one_time_plan_is_sold_again_only_if_it_is_repeatable() {
    let seller = Seller::open().await;
    let once = seller.plan(one_time(900, json!({}))).await;
    let often = seller.plan(one_time(500, json!({"isRecurring": true}))).await;
    let pat = seller.buyer(&once).await;
    pat.buy(&once).await.is(409);
    pat.buy(&often).await.ok();
    pat.buy(&often).await.ok();
    seller.go_to("2028-04-01").await;
    assert_eq!(pat.paid().await, ["9.00", "5.00", "5.00"]);
    assert_eq!(pat.purchases().await.each("status"), ["active"; 3]);
}

#[tokio::test]
async fn each_product_and_the_credit_plans_are_billed_apart() {
    let shop = Shop::open().await;
    let (maps, tides) = (Seller::of(&shop).await, Seller::of(&shop).await);
    let pat = maps.buyer(&maps.monthly(1000).await).await;
    shop.go_to("2027-03-02").await;
    tides.known(&pat.id).buy(&tides.monthly(2000).await).await.ok();
    shop.go_to("2027-03-03").await;
    pat.subscribe(&shop.monthly("25").await).await.ok();
    pat.cancel().await.ok();
    shop.go_to("2027-04-03").await;
    assert_eq!(pat.paid().await, ["10.00", "20.00", "25.00", "20.00", "25.00"]);
}

#[tokio::test]
async fn without_auto_renew_a_purchase_expires_with_its_period() {
    let seller = Seller::open().await;
    let pat = seller.buyer_of(hybrid(1000, 10, json!({"autoRenew": false}))).await;
    pat.uses(110).await;
    seller.go_to("2027-04-30T23:59:59.999Z").await;
    assert!(pat.allowed().await);
    seller.go_to("2027-05-01").await;
    assert!(!pat.allowed().await);
    seller.go_to("2027-07-01").await;
    pat.purchase().await.has(json!({"status": "expired", "endDate": at("2027-05-01")}));
    assert_eq!(pat.statement().await, ["purchase 10.00 succeeded", "overage 1.00 succeeded"]);
}

#[tokio::test]
async fn access_expiry_cuts_the_last_period_short_and_its_fee_with_it() {
    let seller = Seller::open().await;
    let pat = seller.buyer_of(monthly(3100, json!({"accessExpiryDays": 40}))).await;
    let brief = seller.buyer_of(monthly(3000, json!({"accessExpiryDays": 10}))).await;
    seller.go_to("2027-05-10T23:59:59.999Z").await;
    assert!(pat.allowed().await);
    seller.go_to("2027-07-01").await;
    assert!(!pat.allowed().await);
    pat.purchase().await.has(json!({"status": "expired", "endDate": at("2027-05-11")}));
    assert_eq!(pat.paid().await, ["31.00", "10.00"]);
    assert_eq!(brief.paid().await, ["10.00"]);
}

#[tokio::test]
async fn a_one_time_purchase_with_access_expiry_costs_its_whole_price() {
    let seller = Seller::open().await;
    let pat = seller.buyer_of(one_time(900, json!({"accessExpiryDays": 7}))).await;
    seller.go_to("2027-04-08").await;
    assert_eq!(pat.status().await, "expired");
    assert!(!pat.allowed().await);
    assert_eq!(pat.paid().await, ["9.00"]);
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
