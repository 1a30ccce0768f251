//! Whatever is put in whichever field, the answer is never a 500, a 400 names the field, and a
//! refusal changes nothing.

use crate::support::*;

/// A valid call of each route that takes a body, with every field that it takes.
async fn valid_calls(shop: &Shop) -> Vec<(&'static str, String, Value)> {
    let plan = shop.plan("25", json!({"credit_bundles": [bundle("10", "15")]})).await;
    let pat = shop.subscriber(&plan).await;
    let charge = pat.last_charge().await["charge_id"].text();
    let session = pat.open_checkout("topup", json!({})).await;
    let plan_fields = json!({
        "name": "Pro", "period_amount": "25", "billing_interval": "month", "included_credit": "5",
        "rollover_type": "full", "bundle_rollover_type": "full", "meter_ids": [shop.meter_id],
        "credit_bundles": [bundle("1", "1")], "overage": "block", "overage_limit": "5",
        "overage_threshold": "5", "upgrade_cycle": "keep",
    });
    let meter = json!({"name": "Chat", "tiers": [{"start": "0", "rate": "1"}]});
    let kind = json!({"meter_slug": "chat", "rate_type": "fixed", "tier_type": "minutes"});
    let customer = json!({
        "reference_id": "u1", "name": "Pat", "email": "pat@example.com", "phone": "+15555550100",
        "metadata": {"team": "a"},
    });
    let request = json!({
        "cost": "1", "input_tokens": 1, "output_tokens": 1, "input_characters": 1,
        "output_characters": 1, "input_seconds": 1, "output_seconds": 1, "allow_partial": true,
        "hold_id": pat.hold("1").await.ok()["hold_id"], "metadata": {"team": "a"},
    });
    let checkout = json!({
        "checkout_mode": "subscription", "origin_url": "https://shop.example",
        "customer_id": pat.id, "plan_id": shop.monthly("50").await.id,
        "success_url": "https://shop.example/thanks", "cancel_url": "https://shop.example/back",
    });
    let free = shop.monthly("0").await.id;
    let post = |path: &str, body| ("POST", path.to_owned(), body);
    let patch = |path: &str, body| ("PATCH", path.to_owned(), body);
    vec![
        post(
            "/v1/plans",
            merged(plan_fields.clone(), json!({"default_auto_top_up_bundle_index": 0})),
        ),
        patch(
            &plan.path,
            merged(plan_fields, json!({"default_auto_top_up_bundle_id": plan.bundles[0]})),
        ),
        post("/v1/meters", merged(meter.clone(), kind)),
        patch(&format!("/v1/meters/{}", shop.meter_id), meter),
        post("/v1/customers", customer.clone()),
        patch(&pat.path, merged(customer, json!({"reference_id": "u2"}))),
        post("/v1/requests", pat.request("dollars", request)),
        post("/v1/holds", json!({"customer_id": pat.id, "amount": "1", "ttl_seconds": 5})),
        post("/v1/subscriptions", json!({"customer_id": pat.id, "plan_id": free})),
        patch(
            &pat.subscription_path().await,
            json!({"auto_top_up_bundle_id": plan.bundles[0], "auto_top_up_threshold": "1"}),
        ),
        post("/v1/checkout_sessions", checkout),
        post(
            &format!("/v1/checkout_sessions/{session}/complete"),
            json!({"card": card::PAYS, "email": "pat@example.com", "amount": "5"}),
        ),
        post(
            &format!("{}/adjustments", pat.path),
            json!({"balance": "cycle", "amount": "1", "reason": "goodwill"}),
        ),
        post(&format!("/v1/charges/{charge}/refunds"), json!({"amount": "1", "reason": "asked"})),
        post("/v1/secret_keys", json!({"name": "spare"})),
        post("/v1/test_clock", json!({"now": at("2027-03-01")})),
    ]
}

/// The path of each field, and of each field inside an array, as in `tiers.0.rate`.
fn fields(value: &Value, inside: &str) -> Vec<String> {
    let children: Vec<(String, &Value)> = match value {
        Value::Object(fields) => fields.iter().map(|(name, v)| (name.clone(), v)).collect(),
        Value::Array(items) => items.iter().enumerate().map(|(i, v)| (i.to_string(), v)).collect(),
        _ => Vec::new(),
    };
    let mut paths = Vec::new();
    for (name, child) in children {
        if name != "metadata" {
            paths.extend(fields(child, &format!("{inside}{name}.")));
        }
        paths.push(format!("{inside}{name}"));
    }
    paths
}

fn with(body: &Value, field: &str, value: Value) -> Value {
    let mut body = body.clone();
    *body.pointer_mut(&format!("/{}", field.replace('.', "/"))).unwrap() = value;
    body
}

async fn state(shop: &Shop) -> Vec<Value> {
    let lists =
        ["plans", "meters", "customers", "subscriptions", "requests", "charges", "secret_keys"];
    join_all(lists.map(async |list| shop.list(&format!("/v1/{list}")).await)).await
}

#[tokio::test]
async fn a_value_that_fits_no_field_is_a_400_that_names_it_and_changes_nothing() {
    let shop = Shop::open().await;
    let calls = valid_calls(&shop).await;
    let before = state(&shop).await;
    for (method, path, body) in &calls {
        for field in fields(body, "") {
            for unfit in [json!([[true]]), json!("nul\u{0}"), json!("x".repeat(20_000))] {
                shop.call(method, path).json(&with(body, &field, unfit)).await.invalid(&field);
            }
        }
    }
    assert_eq!(state(&shop).await, before);
    for (method, path, body) in &calls {
        shop.call(method, path).json(body).await.ok();
    }
}

#[tokio::test]
async fn no_odd_value_in_any_field_is_a_500() {
    let shop = Shop::open().await;
    let odd: Value = serde_json::from_str(
        r#"[null, true, "", " ", "é", -1, 0, 1.5, 1e400, -1e-400, 18446744073709551616,
            "999999999999.999999999999", "-999999999999", "9999-12-31T23:59:60-23:59", [], {},
            [null], {"a": "\u0000"}, {"\u0000": "a"}, {"a": 1e999999}, {"a": [{"b": "\u0000"}]}]"#,
    )
    .unwrap();
    for (method, path, body) in valid_calls(&shop).await {
        for field in fields(&body, "") {
            for value in odd.items() {
                let mut body = with(&body, &field, value.clone());
                if field != "request_id" && body.get("request_id").is_some() {
                    body["request_id"] = unique("r").into();
                }
                let reply = shop.call(method, &path).json(&body).await;
                assert!(reply.status < 500, "with {field} as {value}, {reply:?}");
            }
        }
    }
}

#[tokio::test]
async fn an_odd_id_in_a_path_or_filter_is_a_4xx_with_the_envelope() {
    let shop = Shop::open().await;
    let long = "x".repeat(3000);
    let refusal = |reply: Reply| {
        let status = if reply.status == 400 { 400 } else { 404 };
        reply.error(status);
    };
    for id in ["%00", "%ff", "%20", "con_", "con_%C3%A9%C3%A9", "'", "%25", &long] {
        for kind in ["plans", "meters", "credit_bundles", "customers", "subscriptions", "requests"]
        {
            refusal(shop.get(&format!("/v1/{kind}/{id}")).await);
        }
        for kind in ["holds", "secret_keys", "customers"] {
            refusal(shop.delete(&format!("/v1/{kind}/{id}")).await);
        }
        for filter in [
            "requests?customer_id",
            "requests?meter_id",
            "requests?cursor",
            "requests?metadata_filters",
            "charges?customer_id",
            "subscriptions?connection_id",
            "credit_bundles?plan_id",
            "usage?start=2027-03-01&customer_id",
            "usage?start",
        ] {
            let reply = shop.get(&format!("/v1/{filter}={id}")).await;
            if reply.status != 200 {
                refusal(reply);
            }
        }
    }
}
