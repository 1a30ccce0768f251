//! Usage as providers and programs really send it: token counts, float costs and loose metadata.

use crate::support::*;

/// 100 of credit, and a meter `tokens` at a dollar for a thousand.
async fn token_customer() -> (Shop, Customer) {
    let shop = Shop::open().await;
    let meter = shop.meter("tokens", "fixed", "tokens_1m", &[("0", "1000")]).await;
    let plan = shop.plan("100", json!({"meter_ids": [meter, shop.meter_id]})).await;
    let pat = shop.subscriber(&plan).await;
    (shop, pat)
}

fn openai() -> Value {
    json!({
        "prompt_tokens": 1200, "completion_tokens": 300, "total_tokens": 1500,
        "prompt_tokens_details": {"cached_tokens": 1024, "audio_tokens": 0},
        "completion_tokens_details": {"reasoning_tokens": 192, "accepted_prediction_tokens": 0},
    })
}

#[tokio::test]
async fn a_providers_counts_are_billed_with_no_doubt_alone_and_in_a_batch() {
    let (shop, pat) = token_customer().await;
    let anthropic =
        json!({"input_tokens": 3, "cache_creation_input_tokens": 109_075, "output_tokens": 81});
    let cases = [
        (json!({"prompt_tokens": 1200, "completion_tokens": 300}), 1200, 300),
        (json!({"usage": openai()}), 1200, 300),
        (json!({"usage": {"inputTokens": 7, "outputTokens": 2, "totalTokens": 9}}), 7, 2),
        (anthropic, 109_078, 81),
    ];
    for (fields, input, output) in cases {
        let counted = json!({"model_usage": {"input_tokens": input, "output_tokens": output}});
        let alone = pat.report("tokens", fields.clone()).header("Basalt-Strict", "true").await;
        assert_eq!(alone.header("basalt-warning"), None);
        alone.ok().has(counted.clone());
        let batch = json!({"requests": [pat.request("tokens", fields)]});
        let items = shop.post("/v1/requests/batch", batch).await.ok();
        items["data"][0].has(counted);
        assert_eq!(items["data"][0].get("warning"), None);
    }
    // Twice 1,500 + 1,500 + 9 + 109,159 tokens cost 224.336.
    shop.settle().await;
    assert_eq!(
        pat.statement().await,
        ["subscription 100.00 succeeded", "overage 15.17 succeeded", "overage 109.16 succeeded"]
    );
}

#[tokio::test]
async fn of_two_spellings_that_disagree_input_tokens_is_billed_and_the_call_is_doubtful() {
    let (_, pat) = token_customer().await;
    let fields = json!({"input_tokens": 1000, "usage": {"prompt_tokens": 4000}});
    let strict = pat.report("tokens", fields.clone()).header("Basalt-Strict", "true");
    strict.await.invalid("usage.prompt_tokens");
    assert_eq!(pat.balances().await, ["100", "0", "0"]);

    let lenient = pat.report("tokens", fields).await;
    let warning = "usage.prompt_tokens gives 4000 tokens, but input_tokens gives 1000";
    assert_eq!(lenient.header("basalt-warning"), Some(warning));
    assert_eq!(lenient.header("basalt-ignored-fields"), None);
    assert_eq!(pat.balances().await, ["99", "0", "0"]);
}

#[tokio::test]
async fn a_count_that_cannot_be_read_is_doubtful_and_not_refused() {
    let (_, pat) = token_customer().await;
    for fields in [json!({"usage": "lots"}), json!({"prompt_tokens": -1})] {
        let reply = pat.report("tokens", merged(json!({"output_tokens": 1000}), fields)).await;
        assert!(reply.header("basalt-warning").is_some(), "{reply:?}");
        assert_eq!(reply.ok()["charge"]["amount"].amount(), "1");
    }
}

#[tokio::test]
async fn a_request_with_none_of_its_meters_unit_is_doubtful_unless_it_measures_nothing() {
    let (shop, pat) = token_customer().await;
    shop.meter("minutes", "fixed", "minutes", &[("0", "1")]).await;
    let doubtful = [
        ("tokens", json!({"input_characters": 4000}), "input_tokens"),
        ("tokens", json!({"input_tokens": 0, "output_seconds": 1.5}), "input_tokens"),
        ("tokens", json!({"cost": "0.25"}), "input_tokens"),
        ("minutes", json!({"usage": openai()}), "input_seconds"),
    ];
    for (meter, fields, missing) in doubtful {
        let request = pat.request(meter, fields);
        let send = || shop.post("/v1/requests", request.clone());
        send().header("Basalt-Strict", "true").await.invalid(missing);
        shop.get(&format!("/v1/requests/{}", request["request_id"].text())).await.error(404);
        let reply = send().await;
        assert!(reply.header("basalt-warning").unwrap().starts_with(missing), "{reply:?}");
        assert_eq!(reply.ok()["charge"]["amount"].amount(), "0");
    }
    let sound = [
        ("tokens", json!({})),
        ("tokens", json!({"input_tokens": 0, "input_characters": 0})),
        ("tokens", json!({"input_tokens": 1, "input_characters": 4})),
        ("dollars", json!({"cost": "1", "input_tokens": 1})),
    ];
    for (meter, fields) in sound {
        pat.report(meter, fields).header("Basalt-Strict", "true").await.ok();
    }
}

#[tokio::test]
async fn a_repeat_is_compared_by_its_counts_however_they_are_spelled() {
    let (shop, pat) = token_customer().await;
    let send = |fields| {
        let fields = merged(json!({"request_id": "chat-1"}), fields);
        shop.post("/v1/requests", pat.request("tokens", fields))
    };
    let first = send(json!({"usage": openai()})).await.ok();
    assert_eq!(send(json!({"input_tokens": 1200, "output_tokens": 300})).await.ok(), first);
    let other = send(json!({"prompt_tokens": 1201, "completion_tokens": 300})).await;
    assert_eq!(other.error(409)["code"], "request_id_reused");
    assert_eq!(pat.balances().await, ["98.5", "0", "0"]);
}

/// Release 1 read only `input_tokens` and `output_tokens`, and stored what they said.
#[tokio::test]
async fn a_request_that_was_stored_with_its_plain_counts_alone_is_still_a_repeat() {
    let (shop, pat) = token_customer().await;
    let stored = pat.request("tokens", json!({"input_tokens": 3, "output_tokens": 81}));
    let first = shop.post("/v1/requests", stored.clone()).await.ok();
    let again = merged(stored, json!({"cache_read_input_tokens": 5000}));
    let repeat = shop.post("/v1/requests", again).header("Basalt-Strict", "true").await;
    assert_eq!(
        repeat.header("basalt-warning"),
        Some("request_id was billed before, with 84 tokens")
    );
    assert_eq!(repeat.ok(), first);
    assert_eq!(pat.balances().await, ["99.916", "0", "0"]);
}

#[tokio::test]
async fn a_cost_or_a_hold_that_is_a_float_is_rounded_and_a_price_is_not() {
    let (shop, pat) = token_customer().await;
    shop.meter("marked_up", "percentage", "requests", &[("0", "120")]).await;
    let noisy: Value = "0.0016150000000000001".parse().unwrap();
    let request = pat.request("marked_up", json!({"cost": noisy}));
    let billed = shop.post("/v1/requests", request.clone()).await.ok();
    assert_eq!(billed["charge"]["amount"].amount(), "0.001938");
    let batch = shop.post("/v1/requests/batch", json!({"requests": [request]})).await.ok();
    assert_eq!(batch["data"][0], billed);

    let hold = |amount| shop.post("/v1/holds", json!({"customer_id": pat.id, "amount": amount}));
    assert_eq!(hold(noisy.clone()).await.ok()["amount"].amount(), "0.001615");
    hold(json!(1e-13)).await.invalid("amount");
    hold(json!("0.0016150000000000001")).await.invalid("amount");
    pat.spend("0.0016150000000000001").await.invalid("cost");
    let tiers = json!([{"start": "0", "rate": noisy}]);
    let meter = json!({"name": "m", "rate_type": "fixed", "tier_type": "requests", "tiers": tiers});
    shop.post("/v1/meters", meter).await.invalid("tiers.0.rate");
}

#[tokio::test]
async fn metadata_keeps_numbers_and_booleans_as_text_and_can_be_filtered_by_them() {
    let (shop, pat) = token_customer().await;
    let metadata = json!({"user.id": 42, "is-cached": true, "temperature": 0.7, "trace": null});
    let kept = json!({"user.id": "42", "is-cached": "true", "temperature": "0.7"});
    assert_eq!(pat.spend_with("1", json!({"metadata": metadata})).await.ok()["metadata"], kept);
    pat.spend("1").await.ok();
    for filter in [r#"[["user.id","42"]]"#, r#"[["user.id",42],["is-cached",true]]"#] {
        let found = shop.get("/v1/requests").query("metadata_filters", filter).await.ok();
        found["data"].has(json!([{"metadata": kept}]));
    }
    pat.spend_with("1", json!({"metadata": {"tags": ["a"]}})).await.invalid("metadata.tags");
    pat.spend_with("1", json!({"metadata": {"a b": "c"}})).await.invalid("metadata.a b");
}
