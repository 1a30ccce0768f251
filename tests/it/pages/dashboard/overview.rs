//! The overview's figures, against what is known to be behind them.

use super::{DashboardClient, figure, purchase};
use crate::support::*;

#[tokio::test]
async fn figures_follow_the_rules_and_keep_currencies_apart() {
    let shop = Shop::open().await;
    let dashboard = DashboardClient::of(&shop).await;
    let monthly = shop.plan("25", json!({"credit_bundles": [bundle("10", "12")]})).await;
    let yearly = shop.plan("120", json!({"billing_interval": "year"})).await;
    let (pat, _) = (shop.subscriber(&monthly).await, shop.subscriber(&yearly).await);
    shop.subscriber_with(&monthly, card::DECLINES_LATER).await;
    purchase(&shop, &pat, &dashboard.product("70", "EUR").await).await;
    pat.spend("3").await.ok();
    shop.go_to("2027-04-01").await;
    pat.buy(&monthly.bundles[0]).await.ok();
    let refunds = format!("/v1/charges/{}/refunds", pat.last_charge().await["charge_id"].text());
    shop.post(&refunds, json!({"amount": "2"})).await.ok();
    pat.spend("0.125").await.ok();

    let check = async |query: &str, expected: &[(&str, &str)]| {
        let page = dashboard.page(query).await;
        for (name, value) in expected {
            assert_eq!(figure(&page, name), *value, "{name} at {query}");
        }
    };
    check("", &[("recurring", "60"), ("subscriptions", "3"), ("customers", "3")]).await;
    // March 1 is not among the last 30 days.
    check("", &[("collected", "35"), ("paid", "2"), ("refunded", "2"), ("usage", "0.125")]).await;
    check("", &[("failed", "25"), ("declined", "1"), ("past-due-USD", "25")]).await;
    check("", &[("credit", "156.875"), ("cycle", "144.875"), ("bundle", "12")]).await;
    check("?days=90", &[("collected", "205"), ("usage", "3.125"), ("requests", "2")]).await;
    check("?currency=EUR", &[("recurring", "70"), ("collected", "70"), ("failed", "0")]).await;
    check("?currency=EUR&days=90", &[("collected", "140"), ("refunded", "0")]).await;
}

#[tokio::test]
async fn a_large_merchants_figures_are_kept_by_the_worker_and_dated() {
    let server = Server::own(&[]).await;
    let shop = Shop::open_on(&server).await;
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    let dashboard = DashboardClient::of(&shop).await;
    assert!(!dashboard.page("").await.contains("As of"));
    let crowd = "WITH made AS (
            INSERT INTO customers (merchant_id, id, reference, name, status, created_at)
            SELECT merchant_id, gen_random_uuid(), 'cus_' || n, 'Crowd ' || n, 'active', now()
            FROM customers, generate_series(1, 2500) n RETURNING merchant_id, id)
        INSERT INTO accounts (merchant_id, customer_id) SELECT * FROM made";
    server.database.execute(crowd).await.unwrap();

    let first = dashboard.get("").await;
    assert!(
        first.text.contains("being added up") && first.header("refresh").is_some(),
        "{first:?}"
    );
    eventually("the figures are counted", async || {
        dashboard.page("").await.contains("As of Mar 1, 2027")
    })
    .await;
    let page = dashboard.page("").await;
    assert_eq!(
        ["customers", "collected", "credit"].map(|it| figure(&page, it)),
        ["2501", "25", "25"]
    );

    pat.spend("4").await.ok();
    server.database.execute("UPDATE dashboard_overviews SET fresh_until = now()").await.unwrap();
    eventually("they are counted again", async || {
        figure(&dashboard.page("").await, "credit") == "21"
    })
    .await;
    // Found by how the name begins, wherever it stands among so many.
    let found = dashboard.page("/customers?q=crowd+123").await;
    assert_eq!(found.matches(">Crowd 123").count(), 11);
}
