//! What the `solvapay` format says, and when.

use std::collections::BTreeSet;

use super::receiver::Endpoint;
use crate::support::*;

async fn solvapay(merchant: &Merchant, events: &[&str]) -> Endpoint {
    Endpoint::of(merchant, json!({"format": "solvapay", "events": events})).await
}

/// Makes a product with one plan, and a customer. Gives the three references.
async fn on_sale(merchant: &Merchant, plan: Value) -> [String; 3] {
    let product = merchant.post("/v1/sdk/products", json!({"name": "Search"})).await;
    let product = product.body["reference"].text();
    let plan = merchant.post(&format!("/v1/sdk/products/{product}/plans"), plan).await;
    let customer = merchant.post("/v1/sdk/customers", json!({"email": "pat@example.com"})).await;
    [product, plan.body["reference"].text(), customer.body["reference"].text()]
}

fn objects(sent: &Value, name: &str) -> Vec<Value> {
    let named = sent.items().iter().filter(|event| event["type"] == name);
    named.map(|event| event["data"]["object"].clone()).collect()
}

#[tokio::test]
async fn a_sale_is_told_from_the_product_to_the_renewal() {
    let shop = Shop::open().await;
    let (endpoint, lava) = (solvapay(&shop, &[]).await, Endpoint::of(&shop, json!({})).await);
    let monthly =
        json!({"name": "Pro", "type": "recurring", "price": 1900, "billingCycle": "monthly"});
    let [product, plan, customer] = on_sale(&shop, monthly).await;
    let order = json!({"customerRef": customer, "productRef": product, "planRef": plan});
    let session = shop.post("/v1/sdk/checkout-sessions", order).await.body;
    shop.complete(&session["sessionId"].text(), json!({"card": card::DECLINES_LATER})).await.ok();
    shop.go_to("2027-04-01").await;

    let sent = endpoint.settled().await;
    let of_the_sale = json!({"customer": customer, "product": product, "plan": plan, "amount": 1900, "currency": "USD"});
    let expected = [
        ("product.created", json!({"id": product, "name": "Search"})),
        ("plan.created", json!({"id": plan, "product": product, "price": 1900})),
        (
            "customer.created",
            json!({"id": customer, "reference": customer, "email": "pat@example.com", "status": "active"}),
        ),
        (
            "checkout_session.created",
            json!({"session_id": session["sessionId"], "url": session["checkoutUrl"], "status": "open"}),
        ),
        ("checkout_session.completed", merged(of_the_sale.clone(), json!({"status": "completed"}))),
        ("payment.succeeded", merged(of_the_sale.clone(), json!({"failure_reason": null}))),
        (
            "purchase.created",
            merged(of_the_sale.clone(), json!({"status": "active", "billingCycle": "monthly"})),
        ),
        ("purchase.renewed", of_the_sale.clone()),
        ("payment.failed", merged(of_the_sale.clone(), json!({"failure_reason": "card_declined"}))),
        ("purchase.past_due", merged(of_the_sale, json!({"status": "past_due"}))),
    ];
    for (name, object) in expected {
        json!({name: objects(&sent, name)}).has(json!({name: [object]}));
    }
    let first_of_march = 1_803_859_200;
    let created = sent.items().iter().find(|event| event["type"] == "customer.created").unwrap();
    created.has(json!({"created": first_of_march, "livemode": false, "data": {"previous_attributes": null}}));
    assert_eq!(
        lava.settled().await.each("event"),
        ["customer.created", "customer.updated", "charge.succeeded", "charge.declined"]
    );

    let listed = shop.list("/v1/events?format=solvapay").await;
    assert_eq!(BTreeSet::from_iter(listed.each("event_id")), BTreeSet::from_iter(sent.each("id")));
}

#[tokio::test]
async fn a_checkout_that_nobody_completes_is_told_once_as_expired() {
    let server = Server::own(&["--allow-private-webhooks"]).await;
    let shop = Shop::open_on(&server).await;
    let endpoint = solvapay(&shop, &["checkout_session.expired"]).await;
    let once = json!({"name": "Once", "type": "one-time", "price": 500});
    let [product, plan, customer] = on_sale(&shop, once).await;
    let order = json!({"customerRef": customer, "productRef": product, "planRef": plan});
    let open = async || shop.post("/v1/sdk/checkout-sessions", order.clone()).await.is(201);
    let (abandoned, paid) = (open().await, open().await);
    shop.complete(&paid["sessionId"].text(), json!({"card": card::PAYS})).await.ok();

    shop.go_to("2027-03-01T00:59").await;
    assert_eq!(endpoint.settled().await, json!([]));
    shop.go_to("2027-03-02").await;
    shop.settle().await;
    let object = json!({"session_id": abandoned["sessionId"], "status": "expired"});
    let expired = json!({"created_at": at("2027-03-01T01:00"), "data": {"object": object}});
    endpoint.settled().await.has(json!([expired]));

    // With no jump of the clock to do it, the worker does.
    let top_up = json!({"customerRef": customer, "purpose": "credit_topup"});
    shop.post("/v1/sdk/checkout-sessions", top_up).await.is(201);
    let an_hour_old =
        "UPDATE checkouts SET expires_at = created_at WHERE created_at > '2027-03-01T12:00Z'";
    server.database.execute(an_hour_old).await.unwrap();
    eventually("it is told", async || endpoint.accepted().items().len() == 2).await;
}

#[tokio::test]
async fn merged_usage_and_debits_add_up_to_what_happened() {
    let shop = Shop::open().await;
    let endpoint = solvapay(&shop, &["usage.recorded", "customer.credit.debited"]).await;
    let metered = json!({"name": "Metered", "type": "usage-based", "billingModel": "pre-paid", "creditsPerUnit": 100});
    let [product, plan, customer] = on_sale(&shop, metered).await;
    let granted = shop
        .post(&format!("/v1/sdk/customers/{customer}/credits"), json!({"credits": 10_000}))
        .await;
    let order = json!({"customerRef": customer, "productRef": product, "planRef": plan});
    let activated = shop.post("/v1/sdk/activate", order).await;
    assert!(granted.status < 300 && activated.status < 300, "{} {}", granted.text, activated.text);

    let total = |name, field: &str| -> i64 {
        objects(&endpoint.accepted(), name).iter().map(|it| it[field].as_i64().unwrap()).sum()
    };
    let usage = json!({"customerRef": customer, "productRef": product, "units": 2});
    for round in [1, 2] {
        join_all((0..20).map(|_| shop.post("/v1/sdk/usages", usage.clone()).into_future())).await;
        eventually("all usage is told", async || total("usage.recorded", "events") >= round * 20)
            .await;
    }
    let debits = objects(&endpoint.settled().await, "customer.credit.debited");
    assert_eq!([total("usage.recorded", "events"), total("usage.recorded", "units")], [40, 80]);
    assert_eq!(total("customer.credit.debited", "credits"), -8_000);
    debits.last().unwrap().has(json!({"customer": customer, "balance": 2_000}));
}

#[tokio::test]
async fn the_types_are_listed_and_each_can_be_asked_for() {
    let merchant = Merchant::new().await;
    let categories = merchant.get("/v1/sdk/webhooks/event-types").await.ok();
    let types: Vec<String> =
        categories.items().iter().flat_map(|it| it["events"].each("type")).collect();
    assert_eq!((types.len(), BTreeSet::from_iter(&types).len()), (47, 47));
    solvapay(&merchant, &Vec::from_iter(types.iter().map(String::as_str))).await;

    let sample = merchant.get("/sdk/webhooks/event-schema").await.ok();
    sample.has(json!({"type": "customer.created", "livemode": false, "request": {"id": null}}));
    merchant.with_key("unknown").get("/v1/sdk/webhooks/event-types").await.is(401);
}
