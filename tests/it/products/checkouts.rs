//! Checkout sessions and payment intents for product plans.

use super::*;

fn paying() -> Value {
    json!({"card": card::PAYS})
}

#[tokio::test]
async fn a_checkout_and_an_intent_fix_their_price_when_they_are_created() {
    let seller = Seller::open().await;
    let plan = seller.monthly(1900).await;
    let (pat, sam) = (seller.customer().await, seller.customer().await);
    let session = pat.session(&plan).await;
    let intent = sam.intent(json!({"planRef": plan})).await.is(201)["processorPaymentId"].text();
    seller.edit_plan(&plan, json!({"price": 9900})).await.ok();
    seller.complete(&session, paying()).await.ok();
    seller.complete(&intent, paying()).await.ok();
    seller.go_to("2027-05-01").await;
    assert_eq!(pat.paid().await, ["19.00", "19.00"]);
    assert_eq!(sam.paid().await, ["19.00", "19.00"]);
}

#[tokio::test]
async fn a_session_stays_open_until_it_is_paid_and_is_paid_once() {
    let seller = Seller::open().await;
    let pat = seller.customer().await;
    let session = pat.session(&seller.monthly(1900).await).await;
    seller.complete(&session, json!({})).await.refused("card_required");
    seller.complete(&session, json!({"card": card::DECLINES})).await.refused("card_declined");
    assert_eq!(pat.purchases().await, json!([]));
    let path = format!("/v1/checkout_sessions/{session}");
    assert_eq!(seller.get(&path).await.ok()["status"], "open");

    let completed = seller.complete(&session, paying()).await.ok();
    assert_eq!(completed["status"], "completed");
    assert_eq!(seller.complete(&session, paying()).await.ok(), completed);
    assert_eq!(pat.paid().await, ["19.00"]);
}

#[tokio::test]
async fn a_session_expires_after_an_hour() {
    let seller = Seller::open().await;
    let pat = seller.customer().await;
    let session = pat.session(&seller.monthly(1900).await).await;
    seller.go_to("2027-04-01T01:00").await;
    seller.complete(&session, paying()).await.error(409);
    assert!(pat.has_no_charge().await);
}

#[tokio::test]
async fn two_tabs_make_one_purchase_and_one_charge() {
    let seller = Seller::open().await;
    for terms in [monthly(1900, json!({})), one_time(1900, json!({}))] {
        let (plan, pat) = (seller.plan(terms).await, seller.customer().await);
        let tabs = [pat.session(&plan).await, pat.session(&plan).await];
        let replies = join_all(tabs.map(|tab| seller.complete(&tab, paying()).into_future())).await;
        let mut statuses: Vec<u16> = replies.iter().map(|reply| reply.status).collect();
        statuses.sort_unstable();
        assert_eq!(statuses, [200, 409]);
        assert_eq!(pat.purchases().await.each("status"), ["active"]);
        assert_eq!(pat.statement().await, ["purchase 19.00 succeeded"]);
    }
}

#[tokio::test]
async fn a_session_without_a_plan_sells_the_one_that_the_customer_picks() {
    let seller = Seller::open().await;
    let (plan, pat) = (seller.monthly(1900).await, seller.customer().await);
    seller.monthly(900).await;
    let session = pat.send("checkout-sessions", json!({})).await.is(201)["sessionId"].text();
    seller.complete(&session, paying()).await.invalid("plan_ref");
    seller.complete(&session, merged(paying(), json!({"plan_ref": plan}))).await.ok();
    assert_eq!(pat.paid().await, ["19.00"]);
}

#[tokio::test]
async fn a_session_needs_a_customer_a_product_and_a_web_address_to_return_to() {
    let pat = Seller::open().await.customer().await;
    for (field, value) in
        [("customerRef", Value::Null), ("productRef", Value::Null), ("returnUrl", json!("data:,x"))]
    {
        pat.send("checkout-sessions", json!({field: value})).await.names(field);
    }
}

#[tokio::test]
async fn processing_an_intent_reports_what_its_payment_bought() {
    let seller = Seller::open().await;
    let recurring = json!({"type": "recurring", "purchase": {"status": "active", "amount": 1900}});
    let once = json!({"type": "one-time", "oneTimePurchase": {
        "amount": 9900, "currency": "USD", "completedAt": at("2027-04-01"),
    }});
    for (terms, outcome) in
        [(monthly(1900, json!({})), recurring), (one_time(9900, json!({})), once)]
    {
        let (plan, pat) = (seller.plan(terms).await, seller.customer().await);
        let intent = pat.intent(json!({"planRef": plan})).await.is(201);
        assert_eq!(intent["status"], "requires_payment_method");
        let id = intent["processorPaymentId"].text();
        let process = || pat.send(&format!("payment-intents/{id}/process"), json!({}));
        assert_ne!(process().await.ok()["status"], "succeeded");
        assert_eq!(pat.purchases().await, json!([]));

        seller.complete(&id, paying()).await.ok();
        process().await.ok().has(merged(outcome, json!({"status": "succeeded"})));
        let read = seller.get(&format!("/v1/sdk/payment-intents/{id}")).await.ok();
        read.has(json!({"status": "succeeded", "amount": intent["amount"]}));
        assert_eq!(pat.paid().await.len(), 1);
    }
}

#[tokio::test]
async fn an_intents_amount_is_what_is_due_now() {
    let seller = Seller::open().await;
    let pat = seller.buyer_of(monthly(3000, json!({"prorationPolicy": "proportional"}))).await;
    let dearer = seller.plan(monthly(6000, json!({"setupFee": 500}))).await;
    seller.go_to("2027-04-11").await;
    let intent = pat.intent(json!({"planRef": dearer})).await.is(201);
    assert_eq!(intent["amount"], 4500);
    seller.go_to("2027-04-11T00:59").await;
    seller.complete(&intent["processorPaymentId"].text(), json!({})).await.ok();
    assert_eq!(pat.paid().await, ["30.00", "45.00"]);
}

#[tokio::test]
async fn an_intent_is_made_once_for_its_key() {
    let seller = Seller::open().await;
    let (plan, pat) = (seller.monthly(1900).await, seller.customer().await);
    let create = || pat.send("payment-intents", json!({"planRef": plan}));
    let first = create().header("Idempotency-Key", "once").await.is(201);
    assert_eq!(create().header("Idempotency-Key", "once").await.is(201), first);
    assert_eq!(seller.get("/v1/sdk/payment-intents").await.ok()["total"], 1);
}

#[tokio::test]
async fn a_live_merchant_cannot_sell_for_a_test_card() {
    let seller = Seller::of(&Server::shared().await.live_merchant().await).await;
    let (plan, pat) = (seller.monthly(1900).await, seller.customer().await);
    pat.buy_with(&plan, paying()).await.is(403);
    assert_eq!(pat.purchases().await, json!([]));
}
