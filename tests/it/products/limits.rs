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
