//! What editing or deleting a plan, bundle or meter does to those who use it.

use super::bundles::edit_bundle;
use crate::support::*;

#[tokio::test]
async fn price_and_interval_never_change_but_may_be_repeated() {
    let shop = Shop::open().await;
    let plan = shop.monthly("25").await;
    shop.patch(&plan.path, json!({"period_amount": "26"})).await.invalid("period_amount");
    shop.patch(&plan.path, json!({"billing_interval": "year"})).await.invalid("billing_interval");
    let same = json!({"period_amount": 25.0, "billing_interval": "month", "name": "Renamed"});
    shop.patch(&plan.path, same)
        .await
        .ok()
        .has(json!({"name": "Renamed", "period_amount": "25.00"}));
}

#[tokio::test]
async fn every_other_edit_counts_at_once() {
    let shop = Shop::open().await;
    let plan = shop.monthly("25").await;
    let pat = shop.subscriber(&plan).await;
    pat.spend("1").await.ok();

    shop.patch(&plan.path, json!({"meter_ids": [], "overage_limit": "3"})).await.ok();
    pat.spend("2").await.ok();
    pat.spend("2").await.refused("overage_limit_reached");
    assert_eq!(pat.balances().await, ["24", "0", "2"]);

    let edit = json!({"overage_limit": null, "overage_threshold": "3", "rollover_type": "full"});
    shop.patch(&plan.path, edit).await.ok();
    let half = json!({"tiers": [{"start": "0", "rate": "50"}]});
    shop.patch(&format!("/v1/meters/{}", shop.meter_id), half).await.ok();
    pat.spend("4").await.ok();
    shop.go_to("2027-04-01").await;
    assert_eq!(pat.statement().await[1..], ["overage 4.00 succeeded", "renewal 25.00 succeeded"]);
    assert_eq!(pat.balances().await, ["49", "0", "0"]);
}

#[tokio::test]
async fn an_update_is_all_or_nothing() {
    let shop = Shop::open().await;
    let plan = shop.plan("25", json!({"credit_bundles": [bundle("10", "15")]})).await;
    let before = shop.get(&plan.path).await.ok();
    let good = merged(edit_bundle(&plan, json!({"is_deleted": true})), json!({"name": "Renamed"}));
    for (bad, status) in [
        (json!({"meter_ids": ["prd_unknown"]}), 404),
        (json!({"included_credit": "26"}), 400),
        (json!({"credit_bundles": [bundle("1", "1"), bundle("0.10", "1")]}), 400),
    ] {
        shop.patch(&plan.path, merged(good.clone(), bad)).await.error(status);
        assert_eq!(shop.get(&plan.path).await.ok(), before);
    }
}

#[tokio::test]
async fn a_deleted_plan_takes_no_one_new_but_goes_on_for_those_it_has() {
    let shop = Shop::open().await;
    let plan = shop.plan("25", json!({"credit_bundles": [bundle("10", "15")]})).await;
    let pat = shop.subscriber(&plan).await;
    let arriving = shop.subscriber(&shop.monthly("50").await).await;
    arriving.subscribe(&plan).await.ok();
    let late = shop.customer().await;
    let session = late.open_checkout("subscription", json!({"plan_id": plan.id})).await;

    shop.delete(&plan.path).await.ok();
    late.checkout("subscription", json!({"plan_id": plan.id})).await.error(404);
    shop.complete(&session, json!({"card": card::PAYS})).await.error(409);
    assert_eq!(late.charges().await, json!([]));

    shop.go_to("2027-04-01").await;
    for customer in [pat, arriving] {
        customer.buy(&plan.bundles[0]).await.ok();
        customer.spend("1").await.ok();
        assert_eq!(customer.subscription().await["plan_id"], plan.id);
        assert_eq!(customer.balances().await, ["24", "15", "0"]);
    }
}

#[tokio::test]
async fn a_deleted_bundle_cannot_be_bought_but_its_credit_stays() {
    let shop = Shop::open().await;
    let plan = shop.plan("25", json!({"credit_bundles": [bundle("10", "15")]})).await;
    let pat = shop.subscriber(&plan).await;
    pat.buy(&plan.bundles[0]).await.ok();
    shop.patch(&plan.path, edit_bundle(&plan, json!({"is_deleted": true}))).await.ok();
    pat.checkout("credit_bundle", json!({"credit_bundle_id": plan.bundles[0]})).await.error(404);
    shop.get(&format!("/v1/credit_bundles/{}", plan.bundles[0])).await.error(404);
    assert_eq!(pat.balances().await, ["25", "15", "0"]);
}

#[tokio::test]
async fn a_deleted_meter_takes_no_usage_frees_its_slug_and_keeps_its_requests() {
    let shop = Shop::open().await;
    let plan = shop.monthly("25").await;
    let pat = shop.subscriber(&plan).await;
    let request = pat.spend("1").await.ok();
    let path = format!("/v1/meters/{}", shop.meter_id);
    shop.delete(&path).await.ok();
    shop.get(&path).await.error(404);
    pat.spend("1").await.error(404);
    assert_eq!(shop.get(&plan.path).await.ok()["linked_meters"], json!([]));
    assert_eq!(
        shop.list(&format!("/v1/requests?meter_id={}", shop.meter_id)).await,
        json!([request])
    );

    // The slug's new meter is not the one that the plan linked.
    shop.meter("dollars", "percentage", "requests", &[("0", "100")]).await;
    pat.spend("2").await.ok();
    assert_eq!(pat.balances().await, ["24", "0", "2"]);
}

#[tokio::test]
async fn a_deleted_customer_frees_its_reference_and_keeps_its_requests_and_charges() {
    let shop = Shop::open().await;
    let create = || shop.post("/v1/customers", json!({"reference_id": "u1"}));
    let old = Customer::of(&shop, &create().await.ok()["customer_id"].text());
    let u1 = Customer::of(&shop, "u1");
    u1.subscribe_with(&shop.monthly("25").await, card::PAYS).await.ok();
    u1.spend("1").await.ok();
    shop.delete(&u1.path).await.ok();
    shop.get(&u1.path).await.error(404);

    assert_ne!(create().await.ok()["customer_id"], old.id);
    u1.spend("1").await.refused("no_active_subscription");
    assert_eq!(u1.charges().await, json!([]));
    assert_eq!(shop.list("/v1/requests").await.each("customer_id"), [old.id.as_str()]);
    assert_eq!(old.statement().await, ["subscription 25.00 succeeded"]);
}
