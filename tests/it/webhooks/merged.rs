//! Balance events, which are merged.

use std::time::{Duration, Instant};

use chrono::{DateTime, Utc};

use super::events;
use super::receiver::Endpoint;
use crate::support::*;

const BALANCE: &str = "customer.wallet.balance.updated";

#[tokio::test]
async fn on_two_servers_they_come_a_second_apart_and_the_last_change_is_sent() {
    let one = Server::own(&["--allow-private-webhooks"]).await;
    let other = one.database.serve(&["--allow-private-webhooks"]).await;
    let merchant = one.merchant().await;
    let mut shop = Shop { merchant, meter_id: String::new() };
    shop.meter_id = shop.meter("dollars", "percentage", "requests", &[("0", "100")]).await;
    let endpoint = Endpoint::wanting(&shop, &[BALANCE]).await;
    let pat = shop.subscriber(&shop.plan("25", json!({"overage": "block"})).await).await;
    let (pat_elsewhere, began) = (pat.via(&other), Instant::now());
    while began.elapsed() < Duration::from_secs(3) || endpoint.received().len() < 2 {
        assert!(began.elapsed() < PATIENCE, "no balance event arrives");
        pat.spend("0.000001").await.ok();
        pat_elsewhere.spend("0.000001").await.ok();
    }
    pat.spend(&pat.balances().await[0]).await.ok();

    let is_empty = |event: &Value| event["data"]["has_lava_credit_balance"] == false;
    eventually("the last change arrives", async || {
        endpoint.accepted().items().iter().any(is_empty)
    })
    .await;
    let sent = endpoint.settled().await;
    assert!(sent.items().last().is_some_and(is_empty));
    let times: Vec<DateTime<Utc>> =
        sent.each("created_at").iter().map(|it| it.parse().unwrap()).collect();
    assert!(
        times.windows(2).all(|pair| (pair[1] - pair[0]).num_milliseconds() >= 999),
        "{times:?}"
    );
    assert!(events(&shop).await.each("event_id").is_sorted_by(|a, b| a < b));
    one.database.verify().await.ok();
}

#[tokio::test]
async fn they_are_made_only_while_an_endpoint_wants_them_and_a_balance_moves() {
    let shop = Shop::open().await;
    let plan = shop.monthly("25").await;
    let endpoint = Endpoint::wanting(&shop, &["credits.low"]).await;
    let (pat, sam) = (shop.subscriber(&plan).await, shop.subscriber(&plan).await);
    pat.spend("1").await.ok();

    shop.patch(&endpoint.path, json!({"events": [BALANCE]})).await.ok();
    pat.spend("0").await.ok();
    sam.spend("1").await.ok();
    endpoint.wait_for_requests(1).await;
    let made = shop.list(&format!("/v1/events?event={BALANCE}")).await;
    assert_eq!(made.each("customer_id"), [sam.id]);
}
