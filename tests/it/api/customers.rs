//! Customers, under both of their names.

use super::plans::assert_id;
use crate::support::*;

fn pat() -> Value {
    json!({
        "reference_id": "user 1/é",
        "name": "Pat van Dijk",
        "email": "Pat@Example.com",
        "phone": "+15555550100",
        "metadata": {"seats": 3, "tags": ["a", {"b": null}]},
    })
}

const PATS_PATH: &str = "/v1/customers/user%201%2F%C3%A9";

#[tokio::test]
async fn a_customer_is_one_record_under_both_spellings() {
    let shop = Shop::open().await;
    let made = shop.post("/v1/connections", pat()).await.ok();
    assert_id(&made["customer_id"], "con_");
    let contact = json!({
        "first_name": "Pat", "last_name": "van Dijk", "email": "Pat@Example.com", "phone": "+15555550100",
    });
    made.has(json!({
        "connection_id": made["customer_id"],
        "reference_id": "user 1/é",
        "metadata": pat()["metadata"],
        "contact": contact,
        "customer": contact,
        "subscription": null,
        "has_lava_credit_balance": false,
        "created_at": at("2027-03-01"),
    }));
    for spelling in ["/v1/customers", "/v1/connections"] {
        let path = format!("{spelling}/{}", made["customer_id"].text());
        assert_eq!(shop.get(&path).await.ok(), made);
        assert_eq!(shop.list(spelling).await, json!([made]));
    }
}

#[tokio::test]
async fn every_field_is_optional_and_null_clears_it() {
    let shop = Merchant::new().await;
    let empty = json!({
        "reference_id": null,
        "metadata": null,
        "contact": {"first_name": "", "last_name": "", "email": "", "phone": ""},
    });
    shop.post("/v1/customers", json!({})).await.ok().has(empty.clone());

    let made = shop.post("/v1/customers", pat()).await.ok();
    assert_eq!(shop.patch(PATS_PATH, json!({})).await.ok(), made);
    let edited = shop.patch(PATS_PATH, json!({"metadata": {"only": 1}})).await.ok();
    assert_eq!(edited, merged(made, json!({"metadata": {"only": 1}})));
    let nulls =
        pat().as_object().unwrap().keys().map(|field| (field.clone(), Value::Null)).collect();
    shop.patch(PATS_PATH, nulls).await.ok().has(empty);
    shop.get(PATS_PATH).await.error(404);
}

#[tokio::test]
async fn a_known_reference_gives_its_customer_unchanged_and_cannot_be_taken() {
    let shop = Shop::open().await;
    let made = shop.post("/v1/customers", pat()).await.ok();
    assert_eq!(shop.post("/v1/customers", merged(pat(), json!({"name": "Sam"}))).await.ok(), made);
    let other = shop.customer().await;
    shop.patch(&other.path, json!({"reference_id": "user 1/é"})).await.error(409);
    shop.patch(&other.path, json!({"email": "pat@example.com"})).await.ok();
}

#[tokio::test]
async fn each_of_a_customers_three_ids_works_in_paths_bodies_and_filters() {
    let shop = Shop::open().await;
    let made = shop.post("/v1/customers", json!({"reference_id": "u1"})).await.ok();
    let texts = made.as_object().unwrap().values().filter_map(Value::as_str);
    let second_id = texts.into_iter().find(|text| text.starts_with("cus_")).expect("a cus_ id");
    Customer::of(&shop, "u1").subscribe_with(&shop.monthly("25").await, card::PAYS).await.ok();
    for (count, id) in (1..).zip([&made["customer_id"].text(), second_id, "u1"]) {
        let pat = Customer::of(&shop, id);
        assert_eq!(pat.spend("1").await.ok()["customer_id"], made["customer_id"]);
        pat.hold("1").await.ok();
        assert_eq!(pat.entries().await.len(), 1 + count);
        for (list, expected) in [("requests", count), ("charges", 1), ("subscriptions", 1)] {
            let found = shop.list(&format!("/v1/{list}?customer_id={id}")).await;
            assert_eq!(found.items().len(), expected, "{list} of {id}");
        }
    }

    // basalt's own ids come first.
    let shadow = shop.post("/v1/customers", json!({"reference_id": second_id})).await.ok();
    assert_ne!(shadow["customer_id"], made["customer_id"]);
    let found = shop.get(&format!("/v1/customers/{second_id}")).await.ok();
    assert_eq!(found["customer_id"], made["customer_id"]);
    assert_eq!(
        Customer::of(&shop, second_id).spend("1").await.ok()["customer_id"],
        made["customer_id"]
    );
}

#[tokio::test]
async fn a_reference_that_moves_is_billed_to_its_new_customer_at_once() {
    let shop = Shop::open().await;
    let plan = shop.monthly("25").await;
    let (pat, sam) = (shop.subscriber(&plan).await, shop.subscriber(&plan).await);
    let u1 = Customer::of(&shop, "u1");
    for customer in [pat, sam] {
        u1.spend("1").await.error(404);
        shop.patch(&customer.path, json!({"reference_id": "u1"})).await.ok();
        assert_eq!(u1.spend("1").await.ok()["customer_id"], customer.id);
        shop.patch(&customer.path, json!({"reference_id": null})).await.ok();
    }
}

#[tokio::test]
async fn contact_details_are_checked() {
    let shop = Merchant::new().await;
    for (field, bad) in [
        ("reference_id", json!("con_mine")),
        ("reference_id", json!("")),
        ("email", json!("pat")),
        ("email", json!("pat@example.com\r\nBcc: sam@example.com")),
        ("phone", json!("555 0100")),
        ("metadata", json!(["a"])),
    ] {
        shop.post("/v1/customers", json!({field: bad})).await.invalid(field);
    }
}

#[tokio::test]
async fn a_customer_summarises_their_subscription_until_they_are_deleted() {
    let shop = Shop::open().await;
    let plan = shop.plan("5", json!({"name": "Basic"})).await;
    let pat = shop.subscriber(&plan).await;
    let summary = json!({
        "subscription_id": pat.subscription().await["subscription_id"],
        "plan_id": plan.id, "subscription_config_id": plan.id, "name": "Basic", "status": "active",
    });
    let expected = json!({"subscription": summary, "has_lava_credit_balance": true});
    shop.list("/v1/customers").await.has(json!([expected]));
    pat.spend("5").await.ok();
    assert_eq!(shop.get(&pat.path).await.ok()["has_lava_credit_balance"], false);

    assert_eq!(shop.delete(&pat.path).await.ok(), json!({"success": true}));
    for call in [
        shop.get(&pat.path),
        shop.get(&format!("{}/subscription", pat.path)),
        shop.patch(&pat.path, json!({})),
        shop.delete(&pat.path),
        pat.checkout("onboarding", json!({})),
        pat.adjust("cycle", "1"),
        pat.hold("1"),
    ] {
        call.await.error(404);
    }
    assert_eq!(shop.list("/v1/customers").await, json!([]));
}
