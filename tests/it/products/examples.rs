//! The four plans of the vendor's documentation, each bought and billed for three periods.

use super::*;

fn recurring_example() -> Value {
    json!({
        "type": "recurring", "price": 1900, "currency": "USD", "billingCycle": "monthly",
        "trialDays": 14, "autoRenew": true,
        "features": {"api_access": true, "priority_support": true},
    })
}

fn usage_example() -> Value {
    json!({
        "type": "usage-based", "price": 0, "billingModel": "post-paid", "billingCycle": "monthly",
        "measures": "requests", "creditsPerUnit": 10, "freeUnits": 100, "limit": 10000,
    })
}

pub fn hybrid_example() -> Value {
    json!({
        "type": "hybrid", "basePrice": 4900, "currency": "USD", "billingCycle": "monthly",
        "measures": "requests", "limit": 1000, "freeUnits": 0, "creditsPerUnit": 5,
        "overagePolicy": {"allowOverage": true, "overageRate": 8, "maxOverage": 5000},
        "usageTiers": [
            {"name": "Standard", "minUsage": 0, "maxUsage": 500, "creditsPerUnit": 5},
            {"name": "High Volume", "minUsage": 501, "maxUsage": 2000, "creditsPerUnit": 3},
            {"name": "Enterprise", "minUsage": 2001, "creditsPerUnit": 1},
        ],
    })
}

fn one_time_example() -> Value {
    json!({
        "type": "one-time", "price": 9900, "currency": "USD",
        "fulfillment": {"type": "digital", "deliveryMethod": "instant"},
    })
}

#[tokio::test]
async fn each_example_is_accepted_as_written_and_reads_back() {
    let seller = Seller::open().await;
    let plans = format!("/sdk/products/{}/plans", seller.product);
    for example in [recurring_example(), usage_example(), hybrid_example(), one_time_example()] {
        let plan = seller.post(&plans, example.clone()).await.is(201);
        plan.has(example);
        plan.has(json!({"status": "active", "requiresPayment": true, "currency": "USD"}));
        assert_eq!(seller.get(&format!("{plans}/{}", plan["reference"].text())).await.ok(), plan);
    }
}

#[tokio::test]
async fn the_hybrid_example_adds_tiered_overage_to_each_renewal() {
    let seller = Seller::open().await;
    let pat = seller.buyer_of(hybrid_example()).await;
    pat.uses(3_500).await;
    pat.purchase().await["usage"].has(json!({
        "used": 3_500, "overageUnits": 2_500, "overageCredits": 7_500, "overageCost": 75,
    }));

    seller.go_to("2027-05-01").await;
    pat.uses(900).await;
    seller.go_to("2027-06-01").await;
    // 5,000 over, the most allowed: 500 × 5 + 1,500 × 3 + 3,000 × 1 credits.
    pat.overuses(7_000, 1_000, "limit_reached").await;
    seller.go_to("2027-07-01").await;
    assert_eq!(
        pat.statement().await,
        [
            "purchase 49.00 succeeded",
            "renewal 49.75 succeeded",
            "renewal 49.00 succeeded",
            "renewal 50.00 succeeded",
        ]
    );
}

#[tokio::test]
async fn the_one_time_example_is_charged_once_and_lasts() {
    let seller = Seller::open().await;
    let pat = seller.buyer_of(one_time_example()).await;
    seller.go_to("2027-07-01").await;
    assert_eq!(pat.statement().await, ["purchase 99.00 succeeded"]);
    pat.purchase().await.has(json!({"status": "active", "amount": 9900, "isRecurring": false}));
    assert!(pat.allowed().await);
}
