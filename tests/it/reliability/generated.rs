//! Calls that schemathesis makes up from the OpenAPI document.

use axum::http::StatusCode;

use super::rng::setting;
use crate::support::*;

#[tokio::test]
async fn no_generated_call_gets_a_5xx_or_an_answer_outside_the_document() {
    // Whatever keys are made up go to a Stripe that refuses them all, and no worker sends anything.
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let stripe = format!("http://{}", listener.local_addr().unwrap());
    let refusal = json!({"error": {"type": "invalid_request_error", "message": "Invalid API Key"}});
    let refuse = axum::Router::new().fallback((StatusCode::UNAUTHORIZED, axum::Json(refusal)));
    tokio::spawn(axum::serve(listener, refuse).into_future());
    let server = Server::own(&["--role", "api", "--stripe-api-url", &stripe]).await;

    let (shop, spare) = (Shop::open_on(&server).await, server.merchant().await);
    let known = known_ids(&shop, &spare).await.to_string();
    let seed = setting("BASALT_SIMULATION_SEED", 1).to_string();
    let examples = setting("BASALT_SIMULATION_OPERATIONS", 3).to_string();
    let env = [
        ("KNOWN_IDS", &known),
        ("SPARE_KEY", &spare.key),
        ("SEED", &seed),
        ("EXAMPLES", &examples),
    ];
    python_test("schemathesis_run.py", &shop, &env.map(|(name, value)| (name, value.as_str())))
        .await;
    server.database.verify().await.ok();
}

/// Real ids, by the fields that take them and by the path segments that they follow.
async fn known_ids(shop: &Shop, spare: &Merchant) -> Value {
    let plan = shop.plan("25", json!({"credit_bundles": [bundle("10", "15")]})).await;
    let pat = shop.subscriber(&plan).await;
    let request = pat.spend("1").await.ok()["request_id"].clone();
    let hybrid = json!({"type": "hybrid", "basePrice": 900, "limit": 10, "creditsPerUnit": 100});
    let (product, plans) = shop.product_with(&[hybrid]).await;
    let order = json!({"customerRef": pat.id, "productRef": product, "planRef": plans[0]});
    let session = shop.post("/v1/sdk/checkout-sessions", order).await.is(201)["sessionId"].text();
    shop.complete(&session, json!({})).await.ok();
    let purchases = shop.get("/v1/sdk/purchases").await.ok();
    json!({
        "customers customer_id connection_id customerRef": pat.id,
        "plans plan_id": plan.id,
        "meters meter_id": shop.meter_id,
        "meter_slug": "dollars",
        "requests": request,
        "credit_bundles credit_bundle_id auto_top_up_bundle_id": plan.bundles[0],
        "subscriptions": pat.subscription().await["subscription_id"],
        "charges": pat.last_charge().await["charge_id"],
        "holds hold_id": pat.hold("1").await.ok()["hold_id"],
        "checkout_sessions": pat.open_checkout("topup", json!({})).await,
        "products productRef": product,
        "planRef": plans[0],
        "purchases purchaseRef": purchases["purchases"][0]["reference"],
        "merchants": spare.id,
    })
}
