//! Plans, under both of their names, and their bundles.

use crate::support::*;

/// Asserts a prefix and 26 characters of Crockford's base 32.
#[track_caller]
pub fn assert_id(id: &Value, prefix: &str) {
    let id = id.text();
    let rest = id.strip_prefix(prefix).unwrap_or_else(|| panic!("{id} does not start {prefix}"));
    assert!(rest.len() == 26 && rest.chars().all(|c| c.is_ascii_alphanumeric()), "{id}");
}

#[tokio::test]
async fn a_subscription_config_is_created_with_every_documented_field() {
    let shop = Shop::open().await;
    let config = json!({
        "name": "Studio",
        "period_amount": "39.00",
        "billing_interval": "month",
        "rollover_type": "full",
        "bundle_rollover_type": "full",
        "included_credit": "30",
        "product_ids": [shop.meter_id],
        "credit_bundles": [{"name": "Boost", "cost": "8", "credit_amount": "12.5"}],
    });
    let made = shop.post("/v1/subscription_configs", config).await.ok();
    let id = made["subscription_config_id"].text();
    made.has(json!({
        "plan_id": id,
        "merchant_id": shop.id,
        "name": "Studio",
        "period_amount": "39.00",
        "included_credit": "30.00",
        "billing_interval": "month",
        "rollover_type": "full",
        "bundle_rollover_type": "full",
        "default_auto_top_up_bundle_id": null,
        "linked_meters": [{"meter_id": shop.meter_id, "name": "dollars"}],
        "credit_bundles": [{"name": "Boost", "cost": "8.00", "credit_amount": "12.50"}],
        "created_at": at("2027-03-01"),
    }));
    assert_id(&made["credit_bundles"][0]["credit_bundle_id"], "cb_");
    for spelling in ["/v1/plans", "/v1/subscription_configs"] {
        assert_eq!(shop.get(&format!("{spelling}/{id}")).await.ok(), made);
        assert_eq!(shop.list(spelling).await, json!([made]));
    }
}

#[tokio::test]
async fn a_plan_needs_only_a_name_a_price_and_an_interval() {
    let shop = Merchant::new().await;
    let plan = json!({"name": "Pro", "period_amount": "49", "billing_interval": "week"});
    shop.post("/v1/plans", plan.clone()).await.ok().has(json!({
        "included_credit": "49.00", "rollover_type": "none", "bundle_rollover_type": "none",
        "linked_meters": [], "credit_bundles": [], "overage": "charge",
        "overage_limit": "10000.00", "overage_threshold": "10.00", "upgrade_cycle": "keep",
        "in_portal": false,
    }));
    for (field, bad) in [
        ("name", Value::Null),
        ("name", json!(" ")),
        ("period_amount", Value::Null),
        ("billing_interval", Value::Null),
        ("billing_interval", json!("monthly")),
        ("rollover_type", json!("half")),
        ("overage", json!("ignore")),
        ("overage_threshold", json!("0.49")),
        ("overage_limit", json!("-1")),
        ("upgrade_cycle", json!("prorate")),
        ("in_portal", json!("perhaps")),
        ("default_auto_top_up_bundle_index", json!(0)),
    ] {
        shop.post("/v1/plans", merged(plan.clone(), json!({field: bad}))).await.invalid(field);
    }
}

#[tokio::test]
async fn an_update_edits_deletes_and_adds_bundles_and_leaves_the_rest() {
    let shop = Shop::open().await;
    let bundles = [bundle("1", "1"), bundle("2", "2"), bundle("3", "3")];
    let plan = shop.plan("25", json!({"credit_bundles": bundles})).await;
    let update = json!({
        "name": "Renamed",
        "rollover_type": "full",
        "included_credit": "20",
        "default_auto_top_up_bundle_id": plan.bundles[2],
        "credit_bundles": [
            {"credit_bundle_id": plan.bundles[0], "name": "Edited", "cost": "5", "credit_amount": "6"},
            merged(bundle("2", "2"), json!({"credit_bundle_id": plan.bundles[1], "is_deleted": true})),
            {"name": "Added", "cost": "7", "credit_amount": "8"},
        ],
    });
    let updated = shop.patch(&plan.path, update).await.ok();
    updated.has(json!({
        "plan_id": plan.id,
        "merchant_id": shop.id,
        "name": "Renamed",
        "period_amount": "25.00",
        "included_credit": "20.00",
        "billing_interval": "month",
        "rollover_type": "full",
        "bundle_rollover_type": "none",
        "default_auto_top_up_bundle_id": plan.bundles[2],
        "linked_meters": [{"meter_id": shop.meter_id, "name": "dollars"}],
        "credit_bundles": [
            {"credit_bundle_id": plan.bundles[0], "name": "Edited", "cost": "5.00", "credit_amount": "6.00"},
            {"credit_bundle_id": plan.bundles[2], "cost": "3.00"},
            {"name": "Added", "cost": "7.00", "credit_amount": "8.00"},
        ],
        "created_at": at("2027-03-01"),
    }));
    assert_eq!(shop.get(&plan.path).await.ok(), updated);

    let cleared = json!({"default_auto_top_up_bundle_id": null, "overage_limit": null});
    shop.patch(&plan.path, cleared.clone()).await.ok().has(cleared);
}

#[tokio::test]
async fn an_update_touches_only_the_plans_own_living_bundles() {
    let shop = Shop::open().await;
    let selling = || shop.plan("25", json!({"credit_bundles": [bundle("1", "1")]}));
    let (plan, other) = (selling().await, selling().await);
    let item = |fields| json!({"credit_bundles": [merged(bundle("2", "2"), fields)]});
    let before = shop.list("/v1/plans").await;

    shop.patch(&plan.path, item(json!({"is_deleted": true}))).await.invalid("credit_bundles.0");
    let deleting = item(json!({"credit_bundle_id": plan.bundles[0], "is_deleted": true}));
    for update in [
        item(json!({"credit_bundle_id": other.bundles[0]})),
        json!({"default_auto_top_up_bundle_id": other.bundles[0]}),
        merged(deleting, json!({"default_auto_top_up_bundle_id": plan.bundles[0]})),
    ] {
        let reply = shop.patch(&plan.path, update).await;
        assert!(matches!(reply.status, 400 | 404), "{reply:?}");
    }
    assert_eq!(shop.list("/v1/plans").await, before);
}

#[tokio::test]
async fn meter_ids_replace_all_links_and_two_spellings_must_agree() {
    let shop = Shop::open().await;
    let calls = shop.meter("calls", "fixed", "requests", &[("0", "1")]).await;
    let plan = shop.monthly("25").await;
    let both = json!({"meter_ids": [calls, calls], "product_ids": [calls, calls]});
    let linked = shop.patch(&plan.path, both).await.ok();
    assert_eq!(linked["linked_meters"], json!([{"meter_id": calls, "name": "calls"}]));
    shop.patch(&plan.path, json!({"meter_ids": [calls], "product_ids": []})).await.error(400);
}

#[tokio::test]
async fn bundles_are_listed_by_plan_and_go_with_it() {
    let shop = Shop::open().await;
    let selling = || shop.plan("25", json!({"credit_bundles": [bundle("10", "15")]}));
    let (plan, other) = (selling().await, selling().await);
    let path = format!("/v1/credit_bundles/{}", plan.bundles[0]);
    let one = shop.get(&path).await.ok();
    one.has(json!({
        "credit_bundle_id": plan.bundles[0], "plan_id": plan.id, "subscription_config_id": plan.id,
        "name": "15 for 10", "cost": "10.00", "credit_amount": "15.00", "created_at": at("2027-03-01"),
    }));
    for filter in ["plan_id", "subscription_config_id"] {
        assert_eq!(
            shop.list(&format!("/v1/credit_bundles?{filter}={}", plan.id)).await,
            json!([one])
        );
    }

    assert_eq!(shop.delete(&plan.path).await.ok(), json!({"id": plan.id, "deleted": true}));
    for call in [
        shop.get(&plan.path),
        shop.patch(&plan.path, json!({})),
        shop.delete(&plan.path),
        shop.get(&path),
    ] {
        call.await.error(404);
    }
    assert_eq!(shop.list("/v1/plans").await.each("plan_id"), [other.id]);
    assert_eq!(shop.list("/v1/credit_bundles").await.each("credit_bundle_id"), other.bundles);
}

#[tokio::test]
async fn of_a_default_bundles_id_and_index_the_one_that_changed_wins() {
    let shop = Shop::open().await;
    let bundles = ["5", "6", "7"].map(|cost| bundle(cost, cost));
    let fields = json!({"credit_bundles": bundles, "default_auto_top_up_bundle_index": 0});
    let plan = shop.plan("25", fields).await;
    let listed: Vec<_> = plan.bundles.iter().map(|id| json!({"credit_bundle_id": id})).collect();
    let edit = |id: usize, index: usize| {
        let edit = json!({
            "credit_bundles": listed, "default_auto_top_up_bundle_id": plan.bundles[id],
            "default_auto_top_up_bundle_index": index,
        });
        shop.patch(&plan.path, edit)
    };
    edit(1, 2).await.invalid("default_auto_top_up_bundle_id");
    assert_eq!(edit(1, 0).await.ok()["default_auto_top_up_bundle_id"], plan.bundles[1]);
    assert_eq!(edit(1, 2).await.ok()["default_auto_top_up_bundle_id"], plan.bundles[2]);
}
