//! Usage events: which of them count, in which period, and how often.

use chrono::Utc;

use super::*;

async fn buyer_of_100_units(seller: &Seller) -> Buyer {
    seller.buyer_of(monthly(900, json!({"limit": 100}))).await
}

#[tokio::test]
async fn only_the_units_of_successes_for_the_product_count() {
    let seller = Seller::open().await;
    let (pat, other) = (buyer_of_100_units(&seller).await, Seller::of(&seller).await);
    for event in [
        json!({}),
        json!({"units": 7, "outcome": "success", "actionType": "email"}),
        json!({"units": 2.0}),
        json!({"units": 0}),
        json!({"units": 9, "outcome": "fail"}),
        json!({"units": 9, "outcome": "paywall"}),
        json!({"units": 9, "productRef": null}),
        json!({"units": 9, "productRef": other.product}),
    ] {
        assert!(pat.send("usages", event).await.ok()["reference"].text().starts_with("usage_"));
    }
    assert_eq!(pat.remaining().await, 90);
    pat.send("usages", json!({"units": 1.5})).await.names("units");
}

#[tokio::test]
async fn a_sandbox_takes_timestamps_near_either_clock() {
    let seller = Seller::open().await;
    seller.go_to("2090-01-01").await;
    let pat = seller.customer().await;
    let stamped = |time: String| pat.send("usages", json!({"timestamp": time}));
    stamped(at("2089-12-31")).await.ok();
    stamped(Utc::now().to_rfc3339()).await.ok();
    stamped(at("2080-01-01")).await.names("timestamp");
}

#[tokio::test]
async fn an_idempotency_key_counts_once_in_the_body_or_the_header_and_at_once() {
    let seller = Seller::open().await;
    let pat = buyer_of_100_units(&seller).await;
    let in_body = || pat.send("usages", json!({"units": 3, "idempotencyKey": "a"}));
    let in_header = || pat.send("usages", json!({"units": 4})).header("Idempotency-Key", "b");
    for calls in [[(); 10].map(|()| in_body()), [(); 10].map(|()| in_header())] {
        let replies = join_all(calls.map(Call::into_future)).await;
        let references = replies.into_iter().map(Reply::ok).collect::<Value>().each("reference");
        assert!(references.iter().all(|reference| *reference == references[0]));
    }
    assert_eq!(pat.remaining().await, 93);

    seller.go_to("2027-05-01").await;
    in_body().await.ok();
    assert_eq!(pat.remaining().await, 100);
}

#[tokio::test]
async fn a_bulk_is_applied_in_order_across_customers() {
    let seller = Seller::open().await;
    let plan = seller.plan(pre_paid(100, json!({}))).await;
    let (pat, sam) = (seller.buyer(&plan).await, seller.buyer(&plan).await);
    pat.grant(500).await;
    sam.grant(500).await;
    let keyed = pat.body(json!({"units": 3, "idempotencyKey": "first"}));
    let events = [keyed.clone(), sam.body(json!({})), keyed, pat.body(json!({"units": 3}))];
    let answer = seller.post("/v1/sdk/usages/bulk", json!({"events": events})).await.ok();
    answer["results"].has(json!([
        {"creditDebit": {"debited": true, "amount": 300, "unitsRemaining": 2}},
        {"creditDebit": {"debited": true, "amount": 100, "unitsRemaining": 4}},
        {"creditDebit": {"debited": false, "reason": "duplicate"}},
        {"creditDebit": {"debited": true, "amount": 200}, "unbilledUnits": 1},
    ]));
    assert_eq!((pat.credits().await, sam.credits().await), (0, 400));
}

#[tokio::test]
async fn a_bulk_takes_a_thousand_events_and_none_if_one_is_bad() {
    let seller = Seller::open().await;
    let pat = seller.buyer_of(monthly(900, json!({"limit": 5000}))).await;
    let bulk = |events: Vec<Value>| seller.post("/v1/sdk/usages/bulk", json!({"events": events}));
    let event = pat.body(json!({}));
    bulk(vec![event.clone(), pat.body(json!({"units": -1}))]).await.names("events.1.units");
    bulk(vec![event.clone(); 1001]).await.names("events");
    assert_eq!(bulk(vec![event; 1000]).await.ok()["inserted"], 1000);
    assert_eq!(pat.remaining().await, 4000);
}

#[tokio::test]
async fn a_bulk_that_is_refused_for_an_ended_purchase_of_a_deleted_product_debits_nothing() {
    let seller = Seller::open().await;
    let other = Seller::of(&seller).await;
    let pat = buyer_of_100_units(&other).await;
    let ended = pat.purchase().await["reference"].text();
    pat.cancel_now().await.ok();
    other.delete(&other.product_path()).await.ok();
    let pat = seller.known(&pat.id);
    pat.grant(1000).await;
    pat.activate(&seller.plan(pre_paid(10, json!({}))).await).await;

    let events =
        [pat.body(json!({"units": 5})), json!({"customerRef": pat.id, "purchaseRef": ended})];
    let refusal = seller.post("/v1/sdk/usages/bulk", json!({"events": events})).await.fails(404);
    assert_eq!(refusal["errors"][0]["path"], json!(["events", "1", "productRef"]));
    assert_eq!(pat.credits().await, 1000);
}

#[tokio::test]
async fn a_bulk_can_be_repeated_after_its_customer_is_deleted_and_a_new_one_names_the_event() {
    let seller = Seller::open().await;
    let (pat, sam) = (seller.customer().await, seller.customer().await);
    let bulk = |key: &str| {
        let events = [pat.body(json!({})), sam.body(json!({"idempotencyKey": key}))];
        seller.post("/v1/sdk/usages/bulk", json!({"events": events}))
    };
    let first = bulk("once").await.ok();
    seller.delete(&format!("/v1/customers/{}", sam.id)).await.ok();

    let again = bulk("once").await.ok();
    assert_eq!(again["inserted"], 1);
    assert_eq!(again["results"][1]["reference"], first["results"][1]["reference"]);
    let refusal = bulk("new").await.fails(404);
    assert_eq!(refusal["errors"][0]["path"], json!(["events", "1", "customerRef"]));
}

#[tokio::test]
async fn an_event_that_debits_nothing_says_why() {
    let seller = Seller::open().await;
    let (pat, sam) = (buyer_of_100_units(&seller).await, seller.customer().await);
    for (buyer, fields, reason) in [
        (&pat, json!({}), "plan_not_credit_based"),
        (&pat, json!({"productRef": null}), "no_product_ref"),
        (&sam, json!({}), "no_active_purchase"),
    ] {
        let answer = buyer.send("usages", fields).await.ok();
        answer.has(json!({"success": true, "creditDebit": {"debited": false, "reason": reason}}));
    }
}

#[tokio::test]
async fn an_unknown_customer_is_refused_in_the_words_that_make_the_sdk_retry() {
    let nobody = Seller::open().await.known("cus_UNKNOWN1");
    let message = nobody.send("usages", json!({})).await.fails(404)["message"].text();
    assert!(message.contains("Customer not found"), "{message}");
}

#[tokio::test]
async fn meter_events_count_as_usage_of_the_requests_meter() {
    let seller = Seller::open().await;
    let pat = buyer_of_100_units(&seller).await;
    let event = |fields| pat.body(merged(json!({"meterName": "requests"}), fields));
    let single = |fields| seller.post("/v1/sdk/meter-events", event(fields));
    let bulk = |events| seller.post("/v1/sdk/meter-events/bulk", json!({"events": events}));
    single(json!({"value": 5, "properties": {"region": "eu"}})).await.ok();
    let answer = bulk([event(json!({})), event(json!({"value": 4}))]).await.ok();
    answer.has(json!({"success": true, "inserted": 2}));

    single(json!({"meterName": "litres"})).await.fails(400);
    single(json!({"customerRef": "cus_UNKNOWN1"})).await.fails(404);
    bulk([event(json!({})), event(json!({"customerRef": "cus_UNKNOWN1"}))]).await.fails(404);
    assert_eq!(pat.remaining().await, 90);
}

#[tokio::test]
async fn an_event_that_names_an_ended_purchase_is_still_recorded() {
    let seller = Seller::open().await;
    let pat = buyer_of_100_units(&seller).await;
    let old = pat.purchase().await["reference"].text();
    pat.send("usages", json!({"purchaseRef": old, "productRef": null})).await.ok();
    assert_eq!(pat.remaining().await, 99);

    pat.buy(&seller.plan(monthly(1900, json!({"limit": 500}))).await).await.ok();
    pat.send("usages", json!({"purchaseRef": old})).await.ok();
    assert_eq!(pat.remaining().await, 499);
}
