//! Usage that is billed at the end of a period: post-paid and hybrid plans.

use super::*;

async fn overage_credits(buyer: &Buyer) -> Value {
    buyer.purchase().await["usage"]["overageCredits"].clone()
}

#[tokio::test]
async fn a_plan_that_bills_afterwards_needs_a_saved_card() {
    let seller = Seller::open().await;
    for terms in [post_paid(10, json!({})), hybrid(0, 10, json!({}))] {
        let (plan, pat) = (seller.plan(terms).await, seller.customer().await);
        assert_eq!(pat.activate(&plan).await["status"], "payment_required");
        pat.buy(&plan).await.refused("card_required");
        assert_eq!(pat.purchases().await, json!([]));
        pat.buy_with(&plan, json!({"card": card::PAYS})).await.ok();
        assert!(pat.allowed().await && pat.has_no_charge().await);
    }
}

#[tokio::test]
async fn usage_in_the_last_millisecond_gets_its_last_charge() {
    let seller = Seller::open().await;
    seller.go_to("2027-04-01T15:00").await;
    let plan = seller.plan(post_paid(1_000, json!({}))).await;
    let (leaving, staying) = (seller.buyer(&plan).await, seller.buyer(&plan).await);
    leaving.cancel().await.ok();
    seller.go_to("2027-05-01T14:59:59.999Z").await;
    leaving.uses(10).await;
    staying.uses(10).await;

    seller.go_to("2027-05-01T15:00").await;
    staying.uses(1).await;
    assert_eq!(leaving.statement().await, ["overage 1.00 succeeded"]);
    assert_eq!(leaving.status().await, "cancelled");
    assert_eq!(staying.paid().await, ["1.00"]);
    let usage = json!({"used": 1, "periodStart": at("2027-05-01T15:00")});
    staying.purchase().await["usage"].has(usage);
}

#[tokio::test]
async fn tiers_cost_the_same_however_usage_is_grouped() {
    let seller = Seller::open().await;
    let plan = seller.plan(examples::hybrid_example()).await;
    let (pat, sam) = (seller.buyer(&plan).await, seller.buyer(&plan).await);
    for (units, credits) in [(1_000, 0), (499, 2_495), (2, 2_503), (1_500, 7_001)] {
        pat.uses(units).await;
        assert_eq!(overage_credits(&pat).await, credits);
    }
    sam.uses(1_000 + 2_001).await;
    assert_eq!(overage_credits(&sam).await, 7_001);
}

#[tokio::test]
async fn overage_is_priced_by_tiers_or_the_overage_rate_or_the_unit_rate() {
    let seller = Seller::open().await;
    let rate = json!({"overagePolicy": {"overageRate": 300}});
    let tiers = json!({"usageTiers": [{"name": "All", "minUsage": 0, "creditsPerUnit": 700}]});
    for (fields, credits) in [(json!({}), 100), (rate.clone(), 300), (merged(rate, tiers), 700)] {
        let pat = seller.buyer_of(hybrid(1000, 10, fields)).await;
        pat.uses(11).await;
        assert_eq!(overage_credits(&pat).await, credits);
    }
}

#[tokio::test]
async fn a_hybrid_plans_free_units_add_to_those_included() {
    let seller = Seller::open().await;
    let pat = seller.buyer_of(hybrid(1000, 100, json!({"freeUnits": 20}))).await;
    pat.uses(125).await;
    assert_eq!(pat.remaining().await, -1);
    seller.go_to("2027-05-01").await;
    assert_eq!(pat.paid().await, ["10.00", "10.05"]);
}

#[tokio::test]
async fn the_overage_policy_caps_what_is_allowed_and_billed() {
    for (policy, cap, renewal) in
        [(json!({"allowOverage": false}), 100, "10.00"), (json!({"maxOverage": 30}), 130, "10.30")]
    {
        let seller = Seller::open().await;
        let pat = seller.buyer_of(hybrid(1000, 100, json!({"overagePolicy": policy}))).await;
        assert_eq!(pat.remaining().await, cap);
        pat.overuses(200, 200 - cap, "limit_reached").await;
        assert!(!pat.allowed().await);
        seller.go_to("2027-05-01").await;
        assert_eq!(pat.paid().await, ["10.00", renewal]);
        assert_eq!(pat.remaining().await, cap);
    }
}

#[tokio::test]
async fn the_billing_strategy_joins_or_orders_fee_and_usage() {
    for (strategy, lines) in [
        (Value::Null, vec![vec!["10.00", "2.00"]]),
        (json!("combined"), vec![vec!["10.00", "2.00"]]),
        (json!("recurring_first"), vec![vec!["10.00"], vec!["2.00"]]),
        (json!("usage_first"), vec![vec!["2.00"], vec!["10.00"]]),
    ] {
        let seller = Seller::open().await;
        let pat = seller.buyer_of(hybrid(1000, 100, json!({"billingStrategy": strategy}))).await;
        pat.uses(300).await;
        seller.go_to("2027-05-01").await;
        let payments = pat.payments().await;
        let renewal = payments.items()[1..].iter().map(|charge| charge["lines"].each("amount"));
        assert_eq!(renewal.collect::<Vec<_>>(), lines, "{strategy}");
    }
}

#[tokio::test]
async fn a_charge_below_the_card_minimum_waits_for_the_next_period() {
    let seller = Seller::open().await;
    let alone = seller.buyer_of(post_paid(100, json!({}))).await;
    let apart = seller.buyer_of(hybrid(1000, 0, json!({"billingStrategy": "usage_first"}))).await;
    for (units, then) in [(49, "2027-05-01"), (1, "2027-06-01")] {
        alone.uses(units).await;
        apart.uses(units).await;
        seller.go_to(then).await;
        assert_eq!(alone.status().await, "active");
    }
    alone.charges().await.has(json!([{"amount": "0.50", "created_at": at("2027-06-01")}]));
    assert_eq!(apart.paid().await, ["10.00", "10.00", "0.50", "10.00"]);
}

#[tokio::test]
async fn parts_of_a_cent_are_carried_and_never_rounded() {
    let seller = Seller::open().await;
    let pat = seller.buyer_of(post_paid(1, json!({}))).await;
    for then in ["2027-05-01", "2027-06-01", "2027-07-01"] {
        pat.uses(10_060).await;
        seller.go_to(then).await;
    }
    assert_eq!(pat.paid().await, ["1.00", "1.01", "1.00"]);
}

#[tokio::test]
async fn usage_too_small_for_a_last_charge_is_written_off() {
    let seller = Seller::open().await;
    let pat = seller.buyer_of(post_paid(100, json!({}))).await;
    pat.uses(49).await;
    pat.cancel_now().await.ok();
    assert!(pat.has_no_charge().await);
    assert_eq!(pat.entries().await, ["usage owed 0.49", "write_off owed -0.49"]);
}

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

#[tokio::test]
async fn unused_free_units_roll_over_into_the_allowance_and_the_cap() {
    let seller = Seller::open().await;
    let terms = |rollover: bool| {
        post_paid(100, json!({"freeUnits": 100, "limit": 500, "rolloverUnusedUnits": rollover}))
    };
    let (pat, sam) = (seller.buyer_of(terms(true)).await, seller.buyer_of(terms(false)).await);
    pat.uses(30).await;
    sam.uses(30).await;
    seller.go_to("2027-06-01").await;
    assert_eq!((pat.remaining().await, sam.remaining().await), (500 + 70 + 100, 500));
    pat.uses(400).await;
    sam.uses(400).await;
    seller.go_to("2027-07-01").await;
    assert_eq!(pat.paid().await, ["1.30"]);
    assert_eq!(sam.paid().await, ["3.00"]);
    assert_eq!(pat.remaining().await, 500);
}

#[tokio::test]
async fn unused_included_units_roll_over_and_end_with_the_purchase() {
    let seller = Seller::open().await;
    let fields = json!({"rolloverUnusedUnits": true, "overagePolicy": {"allowOverage": false}});
    let plan = seller.plan(hybrid(1000, 100, fields)).await;
    let pat = seller.buyer(&plan).await;
    pat.uses(40).await;
    seller.go_to("2027-05-01").await;
    assert_eq!(pat.remaining().await, 160);
    pat.cancel_now().await.ok();
    pat.buy(&plan).await.ok();
    assert_eq!(pat.remaining().await, 100);
}
