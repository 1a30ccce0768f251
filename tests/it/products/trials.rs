//! Trials: free until they end, and one for each customer and product.

use super::*;

fn trial(price: i64) -> Value {
    monthly(price, json!({"trialDays": 14}))
}

#[tokio::test]
async fn a_trial_charges_nothing_for_usage_or_setup_until_it_ends() {
    let seller = Seller::open().await;
    let pat = seller.buyer_of(hybrid(1000, 10, json!({"trialDays": 14, "setupFee": 500}))).await;
    pat.uses(500).await;
    pat.purchase().await.has(json!({"status": "trialing", "nextBillingDate": at("2027-04-15")}));
    let embedded = json!([{"status": "active", "billingStatus": "trialing"}]);
    pat.profile().await["purchases"].has(embedded);

    seller.go_to("2027-05-15").await;
    assert_eq!(pat.paid().await, ["15.00", "10.00"]);
    assert_eq!(pat.status().await, "active");
}

#[tokio::test]
async fn a_trial_of_a_pre_paid_plan_leaves_the_wallet_alone() {
    let seller = Seller::open().await;
    let pat = seller.buyer_of(pre_paid(100, json!({"trialDays": 14}))).await;
    assert!(pat.allowed().await);
    pat.grant(1_000).await;
    pat.uses(3).await;
    assert_eq!(pat.credits().await, 1_000);
    seller.go_to("2027-04-15").await;
    pat.uses(3).await;
    assert_eq!(pat.credits().await, 700);
}

#[tokio::test]
async fn a_paid_plans_trial_starts_only_through_a_checkout() {
    let seller = Seller::open().await;
    let plan = seller.plan(merged(trial(1900), json!({"default": true}))).await;
    let pat = seller.customer().await;
    assert!(!pat.allowed().await);
    let answer = pat.activate(&plan).await;
    assert_eq!(answer["status"], "payment_required");
    assert_eq!(pat.purchases().await, json!([]));
    seller.complete(&answer["checkoutSessionId"].text(), json!({})).await.ok();
    assert_eq!(pat.status().await, "trialing");
}

#[tokio::test]
async fn a_customer_gets_one_trial_for_each_product() {
    let seller = Seller::open().await;
    let pat = seller.buyer_of(trial(1900)).await;
    pat.cancel_now().await.ok();
    pat.buy(&seller.plan(trial(900)).await).await.ok();
    assert_eq!(pat.status().await, "active");

    let other = Seller::of(&seller).await;
    let there = other.known(&pat.id);
    there.buy(&other.plan(trial(2900)).await).await.ok();
    assert_eq!(there.status().await, "trialing");
    assert_eq!(pat.paid().await, ["9.00"]);
}

#[tokio::test]
async fn having_paid_for_a_product_forfeits_its_trial_but_a_free_plan_does_not() {
    let seller = Seller::open().await;
    let plan = seller.plan(trial(1900)).await;
    for (price, status) in [(500, "active"), (0, "trialing")] {
        let pat = seller.buyer(&seller.monthly(price).await).await;
        pat.cancel_now().await.ok();
        pat.buy(&plan).await.ok();
        assert_eq!(pat.status().await, status);
    }
}

#[tokio::test]
async fn without_a_card_a_trial_ends_suspended_until_one_is_saved() {
    let seller = Seller::open().await;
    let pat = seller.customer().await;
    pat.buy(&seller.plan(trial(1900)).await).await.ok();
    seller.go_to("2027-06-20").await;
    assert_eq!(pat.status().await, "suspended");
    assert!(!pat.allowed().await && pat.has_no_charge().await);

    pat.save_card(card::PAYS).await.ok();
    assert_eq!(pat.paid().await, ["19.00"]);
    pat.purchase().await.has(json!({"status": "active", "nextBillingDate": at("2027-07-20")}));
    assert!(pat.allowed().await);
}

#[tokio::test]
async fn a_free_plans_trial_needs_no_card() {
    let seller = Seller::open().await;
    let pat = seller.customer().await;
    assert_eq!(pat.activate(&seller.plan(trial(0)).await).await["status"], "activated");
    seller.go_to("2027-04-15").await;
    assert_eq!(pat.status().await, "active");
}

#[tokio::test]
async fn a_trial_ended_at_once_stops_access_and_is_never_charged() {
    let seller = Seller::open().await;
    let pat = seller.buyer_of(hybrid(1900, 10, json!({"trialDays": 14}))).await;
    seller.go_to("2027-04-05").await;
    pat.uses(900).await;
    pat.cancel_now().await.ok();
    assert!(!pat.allowed().await);
    pat.purchase().await.has(json!({"status": "cancelled", "endDate": at("2027-04-05")}));
    seller.go_to("2028-04-01").await;
    assert!(pat.has_no_charge().await);
}

#[tokio::test]
async fn a_trial_is_cancelled_without_notice() {
    let seller = Seller::open().await;
    let pat = seller.buyer_of(merged(trial(1900), json!({"cancellationNoticeDays": 30}))).await;
    seller.go_to("2027-04-14T23:59").await;
    pat.cancel().await.ok();
    assert!(pat.allowed().await);
    seller.go_to("2027-06-01").await;
    pat.purchase().await.has(json!({"status": "cancelled", "endDate": at("2027-04-15")}));
    assert!(pat.has_no_charge().await);
}

#[tokio::test]
async fn leaving_a_trial_for_another_plan_is_immediate() {
    let seller = Seller::open().await;
    let pat = seller.buyer_of(merged(trial(1900), json!({"prorationPolicy": "none"}))).await;
    let cheaper = seller.plan(trial(900)).await;
    seller.go_to("2027-04-05").await;
    pat.buy(&cheaper).await.ok();
    assert_eq!(pat.plan().await, cheaper);
    seller.go_to("2027-05-04").await;
    assert_eq!(pat.paid().await, ["9.00"]);
}

#[tokio::test]
async fn a_trials_days_ignore_the_local_time_zone() {
    let database = Database::new().await;
    let zone = "do $$ begin execute format('alter database %I set timezone to %L', \
                current_database(), 'America/Los_Angeles'); end $$";
    database.execute(zone).await.expect("the zone is set");
    let server = database.serve_with(&[], &[("TZ", "America/Los_Angeles")]).await;
    let seller = Seller::of(&server.merchant().await).await;
    seller.post("/v1/test_clock", json!({"now": "2027-03-01T23:30:00-08:00"})).await.ok();
    let pat = seller.buyer_of(monthly(1900, json!({"trialDays": 30}))).await;

    seller.go_to("2027-04-01T07:29:59.999Z").await;
    assert!(pat.has_no_charge().await);
    seller.go_to("2027-04-02").await;
    pat.payments().await.has(json!([{"amount": "19.00", "created_at": at("2027-04-01T07:30")}]));
}

#[tokio::test]
async fn a_suspended_customer_who_checks_out_pays_for_that_plan_alone() {
    let seller = Seller::open().await;
    let (tried, other) = (seller.plan(trial(1900)).await, seller.monthly(900).await);
    let (pat, sam) = (seller.customer().await, seller.customer().await);
    pat.buy(&tried).await.ok();
    sam.buy(&tried).await.ok();
    seller.go_to("2027-04-20").await;
    for (buyer, plan, fee) in [(pat, tried, "19.00"), (sam, other, "9.00")] {
        buyer.buy_with(&plan, json!({"card": card::PAYS})).await.ok();
        assert_eq!(buyer.paid().await, [fee]);
        buyer.purchase().await.has(json!({"status": "active", "planRef": plan}));
    }
}
