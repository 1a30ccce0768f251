//! An event's idempotency key is scoped to its customer, product and outcome.

use super::*;

/// Each way to send an event with a key.
#[derive(Clone, Copy, Debug)]
enum Route {
    Body,
    Header,
    Bulk,
}

const ROUTES: [Route; 3] = [Route::Body, Route::Header, Route::Bulk];

/// Sends 100 units under the key `job-1`, and gives the event's result.
async fn job(seller: &Seller, buyer: &Buyer, route: Route, fields: Value) -> Value {
    let event = buyer.body(merged(json!({"units": 100}), fields));
    let keyed = merged(event.clone(), json!({"idempotencyKey": "job-1"}));
    let reply = match route {
        Route::Body => seller.post("/v1/sdk/usages", keyed),
        Route::Header => seller.post("/v1/sdk/usages", event).header("Idempotency-Key", "job-1"),
        Route::Bulk => seller.post("/v1/sdk/usages/bulk", json!({"events": [keyed]})),
    };
    let answer = reply.header("Basalt-Strict", "true").await.ok();
    answer.pointer("/results/0").unwrap_or(&answer).clone()
}

#[tokio::test]
async fn a_job_that_failed_and_then_succeeded_is_billed_once() {
    for route in ROUTES {
        let seller = Seller::open().await;
        let pat = seller.buyer_of(post_paid(1_000, json!({}))).await;
        let failed = job(&seller, &pat, route, json!({"outcome": "fail"})).await;
        let succeeded = job(&seller, &pat, route, json!({})).await;
        for again in ROUTES {
            let repeat = job(&seller, &pat, again, json!({"outcome": "fail"})).await;
            assert_eq!(repeat["reference"], failed["reference"]);
            let repeat = job(&seller, &pat, again, json!({})).await;
            assert_eq!(repeat["reference"], succeeded["reference"]);
        }
        seller.go_to("2027-05-01").await;
        assert_eq!(pat.paid().await, ["10.00"], "{route:?}");
    }
}

#[tokio::test]
async fn one_key_counts_once_for_each_customer_and_product_even_at_once() {
    let maps = Seller::open().await;
    let search = Seller::of(&maps).await;
    let capped = || monthly(900, json!({"limit": 1000}));
    let (pat, sam) = (maps.buyer_of(capped()).await, maps.buyer_of(capped()).await);
    let searching = search.known(&pat.id);
    searching.buy(&search.plan(capped()).await).await.ok();

    let buyers = [&pat, &sam, &searching];
    let calls = ROUTES.repeat(3).into_iter().flat_map(|route| buyers.map(|buyer| (buyer, route)));
    join_all(calls.map(|(buyer, route)| job(&maps, buyer, route, json!({})))).await;
    assert_eq!(join_all(buyers.map(Buyer::remaining)).await, [900, 900, 900]);
}

#[tokio::test]
async fn a_scope_is_the_same_however_its_customer_and_product_are_named() {
    let seller = Seller::open().await;
    let pat = seller.buyer_of(monthly(900, json!({"limit": 1000}))).await;
    seller.patch(&pat.path, json!({"reference_id": "pat"})).await.ok();
    let by_purchase = json!({"productRef": null, "purchaseRef": pat.purchase().await["reference"]});
    job(&seller, &seller.customer().await, Route::Body, json!({})).await;
    for fields in [json!({}), json!({"customerRef": "pat"}), by_purchase] {
        job(&seller, &pat, Route::Body, fields).await;
    }
    assert_eq!(pat.remaining().await, 900);
}

#[tokio::test]
async fn in_one_bulk_each_scope_counts_once() {
    let seller = Seller::open().await;
    let plan = seller.plan(monthly(900, json!({"limit": 10}))).await;
    let (pat, sam) = (seller.buyer(&plan).await, seller.buyer(&plan).await);
    let events = [(&pat, "fail"), (&pat, "success"), (&sam, "success"), (&sam, "success")]
        .map(|(buyer, outcome)| buyer.body(json!({"idempotencyKey": "a", "outcome": outcome})));
    for inserted in [3, 0] {
        let answer = seller.post("/v1/sdk/usages/bulk", json!({"events": events})).await.ok();
        assert_eq!(answer["inserted"], inserted);
    }
    assert_eq!((pat.remaining().await, sam.remaining().await), (9, 9));
}

#[tokio::test]
async fn other_units_under_a_used_key_are_refused_or_in_a_bulk_doubtful() {
    let seller = Seller::open().await;
    let pat = seller.buyer_of(monthly(900, json!({"limit": 10}))).await;
    let keyed = |units: i64| pat.body(json!({"units": units, "idempotencyKey": "a"}));
    seller.post("/v1/sdk/usages", keyed(1)).await.ok();
    seller.post("/v1/sdk/usages", keyed(2)).await.fails(409);

    let events = json!({"events": [pat.body(json!({})), keyed(2)]});
    let bulk = || seller.post("/v1/sdk/usages/bulk", events.clone());
    bulk().header("Basalt-Strict", "true").await.names("events.1.idempotencyKey");
    assert_eq!(pat.remaining().await, 9);
    let results = bulk().await.ok()["results"].clone();
    assert!(results[0].get("warning").is_none());
    assert!(results[1]["warning"].text().contains("not counted"), "{results}");
    assert_eq!(pat.remaining().await, 8);
}

#[tokio::test]
async fn a_bulks_unknown_field_is_its_own_events_warning() {
    let seller = Seller::open().await;
    let pat = seller.buyer_of(monthly(900, json!({"limit": 10}))).await;
    let events = json!({"events": [pat.body(json!({})), pat.body(json!({"unit": 5}))]});
    let bulk = || seller.post("/v1/sdk/usages/bulk", events.clone());
    bulk().header("Basalt-Strict", "true").await.names("events.1.unit");
    let reply = bulk().await;
    assert_eq!(reply.header("basalt-ignored-fields"), Some("events.1.unit"));
    assert_eq!(reply.ok()["results"][1]["warning"], "unit is not a known field");
    assert_eq!(pat.remaining().await, 8);
}
