//! Checkout sessions, completed without a browser.

use base64::prelude::*;

use super::plans::assert_id;
use crate::support::*;

/// A session for someone who is not a customer yet.
fn open(shop: &Shop, mode: &str, fields: Value) -> Call {
    let session = json!({"checkout_mode": mode, "origin_url": "https://shop.example"});
    shop.post("/v1/checkout_sessions", merged(session, fields))
}

async fn open_for(shop: &Shop, plan: &Plan) -> String {
    let session = open(shop, "subscription", json!({"plan_id": plan.id})).await.ok();
    session["checkout_session_id"].text()
}

async fn read(shop: &Shop, id: &str) -> Value {
    shop.get(&format!("/v1/checkout_sessions/{id}")).await.ok()
}

fn paying() -> Value {
    json!({"card": card::PAYS})
}

#[tokio::test]
async fn a_session_has_a_token_for_the_embedded_page_and_leaves_out_what_it_lacks() {
    let shop = Shop::open().await;
    let plan = shop.monthly("25").await;
    let fields =
        json!({"subscription_config_id": plan.id, "success_url": "https://shop.example/ok"});
    let session = open(&shop, "subscription", fields).await.ok();
    assert_id(&session["checkout_session_id"], "cs_");
    session.has(json!({
        "checkout_mode": "subscription", "origin_url": "https://shop.example", "status": "open",
        "plan_id": plan.id, "subscription_config_id": plan.id, "created_at": at("2027-03-01"),
        "success_url": "https://shop.example/ok",
    }));
    for absent in ["customer_id", "connection_id", "completed_at"] {
        assert_eq!(session.get(absent), None, "{absent}");
    }

    let token = BASE64_STANDARD.decode(session["checkout_session_token"].text()).unwrap();
    let token: Value = serde_json::from_slice(&token).unwrap();
    assert_eq!(token["base"], format!("{}/", shop.url()));
    assert!(token["secret"].text().starts_with("css_"));
    assert!(session["url"].text().starts_with(&token["base"].text()));
    assert_eq!(read(&shop, &session["checkout_session_id"].text()).await, session);
}

#[tokio::test]
async fn completing_makes_the_customer_and_completing_again_changes_nothing() {
    let shop = Shop::open().await;
    let id = open_for(&shop, &shop.monthly("25").await).await;
    shop.go_to("2027-03-01T00:10").await;
    let done = shop.complete(&id, merged(paying(), json!({"email": "pat@example.com"}))).await.ok();
    done.has(json!({"status": "completed", "completed_at": at("2027-03-01T00:10")}));
    let pat = Customer::of(&shop, &done["connection_id"].text());
    assert_eq!(shop.get(&pat.path).await.ok()["contact"]["email"], "pat@example.com");

    shop.go_to("2027-03-05").await;
    assert_eq!(shop.complete(&id, json!({"card": card::DECLINES})).await.ok(), done);
    assert_eq!(read(&shop, &id).await, done);
    assert_eq!(pat.statement().await, ["subscription 25.00 succeeded"]);
    assert_eq!(pat.subscription().await["started_at"], at("2027-03-01T00:10"));
}

#[tokio::test]
async fn without_a_card_it_succeeds_only_if_nothing_is_due_now() {
    let shop = Shop::open().await;
    let paid = open_for(&shop, &shop.monthly("25").await).await;
    shop.complete(&paid, json!({})).await.refused("card_required");
    shop.complete(&paid, json!({"card": "4111111111111111"})).await.invalid("card");
    assert_eq!(shop.list("/v1/customers").await, json!([]));

    let free = open_for(&shop, &shop.monthly("0").await).await;
    shop.call("POST", &format!("/v1/checkout_sessions/{free}/complete")).await.ok();
    assert_eq!(shop.list("/v1/subscriptions").await.items().len(), 1);
    assert_eq!(shop.list("/v1/charges").await, json!([]));
}

#[tokio::test]
async fn a_declined_card_leaves_no_customer_and_the_session_open() {
    let shop = Shop::open().await;
    let id = open_for(&shop, &shop.monthly("25").await).await;
    shop.complete(&id, json!({"card": card::DECLINES})).await.refused("card_declined");
    let session = read(&shop, &id).await;
    assert_eq!((&session["status"], session.get("customer_id")), (&json!("open"), None));
    assert_eq!(shop.list("/v1/customers").await, json!([]));
    assert_eq!(shop.list("/v1/subscriptions?status=all").await, json!([]));

    shop.complete(&id, paying()).await.ok();
    assert_eq!(shop.list("/v1/charges").await.each("status"), ["succeeded"]);
    assert_eq!(shop.list("/v1/customers").await.items().len(), 1);
}

#[tokio::test]
async fn a_saved_card_that_has_gone_bad_leaves_a_failed_charge_and_nothing_else() {
    let server = Server::own(&[]).await;
    let shop = Shop::open_on(&server).await;
    let pat = shop.subscriber(&shop.monthly("10").await).await;
    let before = (pat.subscription().await, pat.ledger().await);
    // No test card can be saved and then decline at a checkout.
    let spoil = format!(
        "update customers set card = replace(card::text, '{}', '{}')::jsonb;
         update accounts set version = version + 1",
        card::PAYS,
        card::DECLINES
    );
    server.database.execute(&spoil).await.unwrap();

    let id =
        pat.open_checkout("subscription", json!({"plan_id": shop.monthly("50").await.id})).await;
    shop.complete(&id, json!({})).await.refused("card_declined");
    assert_eq!((pat.subscription().await, pat.ledger().await), before);
    shop.complete(&id, paying()).await.ok();
    assert_eq!(pat.statement().await[1..], ["upgrade 50.00 failed", "upgrade 50.00 succeeded"]);
    server.database.verify().await.ok();
}

#[tokio::test]
async fn a_session_expires_after_sixty_minutes() {
    let shop = Shop::open().await;
    let id = open_for(&shop, &shop.monthly("25").await).await;
    shop.go_to("2027-03-01T00:59:59.999Z").await;
    assert_eq!(read(&shop, &id).await["status"], "open");
    shop.go_to("2027-03-01T01:00").await;
    assert_eq!(read(&shop, &id).await["status"], "expired");
    shop.complete(&id, paying()).await.error(409);
    assert_eq!(shop.list("/v1/charges").await, json!([]));
}

#[tokio::test]
async fn an_address_typed_at_a_checkout_never_selects_an_existing_customer() {
    let shop = Shop::open().await;
    let plan = shop.monthly("25").await;
    let pat = shop.subscriber(&plan).await;
    shop.patch(&pat.path, json!({"email": "pat@example.com"})).await.ok();
    let id = open_for(&shop, &plan).await;
    let address = json!({"email": "pat@example.com"});
    shop.complete(&id, address.clone()).await.refused("card_required");
    assert_ne!(shop.complete(&id, merged(paying(), address)).await.ok()["customer_id"], pat.id);
}

#[tokio::test]
async fn onboarding_needs_a_card_saves_it_and_sells_nothing() {
    let shop = Shop::open().await;
    let id = open(&shop, "onboarding", json!({})).await.ok()["checkout_session_id"].text();
    shop.complete(&id, json!({})).await.refused("card_required");
    shop.complete(&id, json!({"card": card::DECLINES})).await.refused("card_declined");
    let pat = Customer::of(&shop, &shop.complete(&id, paying()).await.ok()["customer_id"].text());
    assert_eq!((pat.charges().await, pat.subscription().await), (json!([]), Value::Null));
    pat.subscribe(&shop.monthly("25").await).await.ok();
}

#[tokio::test]
async fn a_session_whose_customer_is_deleted_charges_nothing() {
    let shop = Shop::open().await;
    let pat = shop.customer().await;
    let id =
        pat.open_checkout("subscription", json!({"plan_id": shop.monthly("25").await.id})).await;
    shop.delete(&pat.path).await.ok();
    let reply = shop.complete(&id, paying()).await;
    assert!(matches!(reply.status, 404 | 409), "{reply:?}");
    assert_eq!(shop.list("/v1/charges").await, json!([]));
    assert_eq!(shop.list("/v1/customers").await, json!([]));
}

#[tokio::test]
async fn each_mode_names_what_it_lacks_and_urls_are_web_addresses() {
    let shop = Shop::open().await;
    let pat = shop.customer().await;
    for (mode, fields, field) in [
        ("gift", json!({}), "checkout_mode"),
        ("subscription", json!({}), "plan_id"),
        ("topup", json!({}), "customer_id"),
        ("credit_bundle", json!({"credit_bundle_id": "cb_1"}), "customer_id"),
        ("credit_bundle", json!({"customer_id": pat.id}), "credit_bundle_id"),
        ("onboarding", json!({"origin_url": null}), "origin_url"),
        ("onboarding", json!({"origin_url": "shop.example"}), "origin_url"),
        ("onboarding", json!({"success_url": "javascript:alert(1)"}), "success_url"),
        ("onboarding", json!({"cancel_url": "data:text/html,a"}), "cancel_url"),
    ] {
        open(&shop, mode, fields).await.invalid(field);
    }
}
