//! `Idempotency-Key`.

use crate::products::Seller;
use crate::support::*;

fn keyed(call: Call, key: &str) -> Call {
    call.header("Idempotency-Key", key)
}

#[tokio::test]
async fn every_kind_of_post_repeats_its_first_answer_and_acts_once() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    let (sam, free) = (shop.customer().await, shop.monthly("0").await);
    let refunds = format!("/v1/charges/{}/refunds", pat.last_charge().await["charge_id"].text());
    let meter = json!({
        "name": "Chat", "meter_slug": "chat", "rate_type": "fixed", "tier_type": "requests",
        "tiers": [{"start": "0", "rate": "1"}],
    });
    let plan = json!({"name": "Pro", "period_amount": "5", "billing_interval": "day"});
    let request = pat.request("dollars", json!({"cost": "2"}));
    let batch = json!({"requests": [pat.request("dollars", json!({"cost": "3"}))]});
    let session = pat.open_checkout("topup", json!({})).await;
    let calls = || {
        [
            shop.post("/v1/customers", json!({})),
            shop.post("/v1/plans", plan.clone()),
            shop.post("/v1/meters", meter.clone()),
            shop.post("/v1/secret_keys", json!({"name": "spare"})),
            shop.post("/v1/requests", request.clone()),
            shop.post("/v1/requests/batch", batch.clone()),
            shop.post(&refunds, json!({"amount": "5"})),
            shop.complete(&session, json!({"amount": "7"})),
            sam.assign(&free),
            pat.checkout("topup", json!({})),
            pat.adjust("cycle", "10"),
            pat.hold("1"),
        ]
    };
    for (i, (first, second)) in calls().into_iter().zip(calls()).enumerate() {
        let key = format!("key-{i}");
        assert_eq!(keyed(first, &key).await.ok(), keyed(second, &key).await.ok());
    }
    shop.settle().await;
    assert_eq!(pat.balances().await, ["30", "7", "0"]);
    assert_eq!(pat.subscription().await["credits"]["held"].amount(), "1");
    assert_eq!(pat.charges().await[0]["refunded"], "5.00");
    assert_eq!(shop.list("/v1/customers").await.items().len(), 3);
}

#[tokio::test]
async fn the_same_key_with_another_path_or_body_is_409() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    keyed(shop.post("/v1/customers", json!({"name": "Pat"})), "k").await.ok();
    keyed(shop.post("/v1/customers", json!({"name": "Sam"})), "k").await.error(409);
    keyed(shop.post("/v1/secret_keys", json!({"name": "Pat"})), "k").await.error(409);
    keyed(pat.spend("1"), "k").await.error(409);
    keyed(pat.spend("1"), "r").await.ok();
    keyed(pat.spend("1"), "r").await.error(409);
    assert_eq!(pat.balances().await, ["24", "0", "0"]);
}

#[tokio::test]
async fn the_same_key_with_another_query_is_409() {
    let seller = Seller::open().await;
    let pat = seller.buyer(&seller.monthly(900).await).await;
    let path = format!("/v1/sdk/purchases/{}/cancel", pat.purchase().await["reference"].text());
    let cancel = |now: &str| keyed(seller.call("POST", &path).query("immediate", now), "k");
    let first = cancel("false").await.ok();
    assert_eq!(cancel("true").await.is(409)["code"], "idempotency_key_reused");
    assert_eq!(cancel("false").await.ok(), first);
    assert_eq!(pat.status().await, "active");
}

#[tokio::test]
async fn calls_at_once_with_one_key_run_once() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    let calls = (0..30).map(|_| keyed(pat.adjust("bundle", "5"), "k").into_future());
    let answers: Vec<Value> = join_all(calls).await.into_iter().map(Reply::ok).collect();
    assert!(answers.iter().all(|answer| *answer == answers[0]));
    assert_eq!(pat.balances().await, ["25", "5", "0"]);
}

#[tokio::test]
async fn only_successes_are_kept() {
    let shop = Shop::open().await;
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    keyed(pat.adjust("nowhere", "1"), "k").await.error(400);
    keyed(pat.adjust("bundle", "-5"), "k").await.error(409);
    pat.top_up("5").await.ok();
    keyed(pat.adjust("bundle", "-5"), "k").await.ok();
    assert_eq!(pat.balances().await, ["25", "0", "0"]);
}

#[tokio::test]
async fn a_key_keeps_real_time_and_has_at_most_255_characters() {
    let shop = Shop::open().await;
    let create = |key: &str| keyed(shop.post("/v1/customers", json!({})), key);
    let first = create(&"k".repeat(255)).await.ok();
    shop.go_to("2029-01-01").await;
    assert_eq!(create(&"k".repeat(255)).await.ok(), first);
    create(&"k".repeat(256)).await.error(400);
}

#[tokio::test]
async fn an_answer_outlives_the_server_and_its_secret_is_in_no_table_or_log() {
    let mut server = Server::own(&[]).await;
    let shop = server.merchant().await;
    let create = || keyed(shop.post("/v1/secret_keys", json!({"name": "spare"})), "k");
    let first = create().await.ok();
    server.restart().await;
    assert_eq!(create().await.ok(), first);

    let tables = "select tablename::text from pg_tables where schemaname = 'public'";
    let mut kept = server.logs();
    for table in server.database.texts(tables).await {
        kept += &server.database.texts(&format!("select t::text from {table} t")).await.concat();
    }
    assert!(kept.contains("spare"), "the tables were not read");
    for secret in [first["secret_key"].text(), shop.key.clone(), ADMIN_TOKEN.into(), SECRET.into()]
    {
        assert!(
            !kept.contains(&secret) && !kept.contains(&hex::encode(&secret)),
            "{secret} is kept"
        );
    }
}
