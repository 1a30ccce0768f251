//! Meters.

use super::plans::assert_id;
use crate::support::*;

fn meter(fields: Value) -> Value {
    let meter = json!({
        "name": "Chat tokens",
        "rate_type": "fixed",
        "tier_type": "tokens_1m",
        "tiers": [{"start": "0", "rate": "5"}, {"start": "1000000", "rate": "0.125"}],
    });
    merged(meter, fields)
}

#[tokio::test]
async fn a_meter_gives_its_unit_on_each_tier_and_its_starts_as_numbers() {
    let shop = Merchant::new().await;
    let made = shop.post("/v1/meters", meter(json!({"meter_slug": "chat-tokens"}))).await.ok();
    assert_id(&made["meter_id"], "prd_");
    made.has(json!({
        "meter_slug": "chat-tokens",
        "name": "Chat tokens",
        "rate_type": "fixed",
        "tiers": [
            {"start": 0, "rate": "5.00", "type": "tokens_1m"},
            {"start": 1_000_000, "rate": "0.125", "type": "tokens_1m"},
        ],
        "token_basis": "input+output",
        "base_cost_payer": "merchant",
        "service_charge_payer": "merchant",
    }));
    assert_eq!(shop.get(&format!("/v1/meters/{}", made["meter_id"].text())).await.ok(), made);
}

#[tokio::test]
async fn a_slug_is_unique_and_made_up_if_absent() {
    let shop = Merchant::new().await;
    let create = |fields| shop.post("/v1/meters", meter(fields));
    let (first, second) = (create(json!({})).await.ok(), create(json!({})).await.ok());
    assert_ne!(first["meter_slug"].text(), second["meter_slug"].text());
    create(json!({"meter_slug": first["meter_slug"]})).await.error(409);
}

#[tokio::test]
async fn tiers_start_at_zero_and_ascend() {
    let shop = Merchant::new().await;
    let tier = |start: &str, rate: &str| json!({"start": start, "rate": rate});
    for (tiers, field) in [
        (json!([]), "tiers"),
        (json!([tier("1", "1")]), "tiers.0.start"),
        (json!([tier("0", "1"), tier("0", "2")]), "tiers.1.start"),
        (json!([tier("0", "1"), tier("9", "2"), tier("5", "3")]), "tiers.2.start"),
        (json!([tier("0", "1"), tier("1.5", "2")]), "tiers.1.start"),
        (json!([tier("0", "-1")]), "tiers.0.rate"),
        (json!([{"start": "0"}]), "tiers.0.rate"),
    ] {
        shop.post("/v1/meters", meter(json!({"tiers": tiers}))).await.invalid(field);
    }
    assert_eq!(shop.list("/v1/meters").await, json!([]));
}

#[tokio::test]
async fn only_the_name_and_the_tiers_change() {
    let shop = Merchant::new().await;
    let made = shop.post("/v1/meters", meter(json!({"meter_slug": "chat"}))).await.ok();
    let path = format!("/v1/meters/{}", made["meter_id"].text());
    for (field, other) in
        [("meter_slug", "talk"), ("rate_type", "percentage"), ("tier_type", "minutes")]
    {
        shop.patch(&path, json!({field: other})).await.invalid(field);
    }
    let fraction = json!([{"start": "0", "rate": "1"}, {"start": "0.5", "rate": "1"}]);
    shop.patch(&path, json!({"tiers": fraction})).await.invalid("tiers");

    let edit = meter(json!({"name": "Talk", "tiers": [{"start": 0, "rate": 2}]}));
    let edited = json!({"name": "Talk", "meter_slug": "chat", "tiers": [{"rate": "2.00"}]});
    shop.patch(&path, edit).await.ok().has(edited);
    assert_eq!(shop.delete(&path).await.ok(), json!({"id": made["meter_id"], "deleted": true}));
    assert_eq!(shop.list("/v1/meters").await, json!([]));
}
