//! The limits check, the caps that it applies, and enrolment in the default plan.

use super::*;

fn free_default(fields: Value) -> Value {
    monthly(0, merged(json!({"default": true}), fields))
}

#[tokio::test]
async fn a_check_answers_for_its_units_and_spends_nothing() {
    let seller = Seller::open().await;
    let plan = seller.plan(monthly(900, json!({"limit": 10}))).await;
    let pat = seller.buyer(&plan).await;
    pat.uses(4).await;
    for (units, allowed) in [(6, true), (7, false), (6, true)] {
        let answer = pat.check(json!({"units": units})).await;
        answer.has(json!({"withinLimits": allowed, "remaining": 6, "plan": plan}));
        assert!(answer.get("creditBalance").is_none() && answer.get("checkoutUrl").is_none());
    }
    seller.go_to("2027-05-01").await;
    assert_eq!(pat.remaining().await, 10);
}

#[tokio::test]
async fn a_check_needs_a_known_customer_and_product() {
    let pat = Seller::open().await.customer().await;
    for field in ["customerRef", "productRef"] {
        pat.send("limits", json!({field: null})).await.names(field);
        pat.send("limits", json!({field: "unknown"})).await.fails(404);
    }
    pat.send("limits", json!({"units": -1})).await.names("units");
}

#[tokio::test]
async fn the_cap_is_the_limit_or_on_a_free_plan_the_free_units() {
    let seller = Seller::open().await;
    for (plan, cap) in [
        (monthly(0, json!({"limit": 20, "freeUnits": 5})), 20),
        (monthly(0, json!({"limit": 0, "freeUnits": 5})), 5),
        (monthly(0, json!({"freeUnits": 0})), -1),
        (json!({"type": "usage-based", "freeUnits": 5}), 5),
        (monthly(900, json!({"freeUnits": 5})), -1),
        (monthly(900, json!({"limit": 0})), -1),
        (post_paid(10, json!({"limit": 20, "freeUnits": 5})), 20),
        (post_paid(10, json!({"limit": 0, "freeUnits": 5})), -1),
    ] {
        let pat = seller.buyer_of(plan.clone()).await;
        assert_eq!(pat.remaining().await, cap, "{plan}");
        assert_eq!(pat.may_use(21).await, cap == -1, "{plan}");
    }
}

#[tokio::test]
async fn max_transactions_caps_the_events_of_a_period() {
    let seller = Seller::open().await;
    let pat = seller.buyer_of(post_paid(100, json!({"limits": {"maxTransactions": 2}}))).await;
    pat.uses(50).await;
    pat.send("usages", json!({"outcome": "fail"})).await.ok();
    assert!(pat.may_use(500).await);
    pat.uses(50).await;
    pat.check(json!({})).await.has(json!({"withinLimits": false, "remaining": 0}));
    pat.overuses(50, 50, "limit_reached").await;
    seller.go_to("2027-05-01").await;
    assert!(pat.allowed().await);
    assert_eq!(pat.paid().await, ["1.00"]);
}

#[tokio::test]
async fn max_usage_caps_a_customers_units_on_the_plan_for_ever() {
    let seller = Seller::open().await;
    let plan =
        seller.plan(post_paid(100, json!({"limit": 100, "limits": {"maxUsage": 150}}))).await;
    let pat = seller.buyer(&plan).await;
    assert_eq!(pat.remaining().await, 100);
    pat.uses(90).await;
    seller.go_to("2027-05-01").await;
    assert_eq!(pat.remaining().await, 60);
    pat.cancel_now().await.ok();
    seller.go_to("2027-07-01").await;
    pat.buy(&plan).await.ok();
    pat.overuses(70, 10, "limit_reached").await;
    seller.go_to("2027-08-01").await;
    assert!(!pat.allowed().await);
    assert_eq!(pat.paid().await, ["0.90", "0.60"]);
}

#[tokio::test]
async fn a_one_time_purchases_caps_never_refill_but_each_purchase_has_its_own() {
    for limits in [json!({"maxUsage": 1}), json!({"maxTransactions": 1})] {
        let seller = Seller::open().await;
        let plan = seller.plan(one_time(500, json!({"isRecurring": true, "limits": limits}))).await;
        let pat = seller.buyer(&plan).await;
        pat.uses(1).await;
        seller.go_to("2028-04-01").await;
        assert!(!pat.allowed().await, "{limits}");
        pat.buy(&plan).await.ok();
        assert!(pat.allowed().await, "{limits}");
    }
}

#[tokio::test]
async fn usage_goes_to_the_first_purchase_with_room_paid_then_one_time_then_free() {
    let seller = Seller::open().await;
    let pack = seller.plan(one_time(500, json!({"limits": {"maxUsage": 2}}))).await;
    let paid = seller.plan(monthly(900, json!({"limit": 2}))).await;
    let free = seller.plan(monthly(0, json!({"limit": 2}))).await;
    for (running, order) in [(&paid, [&paid, &pack]), (&free, [&pack, &free])] {
        let pat = seller.buyer(&pack).await;
        pat.buy(running).await.ok();
        for plan in order {
            pat.check(json!({})).await.has(json!({"withinLimits": true, "plan": plan}));
            pat.uses(2).await;
        }
        assert!(!pat.allowed().await);
        pat.purchases().await.has(json!([{"usage": {"used": 2}}, {"usage": {"used": 2}}]));
    }
}

#[tokio::test]
async fn a_check_or_an_event_enrols_a_customer_in_a_free_default_plan_once() {
    let seller = Seller::open().await;
    let plan = seller.plan(free_default(json!({"freeUnits": 50}))).await;
    let (pat, sam) = (seller.customer().await, seller.customer().await);
    assert_eq!(join_all((0..10).map(|_| pat.remaining())).await, [50; 10]);
    join_all((0..10).map(|_| sam.uses(2))).await;
    for (buyer, used) in [(pat, 0), (sam, 20)] {
        buyer.purchases().await.has(json!([{"planRef": plan, "usage": {"used": used}}]));
    }
}

#[tokio::test]
async fn a_customer_whose_paid_plan_ends_falls_back_to_the_free_default() {
    let seller = Seller::open().await;
    let free = seller.plan(free_default(json!({"freeUnits": 5}))).await;
    let pat = seller.buyer(&seller.monthly(900).await).await;
    pat.cancel().await.ok();
    seller.go_to("2027-05-01").await;
    pat.check(json!({})).await.has(json!({"withinLimits": true, "remaining": 5, "plan": free}));
}

#[tokio::test]
async fn nobody_is_enrolled_again_once_their_access_has_expired() {
    let seller = Seller::open().await;
    seller.plan(free_default(json!({"accessExpiryDays": 7}))).await;
    let pat = seller.customer().await;
    assert!(pat.allowed().await);
    seller.go_to("2027-04-08").await;
    pat.uses(1).await;
    assert!(!pat.allowed().await);
    assert_eq!(pat.purchases().await.each("status"), ["expired"]);
}

#[tokio::test]
async fn only_an_active_default_plan_that_needs_no_payment_enrols() {
    let default = json!({"default": true});
    for plan in [
        monthly(0, json!({})),
        free_default(json!({"status": "inactive"})),
        monthly(900, default.clone()),
        pre_paid(10, default.clone()),
        post_paid(10, default),
    ] {
        let seller = Seller::open().await;
        seller.plan(plan.clone()).await;
        let pat = seller.customer().await;
        pat.uses(1).await;
        pat.check(json!({})).await.has(json!({"withinLimits": false, "remaining": 0}));
        assert_eq!(pat.purchases().await, json!([]), "{plan}");
    }
}

#[tokio::test]
async fn a_denial_offers_the_plans_and_on_request_a_checkout_that_works() {
    let seller = Seller::open().await;
    let plan = seller.plan(monthly(900, json!({"default": true}))).await;
    let pat = seller.customer().await;
    let denial = pat.check(json!({})).await;
    denial.has(json!({
        "activationRequired": true, "product": {"reference": seller.product, "name": "Maps"},
        "plans": [{
            "reference": plan, "type": "recurring", "price": 900, "currency": "USD",
            "requiresPayment": true,
        }],
    }));
    assert!(denial.get("plan").is_none() && denial.get("checkoutSessionId").is_none());

    let denial = pat.check(json!({"includeCheckoutSession": true})).await;
    assert!(denial["checkoutUrl"].text().starts_with(&seller.url()));
    let answers = json!({"plan_ref": plan, "card": card::PAYS});
    seller.complete(&denial["checkoutSessionId"].text(), answers).await.ok();
    assert!(pat.allowed().await);
}

#[tokio::test]
async fn denials_share_a_checkout_while_it_is_fresh_open_and_sells_the_same() {
    let seller = Seller::open().await;
    let plan = seller.monthly(900).await;
    let (pat, sam) = (seller.customer().await, seller.customer().await);
    let remedy = async |buyer: &Buyer| {
        buyer.check(json!({"includeCheckoutSession": true})).await["checkoutSessionId"].text()
    };
    let first = remedy(&pat).await;
    seller.go_to("2027-04-01T00:30").await;
    assert_eq!(remedy(&pat).await, first);
    assert_ne!(remedy(&sam).await, first);

    seller.go_to("2027-04-01T00:31").await;
    let second = remedy(&pat).await;
    assert_ne!(second, first);
    seller.edit_plan(&plan, json!({"price": 1200})).await.ok();
    let third = remedy(&pat).await;
    assert_ne!(third, second);

    seller.complete(&third, json!({"card": card::PAYS})).await.ok();
    assert_eq!(pat.paid().await, ["12.00"]);
    pat.cancel_now().await.ok();
    assert_ne!(remedy(&pat).await, third);
}
