//! What holds for every route: errors, how a body is read, times and limits.

use crate::support::*;

const MIB: usize = 1024 * 1024;

fn create_customer(merchant: &Merchant, body: impl Into<Vec<u8>>) -> Call {
    merchant.call("POST", "/v1/customers").bytes(body)
}

#[tokio::test]
async fn unknown_routes_and_methods_have_the_error_envelope() {
    let shop = Merchant::new().await;
    for path in ["/v1/nothing", "/v1/plans/a/b", "/v2/plans", "/admin/nothing"] {
        shop.get(path).await.error(404);
    }
    shop.put("/v1/plans", json!({})).await.error(405);
}

#[tokio::test]
async fn a_missing_or_wrong_key_is_401_before_anything_else() {
    let (server, shop) = (Server::shared().await, Merchant::new().await);
    let anonymous = server.anonymous();
    anonymous.get("/v1/plans").await.error(401);
    anonymous.call("POST", "/v1/requests").bytes("{").await.error(401);
    for key in ["", "aks_test_unknown", &shop.key[..shop.key.len() - 1], ADMIN_TOKEN] {
        shop.with_key(key).get("/v1/plans").await.error(401);
    }
    let with = |scheme: &str| {
        anonymous.get("/v1/plans").header("Authorization", &format!("{scheme} {}", shop.key))
    };
    with("Basic").await.error(401);
    with("bearer").await.ok();
}

#[tokio::test]
async fn a_body_that_is_not_a_json_object_is_400() {
    let shop = Merchant::new().await;
    let bodies: [&[u8]; 9] = [
        b"{",
        b"{\"name\": \"a\",}",
        b"{} {}",
        b"name=a",
        b"[]",
        b"\"a\"",
        b"{\"name\": \"\xff\"}",
        b"{\"name\": \"\\ud800\"}",
        b"\xff\xfe{\x00}",
    ];
    for body in bodies {
        create_customer(&shop, body).await.error(400);
    }
    assert_eq!(shop.list("/v1/customers").await, json!([]));
}

#[tokio::test]
async fn a_body_is_json_whatever_its_content_type() {
    let shop = Merchant::new().await;
    let body = r#"{"name": "Pat"}"#;
    create_customer(&shop, body).await.ok();
    for kind in ["text/plain", "application/x-www-form-urlencoded", "application/json; charset=x"] {
        let customer = create_customer(&shop, body).header("Content-Type", kind).await.ok();
        assert_eq!(customer["contact"]["first_name"], "Pat");
    }
    shop.get("/v1/customers").header("Content-Type", "application/json").await.ok();
}

#[tokio::test]
async fn a_byte_order_mark_announces_utf8_or_utf16() {
    let shop = Merchant::new().await;
    let text = "\u{feff}{\"name\": \"Zoë🚀\"}";
    for body in [
        text.as_bytes().to_vec(),
        text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ] {
        assert_eq!(create_customer(&shop, body).await.ok()["contact"]["first_name"], "Zoë🚀");
    }
}

#[tokio::test]
async fn unknown_fields_are_ignored_and_null_means_absent() {
    let shop = Shop::open().await;
    let optional = [
        "included_credit",
        "rollover_type",
        "bundle_rollover_type",
        "meter_ids",
        "credit_bundles",
        "overage",
        "overage_threshold",
        "upgrade_cycle",
    ];
    let nulls: Value = optional.into_iter().map(|field| (field, Value::Null)).collect();
    let nulls = merged(nulls, json!({"colour": {"of": ["money"]}}));
    let bare = shop.plan("25", nulls.clone()).await;
    let defaults =
        json!({"included_credit": "25.00", "rollover_type": "none", "overage": "charge"});
    shop.get(&bare.path).await.ok().has(defaults);

    let plan = shop.plan("25", json!({"rollover_type": "full", "included_credit": "5"})).await;
    let before = shop.get(&plan.path).await.ok();
    assert_eq!(shop.patch(&plan.path, merged(nulls, json!({"name": null}))).await.ok(), before);
    assert_eq!(shop.patch(&plan.path, json!({})).await.ok(), before);
}

#[tokio::test]
async fn every_bad_field_is_named_at_once() {
    let shop = Merchant::new().await;
    let plan = json!({
        "name": "",
        "period_amount": "many",
        "billing_interval": "fortnight",
        "credit_bundles": [bundle("1", "1"), bundle("1", "some")],
    });
    let error = shop.post("/v1/plans", plan).await.error(400);
    let mut paths: Vec<_> = error["issues"].items().iter().map(|i| i["path"].to_string()).collect();
    paths.sort();
    let bundle_field = r#"["credit_bundles","1","credit_amount"]"#;
    assert_eq!(
        paths,
        [r#"["billing_interval"]"#, bundle_field, r#"["name"]"#, r#"["period_amount"]"#]
    );
}

#[tokio::test]
async fn times_are_read_with_any_offset_and_written_in_utc_to_the_millisecond() {
    let shop = Merchant::new().await;
    let set = shop.post("/v1/test_clock", json!({"now": "2027-03-01T05:30:00.123456+05:30"})).await;
    assert_eq!(set.ok()["now"], "2027-03-01T00:00:00.123Z");
    let customer = shop.post("/v1/customers", json!({})).await.ok();
    assert_eq!(customer["created_at"], "2027-03-01T00:00:00.123Z");
}

/// A body of exactly `size` bytes that starts with `fields`.
fn padded(fields: &str, size: usize) -> String {
    let start = format!("{{{fields}\"padding\": \"");
    format!("{start}{}\"}}", "x".repeat(size - start.len() - 2))
}

#[tokio::test]
async fn a_body_has_at_most_a_mebibyte_and_a_batch_eight() {
    let shop = Merchant::new().await;
    create_customer(&shop, padded("", MIB)).await.ok();
    create_customer(&shop, padded("", MIB + 1)).await.error(413);
    let batch =
        |size| shop.call("POST", "/v1/requests/batch").bytes(padded("\"requests\":[{}],", size));
    batch(8 * MIB).await.ok();
    batch(8 * MIB + 1).await.error(413);
}

#[tokio::test]
async fn json_is_at_most_32_deep() {
    let shop = Merchant::new().await;
    let deep =
        |depth: usize| format!("{{\"x\":{}{}}}", "[".repeat(depth - 1), "]".repeat(depth - 1));
    create_customer(&shop, deep(32)).await.ok();
    for depth in [33, 100_000] {
        create_customer(&shop, deep(depth)).await.error(400);
    }
    let brackets_in_text = json!({"name": format!("\"{}", "[".repeat(40))});
    shop.post("/v1/customers", brackets_in_text).await.ok();
}

#[tokio::test]
async fn ids_have_at_most_255_characters_names_500_and_metadata_16_kib() {
    let shop = Shop::open().await;
    let plan = shop.plan("25", json!({"name": "東".repeat(500)})).await;
    shop.patch(&plan.path, json!({"name": "x".repeat(501)})).await.invalid("name");

    let pat = shop.subscriber(&plan).await;
    let metadata = |size: usize| json!({"metadata": {"k": "x".repeat(size - r#"{"k":""}"#.len())}});
    for (fits, too_long, field) in [
        (
            json!({"request_id": "🚀".repeat(255)}),
            json!({"request_id": "x".repeat(256)}),
            "request_id",
        ),
        (metadata(16 * 1024), metadata(16 * 1024 + 1), "metadata"),
    ] {
        pat.spend_with("1", fits).await.ok();
        pat.spend_with("1", too_long).await.invalid(field);
    }
    shop.patch(&pat.path, merged(metadata(16 * 1024), json!({"reference_id": "🚀".repeat(255)})))
        .await
        .ok();
    shop.patch(&pat.path, json!({"reference_id": "x".repeat(256)})).await.invalid("reference_id");
    shop.patch(&pat.path, metadata(16 * 1024 + 1)).await.invalid("metadata");
}

#[tokio::test]
async fn a_record_has_at_most_100_tiers_bundles_or_linked_meters() {
    let shop = Shop::open().await;
    let meter = format!("/v1/meters/{}", shop.meter_id);
    let tiers =
        |count: u32| -> Value { (0..count).map(|i| json!({"start": i, "rate": "1"})).collect() };
    shop.patch(&meter, json!({"tiers": tiers(100)})).await.ok();
    shop.patch(&meter, json!({"tiers": tiers(101)})).await.invalid("tiers");

    let plan = shop.plan("25", json!({"credit_bundles": vec![bundle("1", "1"); 100]})).await;
    let one_more = json!({"credit_bundles": [bundle("1", "1")]});
    shop.patch(&plan.path, one_more).await.invalid("credit_bundles");

    let make = async |i| shop.meter(&format!("m{i}"), "fixed", "requests", &[("0", "1")]).await;
    let ids = join_all((0..101).map(make)).await;
    shop.patch(&plan.path, json!({"meter_ids": ids[..100]})).await.ok();
    shop.patch(&plan.path, json!({"meter_ids": ids})).await.invalid("meter_ids");
}

#[tokio::test]
async fn text_reads_back_as_it_was_written() {
    let shop = Shop::open().await;
    for name in
        ["Pró Å & 東京 🚀", "'); drop table plans; --", "<b>\"\\{a,b}\"</b>", "NULL", "a\tb\nc"]
    {
        let fields = json!({"name": name, "credit_bundles": [merged(bundle("1", "1"), json!({"name": name}))]});
        let plan = shop.plan("25", fields.clone()).await;
        shop.get(&plan.path)
            .await
            .ok()
            .has(json!({"name": name, "credit_bundles": [{"name": name}]}));
        let pat = shop.subscriber(&plan).await;
        pat.spend_with("1", json!({"metadata": {"note": name}})).await.ok();
        shop.get("/v1/requests").await.ok()["data"][0].has(json!({"metadata": {"note": name}}));
    }
}
