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
