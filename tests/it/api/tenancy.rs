//! One merchant can never see or change another's data.

use std::collections::BTreeSet;

use crate::support::*;

/// One line for each part of the API.
pub async fn all_fixtures(shop: &Shop) -> Vec<Fixture> {
    let mut all = Vec::new();
    all.extend(lava_fixtures(shop).await);
    all.extend(crate::stripe::fixtures(shop).await);
    all.extend(crate::webhooks::fixtures(shop).await);
    all.extend(crate::products::tenancy::fixtures(shop).await);
    all
}

#[tokio::test]
async fn every_route_with_an_id_answers_404_to_another_merchant() {
    let (shop, stranger) = (Shop::open().await, Shop::open().await);
    let fixtures = all_fixtures(&shop).await;

    let covered: BTreeSet<String> =
        fixtures.iter().map(|fixture| format!("{} {}", fixture.method, fixture.route)).collect();
    let routes = routes_with_an_id(&shop.get("/openapi.json").await.ok());
    let missing: Vec<_> = routes.difference(&covered).collect();
    assert!(routes.len() > 30, "too few routes were found: {routes:#?}");
    assert!(missing.is_empty(), "these routes need a fixture: {missing:#?}");

    let before = everything(&shop).await;
    for fixture in &fixtures {
        fixture.call(&stranger).await.is(404);
        fixture.call(&shop.with_key("aks_test_unknown")).await.is(401);
    }
    assert_eq!(everything(&shop).await, before);

    // Otherwise a mistyped fixture would pass.
    for fixture in &fixtures {
        let reply = fixture.call(&shop).await;
        assert!(matches!(reply.status, 200..300 | 402 | 409), "for its owner, {reply:?}");
    }
}

/// Every route that a merchant's key opens, as in `GET /v1/plans/{}`.
fn routes_with_an_id(document: &Value) -> BTreeSet<String> {
    let mut routes = BTreeSet::new();
    for (path, methods) in document["paths"].as_object().expect("paths") {
        if path.contains('{') && (path.starts_with("/v1/") || path.starts_with("/sdk/")) {
            let parts = path.split('/').map(|part| if part.starts_with('{') { "{}" } else { part });
            let route = parts.collect::<Vec<_>>().join("/");
            let methods = methods.as_object().expect("methods").iter();
            let operations = methods.filter(|(_, item)| item.get("responses").is_some());
            routes.extend(operations.map(|(name, _)| format!("{} {route}", name.to_uppercase())));
        }
    }
    routes
}

async fn everything(merchant: &Merchant) -> Vec<Value> {
    join_all(CREDIT_LISTS.map(|list| merchant.list(list))).await
}

/// One of each record.
struct Records {
    plan: Plan,
    free: Plan,
    pat: Customer,
    subscription: String,
    request: String,
    hold: String,
    charge: String,
    session: String,
}

async fn records(shop: &Shop) -> Records {
    let plan = shop.plan("25", json!({"credit_bundles": [bundle("10", "15")]})).await;
    let pat = shop.subscriber(&plan).await;
    Records {
        free: shop.monthly("0").await,
        subscription: pat.subscription().await["subscription_id"].text(),
        request: pat.spend("1").await.ok()["request_id"].text(),
        hold: pat.hold("1").await.ok()["hold_id"].text(),
        charge: pat.last_charge().await["charge_id"].text(),
        session: pat.open_checkout("onboarding", json!({})).await,
        plan,
        pat,
    }
}

async fn lava_fixtures(shop: &Shop) -> Vec<Fixture> {
    let own = records(shop).await;
    let meter = shop.meter("spare", "fixed", "requests", &[("0", "1")]).await;
    let key = shop.post("/v1/secret_keys", json!({"name": "spare"})).await.ok();
    let rename = || json!({"name": "Renamed"});
    let adjustment = json!({"balance": "cycle", "amount": "1", "reason": "goodwill"});
    let mut fixtures = vec![
        Fixture::new("GET /v1/credit_bundles/{}", &[&own.plan.bundles[0]]),
        Fixture::new("GET /v1/meters/{}", &[&meter]),
        Fixture::new("PATCH /v1/meters/{}", &[&meter]).body(rename()),
        Fixture::new("DELETE /v1/meters/{}", &[&meter]),
        Fixture::new("GET /v1/requests/{}", &[&own.request]),
        Fixture::new("DELETE /v1/holds/{}", &[&own.hold]),
        Fixture::new("GET /v1/charges/{}", &[&own.charge]),
        Fixture::new("POST /v1/charges/{}/refunds", &[&own.charge]).body(json!({})),
        Fixture::new("POST /v1/charges/{}/void", &[&own.charge]),
        Fixture::new("GET /v1/checkout_sessions/{}", &[&own.session]),
        Fixture::new("POST /v1/checkout_sessions/{}/complete", &[&own.session])
            .body(json!({"card": card::PAYS})),
        Fixture::new("GET /v1/customers/{}/ledger", &[&own.pat.id]),
        Fixture::new("POST /v1/customers/{}/adjustments", &[&own.pat.id]).body(adjustment),
        Fixture::new("GET /v1/subscriptions/{}", &[&own.subscription]),
        Fixture::new("PATCH /v1/subscriptions/{}", &[&own.subscription])
            .body(json!({"auto_top_up_threshold": "1"})),
        Fixture::new("DELETE /v1/subscriptions/{}", &[&own.subscription]),
        Fixture::new("POST /v1/subscriptions/{}/resume", &[&own.subscription]),
        Fixture::new("DELETE /v1/secret_keys/{}", &[&key["secret_key_id"].text()]),
    ];
    for (plans, customers) in [("plans", "customers"), ("subscription_configs", "connections")] {
        let (plan, customer) = (shop.monthly("5").await.id, shop.customer().await.id);
        fixtures.extend([
            Fixture::new(&format!("GET /v1/{plans}/{{}}"), &[&plan]),
            Fixture::new(&format!("PATCH /v1/{plans}/{{}}"), &[&plan]).body(rename()),
            Fixture::new(&format!("DELETE /v1/{plans}/{{}}"), &[&plan]),
            Fixture::new(&format!("GET /v1/{customers}/{{}}"), &[&customer]),
            Fixture::new(&format!("GET /v1/{customers}/{{}}/subscription"), &[&customer]),
            Fixture::new(&format!("PATCH /v1/{customers}/{{}}"), &[&customer]).body(rename()),
            Fixture::new(&format!("DELETE /v1/{customers}/{{}}/card"), &[&customer]),
            Fixture::new(&format!("DELETE /v1/{customers}/{{}}"), &[&customer]),
        ]);
    }
    fixtures
}

#[tokio::test]
async fn another_merchants_id_in_a_body_is_404() {
    let (other, shop) = (Shop::open().await, Shop::open().await);
    let (theirs, own) = (records(&other).await, records(&shop).await);
    other.meter("theirs", "fixed", "requests", &[("0", "1")]).await;
    let before = (everything(&other).await, everything(&shop).await);

    let their_bundle = &theirs.plan.bundles[0];
    let their_customer = Customer::of(&shop, &theirs.pat.id);
    let linking = json!({
        "name": "Pro", "period_amount": "5", "billing_interval": "day", "meter_ids": [other.meter_id],
    });
    let editing = merged(bundle("1", "1"), json!({"credit_bundle_id": their_bundle}));
    for call in [
        shop.post("/v1/plans", linking),
        shop.patch(&own.plan.path, json!({"meter_ids": [other.meter_id]})),
        shop.patch(&own.plan.path, json!({"credit_bundles": [editing]})),
        shop.patch(&own.plan.path, json!({"default_auto_top_up_bundle_id": their_bundle})),
        own.pat.assign(&theirs.free),
        own.pat.checkout("subscription", json!({"plan_id": theirs.plan.id})),
        own.pat.checkout("credit_bundle", json!({"credit_bundle_id": their_bundle})),
        own.pat.report("theirs", json!({})),
        their_customer.assign(&own.free),
        their_customer.checkout("subscription", json!({"plan_id": own.plan.id})),
        their_customer.spend("1"),
        their_customer.hold("1"),
        shop.delete(&their_customer.path).query("anonymize", "true"),
    ] {
        call.await.error(404);
    }
    own.pat.edit_subscription(json!({"auto_top_up_bundle_id": their_bundle})).await.error(404);
    let batch = json!({"requests": [their_customer.request("dollars", json!({"cost": "1"}))]});
    let answers = shop.post("/v1/requests/batch", batch).await.ok();
    answers.has(json!({"data": [{"error": {"status": 404}}]}));
    assert_eq!((everything(&other).await, everything(&shop).await), before);

    // A hold that is not the customer's gives the request nothing, and stays open.
    let naming = own.pat.spend_with("1", json!({"hold_id": theirs.hold})).await;
    assert!(matches!(naming.status, 200 | 404), "{naming:?}");
    assert_eq!(everything(&other).await, before.0);
}

#[tokio::test]
async fn lists_filters_and_cursors_show_nothing_of_another_merchant() {
    let (other, stranger) = (Shop::open().await, Merchant::new().await);
    let theirs = records(&other).await;
    records(&other).await;
    other.meter("second", "fixed", "requests", &[("0", "1")]).await;

    let nothing = |reply: Reply| {
        let empty = reply.body["data"] == json!([]) || reply.body["totals"]["total_requests"] == 0;
        assert!(matches!(reply.status, 400 | 404) || empty, "{reply:?}");
    };
    for list in CREDIT_LISTS.into_iter().filter(|list| *list != "/v1/secret_keys") {
        assert_eq!(stranger.list(list).await, json!([]));
        let cursor = other.get(list).query("limit", "1").await.ok()["next_cursor"].text();
        nothing(stranger.get(list).query("cursor", &cursor).await);
    }
    let usage = "/v1/usage?start=2027-03-01&end=2027-03-02";
    for list in ["/v1/subscriptions", "/v1/requests", "/v1/charges", usage] {
        nothing(stranger.get(list).query("customer_id", &theirs.pat.id).await);
    }
    for list in ["/v1/requests", usage] {
        nothing(stranger.get(list).query("meter_id", &other.meter_id).await);
    }
    nothing(stranger.get("/v1/credit_bundles").query("plan_id", &theirs.plan.id).await);
    assert_eq!(stranger.list("/v1/secret_keys").await.items().len(), 1);
}

#[tokio::test]
async fn merchants_may_choose_the_same_names_and_idempotency_keys() {
    let mut ids = BTreeSet::new();
    for price in ["1", "2"] {
        let shop = Shop::open().await;
        let create = shop.post("/v1/customers", json!({"reference_id": "u1"}));
        ids.insert(create.header("Idempotency-Key", "first").await.ok()["customer_id"].text());
        let u1 = Customer::of(&shop, "u1");
        u1.subscribe_with(&shop.monthly("25").await, card::PAYS).await.ok();
        u1.spend_with(price, json!({"request_id": "r1"})).await.ok();
        assert_eq!(shop.get("/v1/requests/r1").await.ok()["charge"]["amount"].amount(), price);
    }
    assert_eq!(ids.len(), 2);
}

#[tokio::test]
async fn each_merchant_has_its_own_clock() {
    let (shop, other) = (Shop::open().await, Shop::open().await);
    let pat = shop.subscriber(&shop.monthly("25").await).await;
    other.go_to("2028-01-01").await;
    assert_eq!(shop.now().await, at("2027-03-01"));
    assert_eq!(pat.statement().await, ["subscription 25.00 succeeded"]);
}
