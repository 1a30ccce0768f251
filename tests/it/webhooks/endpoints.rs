//! Managing endpoints.

use super::receiver::{Endpoint, Receiver};
use crate::support::*;

pub async fn fixtures(shop: &Shop) -> Vec<Fixture> {
    let endpoint = Endpoint::wanting(shop, &["customer.created"]).await;
    shop.customer().await;
    let event = endpoint.settled().await[0]["event_id"].text();
    let (id, both) = (&[endpoint.id.as_str()], &[endpoint.id.as_str(), &event]);
    // Its receiver ends here, so nothing more is to be sent to it.
    shop.patch(&endpoint.path, json!({"events": ["charge.disputed"]})).await.ok();
    vec![
        Fixture::new("GET /v1/events/{}", &[&event]),
        Fixture::new("GET /v1/webhooks/{}", id),
        Fixture::new("PATCH /v1/webhooks/{}", id).body(json!({"name": "Other"})),
        Fixture::new("POST /v1/webhooks/{}/rotate_secret", id),
        Fixture::new("GET /v1/webhooks/{}/deliveries", id),
        Fixture::new("GET /v1/webhooks/{}/deliveries/{}", both),
        Fixture::new("POST /v1/webhooks/{}/replay", id),
        Fixture::new("POST /v1/webhooks/{}/deliveries/{}/replay", both),
        Fixture::new("DELETE /v1/webhooks/{}", id),
    ]
}

#[tokio::test]
async fn lavas_sdk_manages_endpoints_unmodified() {
    node_test("webhooks/lava.test.js", &Merchant::new().await, &[]).await;
}

#[tokio::test]
async fn a_bad_field_is_named_and_nothing_is_made() {
    let (merchant, receiver) = (Merchant::new().await, Receiver::start().await);
    let bad = [
        ("name", json!({"name": " "})),
        ("url", json!({"url": null})),
        ("url", json!({"url": "not a URL"})),
        ("url", json!({"url": receiver.url.replace("http", "ftp")})),
        ("url", json!({"url": receiver.url.replace("//", "//user:word@")})),
        ("format", json!({"format": "xml"})),
        ("events", json!({"events": "customer.created"})),
        ("events.1", json!({"events": ["customer.created", "payment.succeeded"]})),
        ("events.0", json!({"format": "solvapay", "events": ["charge.succeeded"]})),
    ];
    for (field, fields) in bad {
        let new = merged(json!({"name": "Hooks", "url": receiver.url}), fields);
        merchant.post("/v1/webhooks", new).await.invalid(field);
    }
    assert_eq!(merchant.list("/v1/webhooks").await, json!([]));

    let endpoint = Endpoint::wanting(&merchant, &["credits.low"]).await;
    merchant.patch(&endpoint.path, json!({"format": "solvapay"})).await.invalid("events.0");
    let change = json!({"format": "solvapay", "events": ["payout.paid", "payment.failed"]});
    merchant.patch(&endpoint.path, change.clone()).await.ok().has(change);
}

#[tokio::test]
async fn of_ten_made_at_once_three_are_kept() {
    let (merchant, receiver) = (Merchant::new().await, Receiver::start().await);
    let make =
        async || merchant.post("/v1/webhooks", json!({"name": "A", "url": receiver.url})).await;
    let mut statuses: Vec<u16> =
        join_all((0..10).map(|_| make())).await.iter().map(|it| it.status).collect();
    statuses.sort_unstable();
    assert_eq!(statuses, [[200; 3].as_slice(), &[409; 7]].concat());

    let first = merchant.list("/v1/webhooks").await[0]["webhook_id"].text();
    merchant.delete(&format!("/v1/webhooks/{first}")).await.ok();
    make().await.ok();
}

#[tokio::test]
async fn an_endpoint_hears_of_its_own_merchant_from_its_creation_to_its_deletion() {
    let (shop, other) = (Shop::open().await, Shop::open().await);
    shop.customer().await;
    let (endpoint, witness) =
        (Endpoint::of(&shop, json!({})).await, Endpoint::of(&shop, json!({})).await);
    other.customer().await;
    let heard_of = shop.customer().await;
    endpoint.settled().await;
    shop.delete(&endpoint.path).await.ok();
    shop.customer().await;

    assert_eq!(witness.settled().await.items().len(), 2);
    assert_eq!(endpoint.accepted().each("customer_id"), [heard_of.id]);
}

#[tokio::test]
async fn a_secret_is_neither_stored_in_the_clear_nor_logged() {
    let server = Server::own(&["--allow-private-webhooks"]).await;
    let shop = Shop::open_on(&server).await;
    let endpoint = Endpoint::of(&shop, json!({})).await;
    shop.customer().await;
    endpoint.settled().await;

    let stored = server.database.texts("SELECT to_json(w)::text FROM webhooks w").await.concat();
    let secret = endpoint.secret.strip_prefix("whsec_").unwrap();
    assert!(stored.contains("Hooks") && !stored.contains(secret));
    assert!(!server.logs().contains(secret));
}
