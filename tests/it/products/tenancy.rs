//! Products, plans and purchases stay with their merchant.

use super::*;

/// A call of every product route with an id in its path, under both prefixes.
pub async fn fixtures(shop: &Shop) -> Vec<Fixture> {
    let mut fixtures = fixtures_under(shop, "/v1/sdk").await;
    fixtures.extend(fixtures_under(shop, "/sdk").await);
    fixtures
}

async fn fixtures_under(merchant: &Merchant, prefix: &str) -> Vec<Fixture> {
    let made = merchant.post("/v1/sdk/products/mcp/bootstrap", mcp::bootstrap_body()).await.is(201);
    let product = made["product"]["reference"].text();
    let seller = Seller { merchant: merchant.clone(), product: product.clone() };
    let plan = made["planMap"]["pro"]["reference"].text();
    let (pat, sam) = (seller.buyer(&plan).await, seller.customer().await);
    let purchase = pat.purchase().await["reference"].text();
    let intent = sam.intent(json!({"planRef": plan})).await.is(201)["processorPaymentId"].text();
    let session = pat.send("customers/customer-sessions", json!({})).await.is(201);

    let route = |route: &str, ids: &[&str]| {
        Fixture::new(&route.replacen(' ', &format!(" {prefix}"), 1), ids)
    };
    let rename = || json!({"name": "Renamed"});
    vec![
        route("GET /customers/{}", &[&pat.id]),
        route("PATCH /customers/{}", &[&pat.id]).body(rename()),
        route("GET /customers/{}/balance", &[&pat.id]),
        route("POST /customers/{}/credits", &[&pat.id]).body(json!({"credits": 5})),
        route("GET /customers/customer-sessions/{}", &[&session["sessionId"].text()]),
        route("GET /purchases/{}", &[&purchase]),
        route("GET /purchases/customer/{}", &[&pat.id]),
        route("GET /purchases/product/{}", &[&product]),
        route("POST /purchases/{}/cancel", &[&purchase]),
        route("POST /purchases/{}/reactivate", &[&purchase]),
        route("GET /payment-intents/{}", &[&intent]),
        route("POST /payment-intents/{}/process", &[&intent]).body(sam.body(json!({}))),
        route("POST /payment-intents/{}/business-details", &[&intent])
            .body(json!({"isBusiness": false})),
        route("GET /products/{}", &[&product]),
        route("PUT /products/{}", &[&product]).body(rename()),
        route("POST /products/{}/clone", &[&product]).body(rename()),
        route("PUT /products/{}/mcp/plans", &[&product]).body(json!({})),
        route("GET /products/{}/plans", &[&product]),
        route("POST /products/{}/plans", &[&product]).body(monthly(900, json!({}))),
        route("GET /products/{}/plans/{}", &[&product, &plan]),
        route("PUT /products/{}/plans/{}", &[&product, &plan]).body(rename()),
        route("DELETE /products/{}/plans/{}", &[&product, &plan]),
        route("DELETE /products/{}", &[&product]),
    ]
}

#[tokio::test]
async fn another_merchants_references_in_a_body_or_a_query_reach_nothing() {
    let (other, seller) = (Seller::open().await, Seller::open().await);
    let their_plan = other.plan(pre_paid(100, json!({"price": 500}))).await;
    let (theirs, own) = (other.buyer(&their_plan).await, seller.customer().await);
    theirs.grant(1_000).await;
    let before = theirs.profile().await;
    let plan = seller.monthly(900).await;

    let their_customer = json!({"customerRef": theirs.id, "planRef": plan});
    let their_product = json!({"productRef": other.product, "planRef": their_plan});
    for fields in [&their_customer, &their_product] {
        for route in ["limits", "checkout-sessions", "user-info"] {
            own.send(route, fields.clone()).await.fails(404);
        }
        own.intent(fields.clone()).await.fails(404);
    }
    own.buy(&their_plan).await.fails(404);
    own.send("customers/customer-sessions", their_customer.clone()).await.fails(404);
    own.send("activate", their_customer).await.fails(404);
    assert_eq!(own.send("activate", their_product).await.ok()["status"], "invalid");
    seller.get(&seller.plan_path(&their_plan)).await.fails(404);
    for route in ["auto-recharge", "payment-method"] {
        seller.get(&format!("/v1/sdk/{route}")).query("customerRef", &theirs.id).await.fails(404);
    }
    seller.get("/v1/sdk/customers").query("email", &before["email"].text()).await.fails(404);

    let event = seller.post("/v1/sdk/usages", theirs.body(json!({}))).await;
    assert!(event.status == 404 || event.body["creditDebit"]["debited"] == false, "{event:?}");
    assert_eq!((theirs.profile().await, theirs.credits().await), (before, 1_000));
}

#[tokio::test]
async fn lists_show_nothing_of_another_merchant() {
    let (other, stranger) = (Seller::open().await, Merchant::new().await);
    let pat = other.buyer(&other.monthly(900).await).await;
    pat.intent(json!({"planRef": other.monthly(1900).await})).await.is(201);
    for (route, list) in [
        ("products", "products"),
        ("purchases", "purchases"),
        ("payment-intents", "paymentIntents"),
    ] {
        let path = format!("/v1/sdk/{route}");
        assert_eq!(other.get(&path).await.ok()[list].items().len(), 1);
        assert_eq!(stranger.get(&path).await.ok()[list], json!([]));
    }
}

#[tokio::test]
async fn merchants_may_use_the_same_addresses_and_usage_keys() {
    for _ in 0..2 {
        let seller = Seller::open().await;
        seller.plan(monthly(0, json!({"default": true, "limit": 10}))).await;
        let customer = json!({"email": "pat@example.com", "externalRef": "u1"});
        seller.post("/v1/sdk/customers", customer).await.is(201);
        let pat = seller.known("u1");
        pat.send("usages", json!({"idempotencyKey": "first"})).await.ok();
        assert_eq!(pat.remaining().await, 9);
    }
}
