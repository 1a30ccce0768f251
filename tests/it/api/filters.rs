//! Narrowing lists, in both dialects.

use crate::products::{Seller, monthly, one_time};
use crate::support::*;

/// The records that a list gives, whatever its dialect calls them.
async fn found(client: &Client, path: &str) -> Vec<Value> {
    let page = client.get(path).header("Basalt-Strict", "true").await.ok();
    let list = page.as_object().unwrap().values().find_map(Value::as_array).unwrap().clone();
    assert!(page.get("total").is_none_or(|total| *total == list.len()), "{path}: {page}");
    list
}

async fn assert_counts(client: &Client, cases: &[(String, usize)]) {
    for (path, count) in cases {
        assert_eq!(found(client, path).await.len(), *count, "{path}");
    }
}

#[tokio::test]
async fn every_list_has_dates_and_doubts_each_filter_that_is_empty() {
    let shop = Shop::open().await;
    let document = shop.get("/openapi.json").await.ok();
    let mut lists = 0;
    for (path, item) in document["paths"].as_object().unwrap() {
        let parameters = item["get"]["parameters"].as_array().into_iter().flatten();
        let names: Vec<_> =
            parameters.filter(|it| it["in"] == "query").map(|it| it["name"].text()).collect();
        if !names.iter().any(|name| name == "limit") {
            continue;
        }
        assert!(["start", "end"].iter().all(|it| names.iter().any(|name| name == it)), "{path}");
        let steps = path.split('/').map(|step| if step.starts_with('{') { "x" } else { step });
        let path = steps.collect::<Vec<_>>().join("/");
        for name in names.iter().filter(|_| path.starts_with("/v1/")) {
            let warning = shop.get(&path).query(name, "").await;
            let is_filter = !["limit", "cursor", "offset"].contains(&name.as_str());
            assert_eq!(warning.header("basalt-warning").is_some(), is_filter, "{warning:?}");
            let strict = shop.get(&path).query(name, "").header("Basalt-Strict", "true").await;
            assert_eq!(strict.status == 400, is_filter, "{strict:?}");
        }
        lists += 1;
    }
    assert!(lists > 15, "only {lists} lists were tried");
}

#[tokio::test]
async fn a_filter_that_is_empty_or_unreadable_is_answered_as_before_unless_strict() {
    let shop = Shop::open().await;
    shop.subscriber(&shop.monthly("25").await).await;
    for (name, value) in [("customer_id", ""), ("status", "paid"), ("start", "03/01/2027")] {
        let call = || shop.get("/v1/charges").query(name, value);
        let reply = call().await;
        assert!(reply.header("basalt-warning").unwrap().starts_with(name), "{reply:?}");
        assert_eq!(reply.ok()["data"].items().len(), 1);
        call().header("Basalt-Strict", "true").await.invalid(name);
    }
}

#[tokio::test]
async fn every_list_is_narrowed_to_whole_days_or_to_moments() {
    let shop = Shop::open().await;
    shop.go_to("2027-03-05T23:30").await;
    let meter = shop.meter("late", "fixed", "requests", &[("0", "1")]).await;
    let plan = shop.plan("25", json!({"credit_bundles": [bundle("5", "5")]})).await;
    let pat = shop.subscriber(&plan).await;
    pat.spend("1").await.ok();
    shop.post("/v1/secret_keys", json!({"name": "Late"})).await.ok();
    let seller = Seller::of(&shop).await;
    let (bought, buyer) = (seller.monthly(900).await, seller.known(&pat.id));
    buyer.buy(&bought).await.ok();
    buyer.intent(json!({"purpose": "credit_topup", "amount": 500})).await.is(201);

    let plain = "plans credit_bundles customers subscriptions requests charges secret_keys events \
                 sdk/products sdk/purchases sdk/payment-intents";
    let mut lists: Vec<_> = plain.split(' ').map(|list| format!("/v1/{list}?")).collect();
    lists.extend([
        "/v1/meters?meter_slug=late&".into(),
        format!("/v1/requests?customer_id={}&", pat.id),
        format!("/v1/events?customer_id={}&after=0&", pat.id),
        format!("{}/ledger?", pat.path),
        format!("{}/plans?", seller.product_path()),
        format!("/v1/sdk/purchases/customer/{}?", pat.id),
        format!("/v1/sdk/purchases/product/{}?", seller.product),
    ]);
    for list in lists {
        for (range, is_within) in [
            ("start=2027-03-05&end=2027-03-05", true),
            ("start=2027-03-05T23:30:00Z&end=2027-03-05T23:30:00Z", true),
            ("start=2027-03-06T00:00:00%2B01:00&end=2027-03-06", true),
            ("start=2027-03-05T00:00:00%2B01:00&end=2027-03-05", false),
            ("start=2027-03-05T23:30:00.001Z", false),
            ("start=2027-03-02&end=2027-03-04", false),
        ] {
            let path = format!("{list}{range}");
            assert_eq!(!found(&shop, &path).await.is_empty(), is_within, "{path}");
        }
    }
    assert_eq!(found(&shop, "/v1/meters?start=2027-03-02").await[0]["meter_id"], meter);
}

#[tokio::test]
async fn credit_records_are_found_by_their_ids_and_status() {
    let shop = Shop::open().await;
    let (small, large) = (shop.monthly("5").await, shop.plan("25", json!({"meter_ids": []})).await);
    let pat = shop.subscriber(&small).await;
    let sam = shop.subscriber_with(&large, card::DECLINES_LATER).await;
    let details = json!({"reference_id": "account-42", "email": "Pat@Example.com"});
    shop.patch(&pat.path, details).await.ok();
    pat.spend_with("1", json!({"request_id": "job-1"})).await.ok();
    shop.go_to("2027-04-01").await;
    let subscription = pat.subscription().await["subscription_id"].text();
    let charge = pat.last_charge().await["charge_id"].text();
    let cases = [
        ("/v1/customers?reference_id=account-42".into(), 1),
        ("/v1/connections?email=pat@example.COM".into(), 1),
        ("/v1/customers?reference_id=account-42&email=sam@example.com".into(), 0),
        (format!("/v1/customers?customer_id={}", sam.id), 1),
        ("/v1/customers?customer_id=nobody".into(), 0),
        (format!("/v1/subscriptions?plan_id={}", large.id), 1),
        ("/v1/subscriptions?plan_id=none".into(), 0),
        (format!("/v1/plans?meter_id={}", shop.meter_id), 1),
        ("/v1/charges?status=succeeded".into(), 3),
        ("/v1/charges?status=pending&kind=renewal".into(), 1),
        (format!("/v1/charges?subscription_id={subscription}"), 2),
        (format!("/v1/charges?subscription_id={subscription}&customer_id={}", sam.id), 0),
        (format!("{}/ledger?request_id=job-1", pat.path), 1),
        (format!("{}/ledger?kind=grant&subscription_id={subscription}", pat.path), 2),
        (format!("{}/ledger?charge_id={charge}", sam.path), 0),
    ];
    assert_counts(&shop, &cases).await;
    let pages = shop.list_by("/v1/charges?status=succeeded", 1).await;
    assert_eq!(pages.each("status"), ["succeeded"; 3]);
}

#[tokio::test]
async fn product_records_are_found_by_their_references_and_status() {
    let seller = Seller::open().await;
    let (plan, pack) = (seller.monthly(900).await, seller.plan(one_time(500, json!({}))).await);
    seller.plan(monthly(100, json!({"status": "archived"}))).await;
    let (pat, sam) = (seller.buyer(&plan).await, seller.customer().await);
    sam.intent(json!({"planRef": plan})).await.is(201);
    seller.go_to("2027-04-02").await;
    sam.intent(json!({"purpose": "credit_topup", "amount": 500})).await.is(201);
    let paid = pat.intent(json!({"planRef": pack})).await.is(201)["processorPaymentId"].text();
    seller.complete(&paid, json!({})).await.ok();
    let (product, intents) = (&seller.product, "/v1/sdk/payment-intents");
    let cases = [
        (format!("{}/plans?status=active", seller.product_path()), 2),
        (format!("{}/plans?type=one-time", seller.product_path()), 1),
        (format!("/v1/sdk/purchases?planRef={pack}"), 1),
        (format!("/v1/sdk/purchases/product/{product}?customerRef={}", sam.id), 0),
        (format!("/v1/sdk/purchases/customer/{}?productRef={product}", pat.id), 2),
        (format!("/v1/sdk/purchases/customer/{}?productRef=prd_NONE", pat.id), 0),
        (format!("{intents}?customerRef={}", sam.id), 2),
        (format!("{intents}?productRef={product}"), 2),
        (format!("{intents}?planRef={pack}"), 1),
        (format!("{intents}?status=processing"), 0),
    ];
    assert_counts(&seller, &cases).await;
    for status in ["succeeded", "canceled", "requires_payment_method"] {
        let listed = Value::from(found(&seller, &format!("{intents}?status={status}")).await);
        assert_eq!(listed.each("status"), [status]);
    }
}

#[tokio::test]
async fn merchants_endpoints_and_deliveries_are_narrowed_too() {
    let server = Server::own(&["--allow-private-webhooks"]).await;
    let (shop, _) = (Shop::open_on(&server).await, server.live_merchant().await);
    let url = format!("{}/nowhere", server.url());
    let webhook = shop.post("/v1/webhooks", json!({"name": "Own", "url": url})).await.ok();
    let (pat, _) = (shop.customer().await, shop.customer().await);
    let deliveries = format!("/v1/webhooks/{}/deliveries", webhook["webhook_id"].text());
    let cases = [
        ("/v1/webhooks?start=2027-03-01".into(), 1),
        ("/v1/webhooks?end=2027-02-28".into(), 0),
        (format!("{deliveries}?event=customer.created&start=2020-01-01"), 2),
        (format!("{deliveries}?event=customer.created&customer_id={}", pat.id), 1),
        (format!("{deliveries}?end=2020-01-01"), 0),
    ];
    assert_counts(&shop, &cases).await;
    let cases = [("mode=live", 1), ("suspended=true", 0), ("end=2020-01-01", 0)];
    let cases = cases.map(|(query, count)| (format!("/admin/merchants?{query}"), count));
    assert_counts(&server.admin(), &cases).await;
}
