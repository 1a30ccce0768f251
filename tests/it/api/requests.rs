//! How a request is shown, found and filtered.

use crate::support::*;

#[tokio::test]
async fn a_request_has_the_fields_of_both_spellings_and_reads_back_the_same() {
    let shop = Shop::open().await;
    let chat = shop.meter("chat", "fixed", "tokens_1m", &[("0", "2")]).await;
    let pat = shop.subscriber(&shop.plan("25", json!({"meter_ids": [chat]})).await).await;
    let request = json!({
        "request_id": "a b/é?", "connection_id": pat.id, "meter_slug": "chat",
        "input_tokens": 500, "output_tokens": 200, "output_characters": 9, "input_seconds": 1.5,
    });
    let made = shop.post("/v1/requests", request).await.ok();
    let price = "0.001400000000";
    let charge = json!({
        "amount": price,
        "rate_type": "fixed",
        "breakdown": [{
            "tier": {"start": 0, "rate": "2.00", "type": "tokens_1m"},
            "tokens": 700, "characters": 0, "seconds": 0, "cost": price,
        }],
    });
    made.has(json!({
        "request_id": "a b/é?", "status": "completed", "created_at": at("2027-03-01"),
        "customer_id": pat.id, "connection_id": pat.id, "meter_id": chat, "metadata": {},
        "provider_key_type": "unmanaged",
        "model_usage": {
            "input_tokens": 500, "output_tokens": 200, "total_tokens": 700,
            "input_characters": 0, "output_characters": 9, "total_characters": 9,
            "input_seconds": 1.5, "output_seconds": 0, "total_seconds": 1.5,
        },
        "charge": charge,
        "fee": merged(charge.clone(), json!({"token_basis": "input+output"})),
        "total_request_cost": price,
        "total_wallet_cost": price,
        "credits": {"total_remaining": "24.998600000000"},
    }));

    // Neither later usage nor new tiers rewrite it.
    let dearer = json!({"tiers": [{"start": "0", "rate": "9"}]});
    shop.patch(&format!("/v1/meters/{chat}"), dearer).await.ok();
    pat.report("chat", json!({"input_tokens": 1})).await.ok();
    assert_eq!(shop.get("/v1/requests/a%20b%2F%C3%A9%3F").await.ok(), made);
    assert_eq!(shop.list("/v1/requests").await[1], made);
}

#[tokio::test]
async fn a_request_may_be_named_as_a_route_is() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    let made = pat.spend_with("1", json!({"request_id": "batch"})).await.ok();
    assert_eq!(shop.get("/v1/requests/batch").await.ok(), made);
}

#[tokio::test]
async fn a_request_names_what_it_lacks_and_what_is_unknown_is_404() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    for (field, bad) in [
        ("request_id", Value::Null),
        ("request_id", json!("")),
        ("customer_id", Value::Null),
        ("meter_slug", Value::Null),
        ("cost", json!("-1")),
        ("metadata", json!({"two words": "a"})),
        ("metadata", json!({"count": [1]})),
    ] {
        pat.spend_with("1", json!({field: bad})).await.invalid(field);
    }
    pat.spend_with("1", json!({"connection_id": "someone else"})).await.error(400);
    pat.report("unknown", json!({})).await.error(404);
    Customer::of(&shop, "nobody").spend("1").await.error(404);
    assert_eq!(shop.list("/v1/requests").await, json!([]));
}

#[tokio::test]
async fn filters_by_customer_meter_and_metadata_must_all_match() {
    let shop = Shop::open().await;
    let calls = shop.meter("calls", "fixed", "requests", &[("0", "1")]).await;
    let plan = shop.monthly("25").await;
    let (pat, sam) = (shop.subscriber(&plan).await, shop.subscriber(&plan).await);
    for (id, customer, meter, metadata) in [
        ("1", &pat, "dollars", json!({"feature": "chat", "team": "a b+"})),
        ("2", &pat, "calls", json!({"feature": "chat"})),
        ("3", &sam, "calls", json!({"feature": "search", "team": "a b+"})),
    ] {
        let fields = json!({"request_id": id, "cost": "1", "metadata": metadata});
        customer.report(meter, fields).await.ok();
    }
    let (chat, team) = (r#"["feature","chat"]"#, r#"["team","a b+"]"#);
    let matching = |pairs: &[&str]| ("metadata_filters", format!("[{}]", pairs.join(",")));
    for (filters, expected) in [
        (vec![("customer_id", pat.id.clone())], "21"),
        (vec![("connection_id", sam.id.clone())], "3"),
        (vec![("meter_id", calls.clone())], "32"),
        (vec![("meter_id", calls.clone()), matching(&[chat])], "2"),
        (vec![matching(&[team])], "31"),
        (vec![matching(&[chat, team])], "1"),
        (vec![matching(&[chat, r#"["feature","search"]"#])], ""),
        (vec![matching(&[])], "321"),
    ] {
        let filtered = |path| filters.iter().fold(shop.get(path), |call, (k, v)| call.query(k, v));
        let listed = filtered("/v1/requests").await.ok()["data"].each("request_id");
        assert_eq!(listed.concat(), expected, "{filters:?}");
        let report = filtered("/v1/usage?start=2027-03-01").await.ok();
        assert_eq!(report["totals"]["total_requests"], expected.len(), "{filters:?}");
    }
    for bad in [r#"{"a":"b"}"#, r#"[["a"]]"#, r#"[["a b","c"]]"#, r#"[["a","\u0000"]]"#, "["] {
        shop.get("/v1/requests").query("metadata_filters", bad).await.invalid("metadata_filters");
    }
}
