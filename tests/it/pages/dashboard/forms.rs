//! What the forms do, when they are filled in well, badly, or sent twice.

use super::{DashboardClient, between, once, purchase};
use crate::support::*;

#[tokio::test]
async fn a_form_that_is_sent_many_times_moves_money_once() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    let dashboard = DashboardClient::of(&shop).await;
    let refund = format!("/charges/{}", pat.last_charge().await["charge_id"].text());
    let adjust = format!("/customers/{}/adjust", pat.id);
    let fields = [("balance", "bundle"), ("amount", "4"), ("reason", "Goodwill")];
    for path in [&refund, &adjust] {
        let key = once();
        let send = || dashboard.post_as(&key, path, &fields).into_future();
        for reply in join_all([send(), send(), send(), send()]).await {
            reply.is(303);
        }
        send().await.is(303);
        dashboard.post_as(&key, path, &[("amount", "5")]).await.is(409);
    }
    assert_eq!(pat.last_charge().await["refunded"].amount(), "4");
    assert_eq!(pat.balances().await, ["25", "4", "0"]);
}

#[tokio::test]
async fn bad_input_is_named_and_kept() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    let dashboard = DashboardClient::of(&shop).await;
    let (product, _) = dashboard.product("9", "USD").await;
    let charge = pat.last_charge().await["charge_id"].text();
    let check = async |path: &str, fields: &[(&str, &str)], status, complaint: &str| {
        let reply = dashboard.post(path, fields).await;
        assert_eq!(reply.status, status, "{reply:?}");
        assert!(reply.text.contains(complaint), "no {complaint} in {}", reply.text);
        for (name, value) in fields {
            assert!(reply.text.contains(&format!("value=\"{value}\"")), "{name} was lost");
        }
    };
    let tier = [("name", "Chat"), ("tiers.start", "0"), ("tiers.rate", "2")];
    check(
        "/meters/new",
        &[("name", "Chat"), ("tiers.start", "0"), ("tiers.rate", "two")],
        400,
        "Rate must be a number",
    )
    .await;
    check(
        "/meters/new",
        &[&tier[..], &[("tiers.start", "0"), ("tiers.rate", "3")]].concat(),
        400,
        "From must be above",
    )
    .await;
    check(
        "/meters/new",
        &[&tier[..], &[("meter_slug", "dollars")]].concat(),
        409,
        "already has this slug",
    )
    .await;
    let plan = [("name", "Pro"), ("billing_interval", "year"), ("period_amount", "10")];
    check(
        "/plans/new",
        &[&plan[..], &[("included_credit", "11")]].concat(),
        400,
        "Included credit must not exceed the price",
    )
    .await;
    check(
        "/plans/new",
        &[&plan[..], &[("credit_bundles.name", "Extra")]].concat(),
        400,
        "Cost is required",
    )
    .await;
    let path = format!("/products/{product}/plans/new");
    check(
        &path,
        &[("name", "Yen"), ("currency", "JPY"), ("price", "99.5")],
        400,
        "Price must be 0, or from 50 to",
    )
    .await;
    check(&path, &[("name", "Gold"), ("currency", "XAU")], 400, "Currency must be").await;
    let path = format!("/customers/{}/adjust", pat.id);
    check(
        &path,
        &[("balance", "cycle"), ("amount", "-26"), ("reason", "Oops")],
        409,
        "cannot go below 0.00",
    )
    .await;
    check(
        &path,
        &[("balance", "wallet"), ("amount", "-1"), ("reason", "Oops")],
        400,
        "Amount must be above 0",
    )
    .await;
    check(&format!("/charges/{charge}"), &[("amount", "26")], 409, "25.00 USD is left to refund")
        .await;
    check(
        "/customers/new",
        &[("name", "Acme"), ("email", "nobody")],
        400,
        "E-mail must be an address",
    )
    .await;
    check("/clock", &[("now", "2027-02-01T00:00")], 409, "cannot go back").await;
    check("/links", &[("item", &product)], 400, "Customer is required").await;

    assert_eq!(shop.list("/v1/meters").await.items().len(), 1);
    assert_eq!(shop.list("/v1/plans").await.items().len(), 1);
    assert_eq!(pat.balances().await, ["25", "0", "0"]);
}

#[tokio::test]
async fn a_plans_bundles_are_added_changed_and_removed_in_one_form() {
    let shop = Shop::open().await;
    let bundles = json!({"credit_bundles": [bundle("5", "5"), bundle("10", "11")]});
    let plan = shop.plan("25", bundles).await;
    let mut fields = vec![("name", "Pro"), ("period_amount", "25"), ("included_credit", "20")];
    let rows = [
        [&plan.bundles[0], "", "", ""],
        [&plan.bundles[1], "Ten", "10", "12"],
        ["", "New", "50", "60"],
        [""; 4],
    ];
    for [id, name, cost, credit] in rows {
        fields.extend([
            ("credit_bundles.credit_bundle_id", id),
            ("credit_bundles.name", name),
            ("credit_bundles.cost", cost),
            ("credit_bundles.credit_amount", credit),
        ]);
    }
    DashboardClient::of(&shop).await.submit(&format!("/plans/{}", plan.id), &fields).await;
    let saved = shop.get(&plan.path).await.ok();
    assert_eq!(saved["credit_bundles"].each("name"), ["Ten", "New"]);
    assert_eq!(saved["credit_bundles"][0]["credit_amount"].amount(), "12");
    assert_eq!(saved["included_credit"].amount(), "20");
}

#[tokio::test]
async fn editing_a_products_plan_keeps_what_the_form_does_not_show() {
    let shop = Shop::open().await;
    let dashboard = DashboardClient::of(&shop).await;
    let (product, plan) = dashboard.product("9", "EUR").await;
    let path = format!("/v1/sdk/products/{product}/plans/{plan}");
    shop.put(&path, json!({"features": {"seats": 5}, "cancellationNoticeDays": 9})).await.ok();
    let fields = [
        ("name", "Team"),
        ("price", "12.50"),
        ("currency", "eur"),
        ("pricingOptions.currency", "JPY"),
        ("pricingOptions.price", "1900"),
    ];
    dashboard.submit(&format!("/products/{product}/plans/{plan}"), &fields).await;
    let saved = shop.get(&path).await.ok();
    assert_eq!((&saved["price"], &saved["currency"]), (&json!(1250), &json!("EUR")));
    assert_eq!(saved["pricingOptions"][0]["price"], 1900);
    assert_eq!(
        (&saved["features"], &saved["cancellationNoticeDays"]),
        (&json!({"seats": 5}), &json!(9))
    );
}

#[tokio::test]
async fn subscriptions_and_purchases_are_cancelled_and_resumed() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    let dashboard = DashboardClient::of(&shop).await;
    let bought = purchase(&shop, &pat, &dashboard.product("9", "USD").await).await;
    let subscription = pat.subscription().await["subscription_id"].text();
    let paths = [format!("/subscriptions/{subscription}"), format!("/purchases/{bought}")];
    for path in &paths {
        assert!(dashboard.submit(path, &[("step", "cancel")]).await.contains("Ending"));
        assert!(!dashboard.submit(path, &[("step", "resume")]).await.contains("Ending"));
    }
    shop.go_to("2027-04-01").await;
    for path in &paths {
        dashboard.submit(path, &[("step", "cancel_now")]).await;
    }
    shop.go_to("2027-06-01").await;
    assert_eq!(pat.charges().await.items().len(), 4, "each was paid for twice");
}

#[tokio::test]
async fn a_declined_overage_charge_can_be_voided() {
    let shop = Shop::open().await;
    let pat = shop.subscriber_with(&shop.monthly("25").await, card::DECLINES_LATER).await;
    pat.spend("40").await.ok();
    shop.settle().await;
    let dashboard = DashboardClient::of(&shop).await;
    let path = format!(
        "/charges/{}",
        between(&dashboard.page("/charges?show=unpaid").await, "href=\"/dashboard/charges/", "\"")
    );
    assert!(dashboard.page(&path).await.contains("Void charge"));
    dashboard.submit(&format!("{path}/void"), &[]).await;
    assert_eq!(pat.balances().await, ["0", "0", "0"]);
}
