//! Every event names the customer's `reference_id`.

use super::events;
use super::receiver::Endpoint;
use crate::products::Seller;
use crate::support::*;

async fn known_as(shop: &Shop, reference_id: &str) -> Customer {
    let customer = shop.post("/v1/customers", json!({"reference_id": reference_id})).await.ok();
    Customer::of(shop, &customer["customer_id"].text())
}

#[tokio::test]
async fn both_formats_and_the_list_name_it_in_every_event_of_a_customer() {
    let shop = Shop::open().await;
    let seller = Seller::of(&shop).await;
    let plan = seller.monthly(1900).await;
    let lava = Endpoint::of(&shop, json!({})).await;
    let solvapay = Endpoint::of(&shop, json!({"format": "solvapay"})).await;
    let pat = known_as(&shop, "user-7").await;
    pat.subscribe_with(&shop.monthly("25").await, card::PAYS).await.ok();
    seller.known(&pat.id).buy(&plan).await.ok();
    seller.known(&pat.id).grant(100).await;
    shop.delete(&pat.path).await.ok();

    let listed = events(&shop).await;
    for event in listed.items() {
        let expected = event["customer_id"].as_str().map(|_| "user-7");
        event.has(json!({"reference_id": expected}));
        let path = format!("/v1/events/{}", event["event_id"].text());
        shop.get(&path).await.ok().has(json!({"reference_id": expected}));
    }
    let sent = lava.settled().await;
    sent.items().iter().for_each(|event| event.has(json!({"reference_id": "user-7"})));
    assert!(sent.each("event").contains(&"subscription.ended".into()));
    let sent = solvapay.settled().await;
    for event in sent.items() {
        event.has(json!({"reference_id": "user-7", "data": {"object": {"externalRef": "user-7"}}}));
    }
    for name in ["payment.succeeded", "checkout_session.completed"] {
        assert!(sent.each("type").contains(&name.into()), "no {name} in {sent}");
    }
}

#[tokio::test]
async fn it_is_the_one_of_that_moment_unless_release_1_stored_the_event() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    for (reference_id, day) in [("first", "2027-04-01"), ("second", "2027-05-01")] {
        shop.patch(&pat.path, json!({"reference_id": reference_id})).await.ok();
        shop.go_to(day).await;
    }
    let payments = async || shop.list("/v1/events?after=0&event=charge.succeeded").await;
    payments().await.has(
        json!([{"reference_id": null}, {"reference_id": "first"}, {"reference_id": "second"}]),
    );

    let as_release_1 = format!("UPDATE events SET reference_id = NULL WHERE {}", shop.rows());
    Server::shared().await.database.execute(&as_release_1).await.unwrap();
    assert_eq!(payments().await.each("reference_id"), ["second"; 3]);
}
