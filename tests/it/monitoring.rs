//! What an operator sees: metrics, and the log.

use std::collections::{BTreeMap, BTreeSet};

use crate::support::*;
use crate::webhooks::receiver::{Answer, Endpoint};

/// Each series, as it is written, with its value.
async fn scrape(server: &Server) -> BTreeMap<String, f64> {
    let reply = server.admin().get("/metrics").await;
    assert_eq!(reply.status, 200);
    assert!(reply.header("content-type").unwrap().starts_with("text/plain; version=0.0.4"));
    let samples = reply.text.lines().filter(|line| !line.is_empty() && !line.starts_with('#'));
    let sample = |line: &str| {
        let (series, value) = line.rsplit_once(' ').unwrap();
        (series.to_owned(), value.parse().unwrap())
    };
    samples.map(sample).collect()
}

/// Leaves out a last line that is still being written.
fn json_lines(logs: &str) -> impl Iterator<Item = Value> {
    let whole = logs.split_inclusive('\n').filter(|line| line.ends_with('\n'));
    whole.map(|line| serde_json::from_str(line).expect(line))
}

fn calls(method: &str, route: &str, status: u16) -> String {
    let labels = format!(r#"method="{method}",route="{route}",status="{status}""#);
    format!("basalt_http_request_duration_seconds_count{{{labels}}}")
}

fn outcome(what: &str, outcome: &str) -> String {
    format!(r#"basalt_{what}_total{{outcome="{outcome}"}}"#)
}

fn oldest(kind: &str) -> String {
    format!(r#"basalt_oldest_due_work_seconds{{kind="{kind}"}}"#)
}

#[tokio::test]
async fn metrics_take_the_operators_token_and_no_other() {
    let merchant = Merchant::new().await;
    merchant.get("/metrics").await.error(401);
    Server::shared().await.anonymous().get("/metrics").await.error(401);
}

#[tokio::test]
async fn calls_groups_charges_and_deliveries_are_counted() {
    let server = Server::own(&["--allow-private-webhooks", "--webhook-retry-delays", "10ms"]).await;
    assert_eq!(scrape(&server).await[&outcome("charges", "failed")], 0.0);
    let shop = Shop::open_on(&server).await;
    let endpoint = Endpoint::wanting(&shop, &["charge.succeeded", "charge.declined"]).await;
    endpoint.first(&[Answer::Fail, Answer::Fail]);
    let pat = shop.subscriber_with(&shop.monthly("25").await, card::DECLINES_LATER).await;
    endpoint.settled().await;
    let batch = Vec::from_iter((0..7).map(|_| pat.request("dollars", json!({"cost": "1"}))));
    shop.post("/v1/requests/batch", json!({"requests": batch})).await.ok();
    pat.spend("1").await.ok();
    shop.go_to("2027-04-01").await;
    endpoint.settled().await;
    for nobody in ["a", "b", "c"] {
        shop.get(&format!("/v1/customers/{nobody}")).await.error(404);
        shop.call(&format!("ODD{nobody}"), &format!("/{nobody}/{nobody}")).await.error(404);
    }

    let metrics = scrape(&server).await;
    let expected = [
        (calls("POST", "/v1/requests", 200), 1),
        (calls("GET", "/v1/customers/{id}", 404), 3),
        (calls("other", "unmatched", 404), 3),
        ("basalt_group_size_sum".into(), 8),
        (r#"basalt_group_size_bucket{le="1"}"#.into(), 1),
        (r#"basalt_group_size_bucket{le="10"}"#.into(), 2),
        (outcome("charges", "succeeded"), 1),
        (outcome("charges", "failed"), 1),
        (outcome("webhook_deliveries", "retrying"), 1),
        (outcome("webhook_deliveries", "failed"), 1),
        (outcome("webhook_deliveries", "delivered"), 1),
        ("basalt_database_up".into(), 1),
    ];
    for (series, count) in expected {
        assert_eq!(metrics.get(&series), Some(&f64::from(count)), "{series} in {metrics:#?}");
    }
    assert!(metrics.keys().all(|series| !series.contains(&pat.id) && !series.contains(&shop.id)));
}

#[tokio::test]
async fn due_work_ages_until_a_worker_does_it() {
    let api = Server::own(&["--role", "api", "--allow-private-webhooks"]).await;
    let merchant = api.merchant().await;
    let _endpoint = Endpoint::of(&merchant, json!({})).await;
    let customer = merchant.post("/v1/customers", json!({})).await.ok();
    merchant.list("/v1/events").await;
    let free = json!({"name": "Free", "period_amount": "0", "billing_interval": "day"});
    let plan = merchant.post("/v1/plans", free).await.ok();
    let order = json!({"customer_id": customer["customer_id"], "plan_id": plan["plan_id"]});
    merchant.post("/v1/subscriptions", order).await.ok();
    assert_eq!(scrape(&api).await[&oldest("boundary")], 0.0);

    let hours_ago = "UPDATE accounts SET due_at = now() - interval '1 hour';
        UPDATE event_batches SET recorded_at = now() - interval '2 hours' WHERE last_position IS NULL;
        UPDATE deliveries SET next_attempt_at = now() - interval '3 hours'";
    api.database.execute(hours_ago).await.unwrap();
    let metrics = scrape(&api).await;
    let hours =
        ["payment", "boundary", "event", "delivery"].map(|it| metrics[&oldest(it)] as u64 / 3600);
    assert_eq!(hours, [0, 1, 2, 3]);

    api.database.execute("UPDATE accounts SET due_at = now() + interval '1 day'").await.unwrap();
    let worker = api.database.serve(&["--role", "worker", "--allow-private-webhooks"]).await;
    eventually("nothing waits", async || {
        let metrics = scrape(&worker).await;
        ["boundary", "event", "delivery"].iter().all(|kind| metrics[&oldest(kind)] == 0.0)
    })
    .await;

    api.database.execute("ALTER TABLE deliveries RENAME TO away").await.unwrap();
    assert_eq!(scrape(&api).await["basalt_database_up"], 0.0);
}

#[tokio::test]
async fn a_calls_id_is_in_its_answer_and_in_each_of_its_lines() {
    let env = [("RUST_LOG", "info,basalt::calls=debug")];
    let server = Database::new().await.serve_with(&["--log-format", "json"], &env).await;
    let merchant = server.merchant().await;
    server.database.execute("ALTER TABLE customers RENAME TO away").await.unwrap();
    let failed = merchant.post("/v1/customers", json!({})).await;
    let given = merchant.get("/v1/plans/private-words").header("X-Request-Id", "proxy-7").await;
    let unfit = server.anonymous().get("/nowhere").header("X-Request-Id", "two words").await;
    assert_eq!(given.header("x-request-id"), Some("proxy-7"));
    assert_eq!(unfit.header("x-request-id").map(str::len), Some(26));

    let logs = server.logs();
    let lines_of = |reply: &Reply| -> Value {
        let id = reply.header("x-request-id").unwrap();
        json_lines(&logs).filter(|line| line["span"]["request_id"] == id).collect()
    };
    lines_of(&failed).has(json!([
        {"level": "ERROR", "message": "a call failed"},
        {"method": "POST", "route": "/v1/customers", "status": 500},
    ]));
    lines_of(&given).has(json!([{"route": "/v1/plans/{id}", "status": 404}]));
    lines_of(&unfit).has(json!([{"route": "unmatched", "status": 404}]));
    assert!(!logs.contains("private-words") && !logs.contains(&merchant.key));
}

#[tokio::test]
async fn each_piece_of_due_work_has_an_id_in_its_lines() {
    let flags =
        ["--log-format", "json", "--allow-private-webhooks", "--webhook-retry-delays", "10ms"];
    let server = Server::own(&flags).await;
    let shop = Shop::open_on(&server).await;
    let endpoint = Endpoint::wanting(&shop, &["customer.created"]).await;
    endpoint.always(Answer::Fail);
    shop.subscriber(&shop.monthly("25").await).await;
    endpoint.settled().await;
    for sabotage in [
        "ALTER TABLE subscriptions RENAME TO gone",
        "ALTER TABLE deliveries RENAME TO away",
        "UPDATE accounts SET due_at = '2020-01-01', version = version + 1",
    ] {
        server.database.execute(sabotage).await.unwrap();
    }

    let ids_of = |work: &str, message: &str| -> BTreeSet<String> {
        let logs = server.logs();
        let lines =
            json_lines(&logs).filter(|it| it["span"]["work"] == work && it["message"] == message);
        lines.map(|line| line["span"]["request_id"].text()).collect()
    };
    assert_eq!(ids_of("delivery", "a webhook's last retry failed").len(), 1);
    eventually("each round and each look has failed under an id of its own", async || {
        ids_of("boundaries", "due work failed, and will be tried again").len() > 1
            && ids_of("webhooks", "could not look for due work").len() > 1
    })
    .await;
    for line in json_lines(&server.logs()).filter(|line| line["level"] != "INFO") {
        assert_eq!(line["span"]["request_id"].as_str().map(str::len), Some(26), "{line}");
    }
}
