//! At least once, whatever the receiver or the server does.

use std::collections::BTreeSet;

use chrono::{DateTime, Utc};

use super::receiver::{Answer, Endpoint, Received};
use super::{events, retrying_after};
use crate::support::*;

/// Has published libraries, and Lava's recipe, check every signature of these requests.
async fn check_signatures(merchant: &Merchant, secret: &str, requests: &[Received]) {
    let requests: Value =
        requests.iter().map(|it| json!({"headers": it.headers, "body": it.text})).collect();
    let file = scratch_dir().join("requests.json");
    std::fs::write(&file, requests.to_string()).unwrap();
    let env = [("WEBHOOK_SECRET", secret), ("WEBHOOK_REQUESTS", file.to_str().unwrap())];
    python_test("webhooks_signatures.py", merchant, &env).await;
}

#[tokio::test]
async fn a_receiver_that_fails_hangs_and_recovers_gets_every_event_signed() {
    let server = retrying_after(&["200ms"; 30].join(","), &["--webhook-timeout", "2s"]).await;
    let shop = Shop::open_on(&server).await;
    let lava = Endpoint::of(&shop, json!({})).await;
    let solvapay = Endpoint::of(&shop, json!({"format": "solvapay"})).await;
    for endpoint in [&lava, &solvapay] {
        endpoint.first(&[Answer::Fail, Answer::Hang, Answer::Fail, Answer::Hang]);
    }
    let name = "Pró Å & 東京 🚀";
    let pat = shop.subscriber(&shop.plan("25", json!({"name": name})).await).await;
    shop.patch(&pat.path, json!({"name": name})).await.ok();
    let balance = "/v1/events?event=customer.wallet.balance.updated";
    eventually("the grant is announced", async || shop.list(balance).await != json!([])).await;

    for (endpoint, format) in [(&lava, "lava"), (&solvapay, "solvapay")] {
        let happened = shop.list(&format!("/v1/events?after=0&format={format}")).await;
        assert_eq!(endpoint.settled().await.each("event_id"), happened.each("event_id"));
        let requests = endpoint.received();
        let bodies: BTreeSet<_> = requests.iter().map(|it| &it.text).collect();
        assert_eq!(bodies.len(), happened.items().len(), "a retry has the same bytes");
        assert!(bodies.iter().any(|text| text.contains(name)));
        let attempts: BTreeSet<_> = requests.iter().map(|it| &it.headers["sv-delivery"]).collect();
        assert_eq!(attempts.len(), requests.len());
        check_signatures(&shop, &endpoint.secret, &requests).await;
    }
    let log = lava.deliveries().await.to_string();
    assert!(log.contains("no answer in time") && log.contains("out of order"), "{log}");
}

#[tokio::test]
async fn events_that_arrive_out_of_order_sort_by_their_ids() {
    let server = retrying_after("1s,1s", &[]).await;
    let shop = Shop::open_on(&server).await;
    let story = ["subscription.created", "subscription.upgraded", "subscription.change_scheduled"];
    let endpoint = Endpoint::wanting(&shop, &story).await;
    endpoint.first(&[Answer::Fail]);
    let (small, large) = (shop.monthly("10").await, shop.monthly("25").await);
    let pat = shop.subscriber(&small).await;
    pat.subscribe(&large).await.ok();
    pat.cancel().await.ok();

    assert_eq!(endpoint.settled().await.each("event"), story);
    let requests = endpoint.received();
    let failed = &requests[0].headers["webhook-id"];
    assert!(requests[1..].iter().any(|it| it.accepted && it.body["event_id"] == **failed));
}

#[tokio::test]
async fn after_an_outage_new_events_come_at_once_and_old_ones_on_their_retry() {
    let server = retrying_after("30m", &[]).await;
    let shop = Shop::open_on(&server).await;
    let (down, healthy) =
        (Endpoint::of(&shop, json!({})).await, Endpoint::of(&shop, json!({})).await);
    down.always(Answer::Fail);
    join_all((0..40).map(|_| shop.customer())).await;
    assert_eq!(healthy.settled().await.items().len(), 40);

    let delivery = &down.attempted().await[0];
    let time = |value: &Value| value.text().parse::<DateTime<Utc>>().unwrap();
    let wait = time(&delivery["next_attempt_at"]) - time(&delivery["attempts"][0]["attempted_at"]);
    assert!((29..33).contains(&wait.num_minutes()), "{delivery}");

    down.always(Answer::Accept);
    let new = shop.customer().await;
    down.attempted().await;
    assert_eq!(down.accepted().each("customer_id"), [new.id]);

    let half_an_hour_later =
        "UPDATE deliveries SET next_attempt_at = now() WHERE status = 'pending'";
    server.database.execute(half_an_hour_later).await.unwrap();
    assert_eq!(down.settled().await, healthy.settled().await);
}

#[tokio::test]
async fn endpoints_that_hang_hold_up_no_other() {
    // Nothing that hangs ends within the test, so whatever waited for it would never arrive.
    let server = retrying_after("1h", &["--webhook-timeout", "1h"]).await;
    let mut hanging = Vec::new();
    let mut shop = Shop::open_on(&server).await;
    for _ in 0..6 {
        shop = Shop::open_on(&server).await;
        for _ in 0..2 {
            let endpoint = Endpoint::of(&shop, json!({})).await;
            endpoint.always(Answer::Hang);
            hanging.push(endpoint);
        }
        join_all((0..35).map(|_| shop.customer())).await;
    }
    let held = || hanging.iter().map(|it| it.received().len()).sum::<usize>();
    eventually("they hold every slot that they can get", async || held() >= 12 * 8 + 240).await;

    let healthy = Endpoint::of(&shop, json!({})).await;
    join_all((0..40).map(|_| shop.customer())).await;
    assert_eq!(healthy.settled().await.items().len(), 40);
    assert_eq!(held(), 12 * 8 + 240);
}

#[tokio::test]
async fn a_delivery_fails_after_its_last_retry_and_can_be_replayed() {
    let server = retrying_after("10ms,10ms", &[]).await;
    let shop = Shop::open_on(&server).await;
    let endpoint = Endpoint::of(&shop, json!({})).await;
    endpoint.always(Answer::Fail);
    join_all((0..3).map(|_| shop.customer())).await;
    assert_eq!(endpoint.settled().await, json!([]));

    let failed = shop.list(&format!("{}/deliveries?status=failed", endpoint.path)).await;
    let attempt = json!({"status_code": 500, "error": null, "response": "out of order"});
    let delivery = json!({"event": "customer.created", "next_attempt_at": null, "attempts": [attempt, attempt, attempt]});
    failed.has(json!([delivery, delivery, delivery]));

    // It moves, and gets a new secret.
    let moved = super::receiver::Receiver::start().await;
    shop.patch(&endpoint.path, json!({"url": moved.url})).await.ok();
    let secret =
        shop.call("POST", &format!("{}/rotate_secret", endpoint.path)).await.ok()["webhook_secret"]
            .text();
    assert_ne!(secret, endpoint.secret);
    let id = failed[0]["event_id"].text();
    let one = format!("{}/deliveries/{id}", endpoint.path);
    for times in [1, 2] {
        shop.call("POST", &format!("{one}/replay")).await.ok().has(json!({"status": "pending"}));
        endpoint.settled().await;
        assert_eq!(moved.received().iter().filter(|it| it.body["event_id"] == *id).count(), times);
    }
    let delivery = shop.get(&one).await.ok();
    assert_eq!((&delivery["status"], delivery["attempts"].items().len()), (&json!("delivered"), 5));

    assert_eq!(shop.call("POST", &format!("{}/replay", endpoint.path)).await.ok()["replayed"], 2);
    endpoint.settled().await;
    assert_eq!(moved.accepted().items().len(), 3);
    check_signatures(&shop, &secret, &moved.received()).await;
}

#[tokio::test]
async fn a_server_killed_in_the_middle_of_a_delivery_sends_it_again() {
    let mut server = retrying_after("1s,1s", &["--webhook-timeout", "3s"]).await;
    let shop = Shop::open_on(&server).await;
    let endpoint = Endpoint::of(&shop, json!({})).await;
    endpoint.first(&[Answer::Hang]);
    shop.customer().await;
    let cut_off = endpoint.wait_for_requests(1).await.remove(0);
    shop.customer().await;
    server.restart().await;

    let accepted = endpoint.settled().await;
    assert_eq!(accepted.each("event_id"), events(&shop).await.each("event_id"));
    assert_eq!(accepted[0], cut_off.body);
}

#[tokio::test]
async fn two_servers_share_the_deliveries_and_send_each_once() {
    let flags = ["--allow-private-webhooks", "--webhook-timeout", "100s"];
    let one = Server::own(&flags).await;
    let other = one.database.serve(&flags).await;
    let shop = Shop::open_on(&one).await;
    let shops = [shop.via(&other), shop.clone()];
    let endpoint = Endpoint::of(&shop, json!({})).await;
    for _ in 0..10 {
        join_all((0..20).map(|at| shops[at % 2].customer())).await;
    }
    assert_eq!(endpoint.settled().await.items().len(), 200);
    assert_eq!(endpoint.received().len(), 200);
}
