//! `GET /v1/events`.

use super::events;
use super::receiver::Endpoint;
use crate::support::*;

#[tokio::test]
async fn pages_of_any_size_give_every_event_once_in_either_direction() {
    let shop = Shop::open().await;
    let plan = shop.monthly("25").await;
    let customers = join_all((0..4).map(|_| shop.subscriber(&plan))).await;
    shop.go_to("2027-05-01").await;

    // Each was created, saved a card, paid, subscribed, and twice renewed and paid.
    let all = events(&shop).await;
    let positions: Vec<_> = all.items().iter().map(|it| it["position"].as_i64().unwrap()).collect();
    assert_eq!(positions, Vec::from_iter(1..=4 * 8));
    let newest_first = |events: &Value| events.items().iter().rev().cloned().collect::<Value>();
    let own: Value =
        all.items().iter().filter(|it| it["customer_id"] == *customers[0].id).cloned().collect();
    assert!(own.each("event_id").is_sorted());
    for limit in [1, 3, 100] {
        assert_eq!(shop.list_by("/v1/events?after=0", limit).await, all);
        assert_eq!(shop.list_by("/v1/events?after=15", limit).await.items(), &all.items()[15..]);
        assert_eq!(shop.list_by("/v1/events", limit).await, newest_first(&all));
        let path = format!("/v1/events?customer_id={}", customers[0].id);
        assert_eq!(shop.list_by(&format!("{path}&after=0"), limit).await, own);
        assert_eq!(shop.list_by(&path, limit).await, newest_first(&own));
    }
    assert_eq!(shop.list("/v1/events?event=subscription.renewed").await.items().len(), 8);
    assert_eq!(shop.get(&format!("/v1/events/{}", all[5]["event_id"].text())).await.ok(), all[5]);

    for (field, value) in [("after", "-1"), ("after", "x"), ("event", "nothing"), ("format", "xml")]
    {
        shop.get("/v1/events").query(field, value).await.invalid(field);
    }
    shop.get("/v1/events/evt_1").await.error(404);
    assert_eq!(events(&Merchant::new().await).await, json!([]));
}

#[tokio::test]
async fn an_event_that_commits_late_is_not_skipped() {
    let server = Server::own(&[]).await;
    let shop = Shop::open_on(&server).await;
    // A keyed call stores its answer after its events, so this holds it just before its commit.
    let mut holder = server.database.connect().await;
    sqlx::raw_sql("BEGIN; LOCK idempotency_keys IN SHARE MODE").execute(&mut holder).await.unwrap();
    let late = tokio::spawn(
        shop.post("/v1/customers", json!({})).header("Idempotency-Key", "k").attempt(),
    );
    let written = "SELECT count(*) FROM pg_locks waiting JOIN pg_locks held USING (pid)
        WHERE NOT waiting.granted AND held.relation = 'events'::regclass
            AND held.database = (SELECT oid FROM pg_database WHERE datname = current_database())";
    eventually("its event is written", async || server.database.count(written).await > 0).await;

    let prompt = shop.customer().await;
    let seen = events(&shop).await;
    assert_eq!(seen.each("customer_id"), [prompt.id]);
    sqlx::raw_sql("COMMIT").execute(&mut holder).await.unwrap();
    let late = late.await.unwrap().unwrap().ok();

    let next = shop.list(&format!("/v1/events?after={}", seen[0]["position"])).await;
    assert_eq!(next.each("customer_id"), [late["customer_id"].text()]);
}

#[tokio::test]
async fn a_reader_that_follows_concurrent_writers_sees_each_event_once() {
    let shop = Shop::open().await;
    let writer = async || {
        for _ in 0..25 {
            shop.customer().await;
        }
    };
    let mut seen = Vec::new();
    let reader = eventually("all are read", async || {
        let after = seen.last().map_or(json!(0), |last: &Value| last["position"].clone());
        seen.extend_from_slice(shop.list(&format!("/v1/events?after={after}")).await.items());
        seen.len() >= 200
    });
    tokio::join!(join_all((0..8).map(|_| writer())), reader);
    assert_eq!(Value::from(seen), events(&shop).await);
}

#[tokio::test]
async fn a_call_that_is_refused_leaves_no_event() {
    let shop = Shop::open().await;
    shop.post("/v1/customers", json!({"reference_id": "taken"})).await.ok();
    let pat = shop.customer().await;
    shop.patch(&pat.path, json!({"reference_id": "taken"})).await.error(409);
    assert_eq!(events(&shop).await.each("event"), ["customer.created"; 2]);
}

#[tokio::test]
async fn events_and_their_deliveries_are_kept_for_thirty_days() {
    let mut server = Server::own(&["--allow-private-webhooks"]).await;
    let shop = Shop::open_on(&server).await;
    let endpoint = Endpoint::of(&shop, json!({})).await;
    let (_, kept) = (shop.customer().await, shop.customer().await);
    endpoint.settled().await;
    let age = "UPDATE event_batches SET recorded_at = timezone('UTC', timezone('UTC', now())
        - interval '30 days'
        + CASE WHEN last_position = 1 THEN interval '-2 hours' ELSE interval '2 hours' END)";
    server.database.execute(age).await.unwrap();
    server.restart().await;

    eventually("the old event goes", async || events(&shop).await.items().len() == 1).await;
    events(&shop).await.has(json!([{"customer_id": kept.id, "position": 2}]));
    for table in ["events", "event_batches", "deliveries"] {
        assert_eq!(server.database.count(&format!("SELECT count(*) FROM {table}")).await, 1);
    }
}
