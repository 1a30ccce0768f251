//! Records what a release answers.

use crate::capture::calls::{Exchange, Post, Recording};
use crate::support::*;

const OTHER_LISTS: [&str; 7] = [
    "/v1/webhooks",
    "/v1/events?format=lava",
    "/v1/events?format=solvapay",
    "/v1/sdk/products",
    "/v1/sdk/purchases?includeFree=true",
    "/v1/sdk/payment-intents",
    "/v1/usage?start=2027-03-01&end=2027-04-01",
];

/// The days on which everyone uses something. The first is in the cycles that the fixture stops in.
const BUSY_DAYS: [&str; 4] = ["2027-04-01T00:15", "2027-06-20", "2027-10-05", "2028-02-29"];
const A_YEAR_ON: &str = "2028-04-02";

pub async fn read_all(merchant: &Merchant) -> Recording {
    let mut recording = Recording { key: merchant.key.clone(), ..Recording::default() };
    for path in paths(merchant).await {
        let first = format!("{path}{}limit=100", if path.contains('?') { '&' } else { '?' });
        let mut next = Some(first.clone());
        while let Some(path) = next {
            let answer = merchant.get(&path).await.ok();
            next = answer["next_cursor"].as_str().map(|cursor| format!("{first}&cursor={cursor}"));
            recording.answers.insert(path, answer);
        }
    }
    recording
}

async fn paths(merchant: &Merchant) -> Vec<String> {
    let mut paths =
        Vec::from_iter(CREDIT_LISTS.iter().chain(&OTHER_LISTS).map(|it| it.to_string()));
    for id in merchant.list("/v1/customers").await.each("customer_id") {
        paths.extend(["ledger", "subscription"].map(|part| format!("/v1/customers/{id}/{part}")));
        paths.extend(["", "/balance"].map(|part| format!("/v1/sdk/customers/{id}{part}")));
        let of_customer = |route| format!("/v1/sdk/{route}?customerRef={id}");
        paths.extend(["auto-recharge", "payment-method"].map(of_customer));
    }
    for id in merchant.list("/v1/webhooks").await.each("webhook_id") {
        paths.push(format!("/v1/webhooks/{id}/deliveries"));
    }
    let products = merchant.get("/v1/sdk/products?limit=100").await.ok();
    for product in products["products"].each("reference") {
        paths.extend(["", "/plans"].map(|part| format!("/v1/sdk/products/{product}{part}")));
    }
    paths
}

pub async fn repeat(merchant: &Merchant, requests: &[Post]) -> Vec<Exchange> {
    let mut exchanges = Vec::new();
    for request in requests {
        let response = request.send(merchant).await;
        assert!(matches!(response["status"].as_u64(), Some(200 | 201)), "{response}");
        exchanges.push(Exchange { request: request.clone(), response });
    }
    exchanges
}

/// Usage as well as time, so that stored counts, caps and wallets are built on.
pub async fn further_year(merchant: &Merchant) -> Vec<Exchange> {
    let go_to = |time| Post::new("/v1/test_clock", json!({"now": at(time)}));
    let mut requests = Vec::new();
    for day in BUSY_DAYS {
        requests.push(go_to(day));
        requests.extend(credit_usage(merchant, day).await);
        requests.extend(product_usage(merchant).await);
    }
    requests.push(go_to(A_YEAR_ON));

    let mut exchanges = Vec::new();
    for request in requests {
        let response = outcome(&request.send(merchant).await);
        exchanges.push(Exchange { request, response });
    }
    exchanges
}

/// The parts of a response that hold no new id.
fn outcome(response: &Value) -> Value {
    let kept = ["drawn", "withinLimits", "remaining", "unbilledUnits", "reason"].into_iter();
    let body: Value = kept.filter_map(|it| Some((it, response["body"].get(it)?.clone()))).collect();
    json!({"status": response["status"], "body": body})
}

async fn credit_usage(merchant: &Merchant, day: &str) -> Vec<Post> {
    let mut requests = Vec::new();
    let customers = merchant.list("/v1/customers").await;
    for customer in customers.items().iter().filter(|it| !it["subscription"].is_null()) {
        for (meter, measure, amount) in
            [("tokens", "input_tokens", 300_000), ("dollars", "cost", 31)]
        {
            let request = json!({
                "request_id": format!("{day}-{meter}-{}", customer["reference_id"].text()),
                "customer_id": customer["customer_id"], "meter_slug": meter, measure: amount,
            });
            requests.push(Post::new("/v1/requests", request));
        }
    }
    requests
}

async fn product_usage(merchant: &Merchant) -> Vec<Post> {
    let mut requests = Vec::new();
    let purchases = merchant.get("/v1/sdk/purchases?includeFree=true&limit=100").await.ok();
    for purchase in purchases["purchases"].items() {
        let usage = json!({
            "customerRef": purchase["customerRef"], "productRef": purchase["productRef"], "units": 130,
        });
        requests.extend(
            ["limits", "usages"].map(|it| Post::new(&format!("/v1/sdk/{it}"), usage.clone())),
        );
    }
    requests
}
