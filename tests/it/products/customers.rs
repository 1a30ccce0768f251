//! Customers, charges and entries are the same records in both dialects.

use chrono::{DateTime, TimeDelta, Utc};

use super::*;

#[tokio::test]
async fn a_customer_made_in_either_dialect_is_found_in_both_by_each_id() {
    let seller = Seller::open().await;
    let ours = json!({"email": "pat@example.com", "externalRef": "u1"});
    let theirs = json!({"email": "sam@example.com", "reference_id": "u2"});
    seller.post("/v1/sdk/customers", ours).await.is(201);
    seller.post("/v1/customers", theirs).await.ok();
    for own_id in ["u1", "u2"] {
        let product = seller.get(&format!("/v1/sdk/customers/{own_id}")).await.ok();
        let credit = seller.get(&format!("/v1/customers/{own_id}")).await.ok();
        for id in [product["reference"].text(), credit["customer_id"].text(), own_id.to_owned()] {
            assert_eq!(seller.get(&format!("/v1/sdk/customers/{id}")).await.ok(), product);
            assert_eq!(seller.get(&format!("/v1/customers/{id}")).await.ok(), credit);
            for shown in [&product, &credit] {
                assert!(shown.to_string().contains(&format!("\"{id}\"")), "no {id} in {shown}");
            }
            seller.known(&id).grant(1).await;
        }
        assert_eq!(seller.known(own_id).credits().await, 3);
    }
    assert_eq!(seller.list("/v1/customers").await.items().len(), 2);
}

#[tokio::test]
async fn an_address_or_an_external_reference_is_taken_once() {
    let seller = Seller::open().await;
    let create = |fields| seller.post("/v1/sdk/customers", fields);
    let pat = create(json!({"email": "Pat@Example.com", "externalRef": "u1"})).await.is(201);
    let message = create(json!({"email": "pat@example.COM"})).await.fails(409)["message"].text();
    assert!(message.contains("email") && message.contains("already exists"), "{message}");
    create(json!({"email": "sam@example.com", "externalRef": "u1"})).await.fails(409);
    create(json!({"email": "nobody"})).await.names("email");
    create(json!({})).await.names("email");

    let path = format!("/v1/sdk/customers/{}", seller.customer().await.id);
    seller.patch(&path, json!({"email": "PAT@example.com"})).await.fails(409);
    seller.patch(&path, json!({"externalRef": "u1"})).await.fails(409);
    assert_eq!(seller.get("/v1/sdk/customers?email=pat@example.com").await.ok(), pat);
}

#[tokio::test]
async fn one_address_sent_ten_times_at_once_makes_one_customer() {
    let seller = Seller::open().await;
    let create = |_| seller.post("/v1/sdk/customers", json!({"email": "pat@example.com"}));
    let replies = join_all((0..10).map(create).map(Call::into_future)).await;
    let mut statuses: Vec<u16> = replies.iter().map(|reply| reply.status).collect();
    statuses.sort_unstable();
    assert_eq!(statuses, [vec![201], vec![409; 9]].concat());
}

#[tokio::test]
async fn a_lookup_takes_exactly_one_key() {
    let seller = Seller::open().await;
    seller.get("/v1/sdk/customers").await.fails(400);
    seller.get("/v1/sdk/customers?email=pat@example.com&externalRef=u1").await.fails(400);
    for query in ["email=pat@example.com", "externalRef=u1", "reference=cus_UNKNOWN1"] {
        seller.get(&format!("/v1/sdk/customers?{query}")).await.fails(404);
    }
}

#[tokio::test]
async fn a_purchases_charges_and_entries_carry_one_subscription_id() {
    let seller = Seller::open().await;
    let pat = seller.buyer_of(hybrid(1000, 100, json!({}))).await;
    pat.uses(350).await;
    seller.go_to("2027-05-01").await;
    let charges = pat.charges().await;
    let id = charges[0]["subscription_id"].text();
    assert!(id.starts_with("sub_"));
    assert_eq!(charges.each("subscription_id"), [id.as_str(); 2]);
    assert_eq!(pat.ledger().await.each("subscription_id"), [id.as_str(); 2]);
    assert_eq!(pat.entries().await, ["usage owed 2.5", "payment owed -2.5"]);

    let own_id = seller.get(&pat.path).await.ok()["customer_id"].text();
    assert_eq!(charges.each("customer_id"), [own_id.as_str(); 2]);
    assert_eq!(Customer::of(&seller, &own_id).charges().await, charges);
    assert_eq!(pat.subscription().await, Value::Null);
}

#[tokio::test]
async fn a_card_saved_in_one_dialect_pays_in_the_other() {
    let shop = Shop::open().await;
    let seller = Seller::of(&shop).await;
    let pat = seller.known(&shop.subscriber(&shop.monthly("25").await).await.id);
    let card = seller.get("/v1/sdk/payment-method").query("customerRef", &pat.id).await.ok();
    card.has(json!({"kind": "card", "brand": "visa", "last4": "4242"}));
    assert!(card["expMonth"].is_u64() && card["expYear"].is_u64());
    pat.buy(&seller.monthly(900).await).await.ok();
    assert_eq!(pat.statement().await, ["subscription 25.00 succeeded", "purchase 9.00 succeeded"]);
}

#[tokio::test]
async fn purchases_are_listed_by_status_product_customer_and_price() {
    let seller = Seller::open().await;
    let other = Seller::of(&seller).await;
    let pat = seller.buyer(&seller.monthly(100).await).await;
    other.known(&pat.id).buy(&other.monthly(0).await).await.ok();
    seller.buyer(&seller.monthly(300).await).await.cancel_now().await.ok();
    for (query, amounts) in [
        (String::new(), json!([300, 0, 100])),
        ("?status=cancelled".to_owned(), json!([300])),
        ("?status=active&includeFree=false".to_owned(), json!([100])),
        (format!("?productRef={}", other.product), json!([0])),
        (format!("/product/{}", seller.product), json!([300, 100])),
        (format!("/customer/{}", pat.id), json!([0, 100])),
        (format!("/customer/{}?includeFree=false", pat.id), json!([100])),
    ] {
        let list = seller.get(&format!("/v1/sdk/purchases{query}")).await.ok();
        let found: Value = list["purchases"].items().iter().map(|p| p["amount"].clone()).collect();
        assert_eq!(found, amounts, "{query}");
    }
}

#[tokio::test]
async fn a_customer_session_lasts_fifteen_minutes_of_real_time() {
    let seller = Seller::open().await;
    let pat = seller.customer().await;
    let made = pat.send("customers/customer-sessions", json!({})).await.is(201);
    seller.go_to("2090-01-01").await;
    let path = format!("/v1/sdk/customers/customer-sessions/{}", made["sessionId"].text());
    let session = seller.get(&path).await.ok();
    session.has(json!({"status": "active", "customer": {"reference": pat.id}}));
    let time = |field: &str| session[field].text().parse::<DateTime<Utc>>().expect("a time");
    assert_eq!(time("expiresAt") - time("createdAt"), TimeDelta::minutes(15));
}
