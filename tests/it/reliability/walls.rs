//! The wall between merchants, tried wherever the OpenAPI document or the pages' router has a route.
//! A new route, field or page is either tried as it is, or fails here until it has a valid call.
//! `api::tenancy` does the same for ids in paths.

use std::collections::{BTreeMap, BTreeSet};

use crate::pages::dashboard::DashboardClient;
use crate::products::{Seller, hybrid};
use crate::support::*;

/// A merchant with one of each record, under the names of the fields that take them.
pub struct World {
    pub shop: Shop,
    ids: BTreeMap<&'static str, String>,
}

impl World {
    pub async fn on(server: &Server) -> World {
        let shop = Shop::open_on(server).await;
        let slug = unique("slug");
        let meter = shop.meter(&slug, "fixed", "requests", &[("0", "1")]).await;
        let terms =
            json!({"credit_bundles": [bundle("10", "15")], "meter_ids": [meter, shop.meter_id]});
        let plan = shop.plan("100", terms).await;
        let pat = shop.subscriber(&plan).await;
        let (name, email) = (unique("name"), format!("{}@example.com", unique("pat")));
        shop.patch(&pat.path, json!({"reference_id": name, "email": email})).await.ok();
        let seller = Seller::of(&shop).await;
        let (buyer, offer) = (seller.known(&pat.id), seller.plan(hybrid(900, 9, json!({}))).await);
        buyer.buy(&offer).await.ok();
        let other_offer = seller.monthly(1900).await;
        let intent = buyer.intent(json!({"planRef": other_offer})).await.is(201);
        let used = unique("used");
        pat.spend_with("1", json!({"request_id": used})).await.ok();
        buyer.send("usages", json!({"idempotencyKey": used})).await.ok();
        // It asks only for an event that never happens here, so nothing is sent.
        let endpoint = json!({"name": "Walls", "url": "https://hooks.invalid/", "events": ["charge.disputed"]});
        let webhook = shop.post("/v1/webhooks", endpoint).await.ok()["webhook_id"].text();
        let ids = BTreeMap::from([
            ("webhooks", webhook),
            (
                "customer_id connection_id customerRef reference customer customers connections",
                pat.id.clone(),
            ),
            ("plan_id subscription_config_id plan_ids plans subscription_configs", plan.id),
            ("meter_id meter_ids product_ids meters", meter),
            ("meter_slug", slug),
            (
                "credit_bundle_id auto_top_up_bundle_id default_auto_top_up_bundle_id",
                plan.bundles[0].clone(),
            ),
            ("hold_id", pat.hold("1").await.ok()["hold_id"].text()),
            ("subscriptions subscription_id", pat.subscription().await["subscription_id"].text()),
            ("charge_id", pat.last_charge().await["charge_id"].text()),
            ("productRef product products", seller.product.clone()),
            ("planRef", other_offer),
            ("purchaseRef", buyer.purchase().await["reference"].text()),
            ("payment-intents", intent["processorPaymentId"].text()),
            ("reference_id externalRef taxId", name),
            ("request_id idempotencyKey", used),
        ]);
        World { shop, ids }
    }

    fn id(&self, field: &str) -> &str {
        let found = self.ids.iter().find(|(names, _)| names.split(' ').any(|it| it == field));
        found.unwrap_or_else(|| panic!("a World needs a record for {field}")).1
    }

    /// A call of the route that is valid but for `field`, which is set to `id`.
    fn call(&self, route: &Route, field: &str, id: &str) -> Call {
        let steps: Vec<&str> = route.path.split('/').collect();
        let fill =
            |at: usize| if steps[at].starts_with('{') { self.id(steps[at - 1]) } else { steps[at] };
        let path = (0..steps.len()).map(fill).collect::<Vec<_>>().join("/");
        let call = self.shop.call(&route.method, &path);
        if !route.has_body {
            return call.query("start", "2027-03-01").query("end", "2027-03-02").query(field, id);
        }
        // A payment intent needs one.
        let call = call.header("Idempotency-Key", &unique("key"));
        let mut body = self.valid_body(route, field);
        for [older, newer] in
            [["connection_id", "customer_id"], ["subscription_config_id", "plan_id"]]
        {
            if name_of(field) == older {
                body.as_object_mut().unwrap().remove(newer);
            }
        }
        let value = if field.ends_with("_ids") { json!([id]) } else { json!(id) };
        if field.starts_with("credit_bundles.") {
            body = merged(body, bundle("10", "15"));
        }
        body[name_of(field)] = value;
        call.json(&match field.split_once('.') {
            Some((list, _)) => merged(self.valid_body(route, ""), json!({list: [body]})),
            None => body,
        })
    }

    pub fn valid_body(&self, route: &Route, field: &str) -> Value {
        let (customer, plan) = (self.id("customer_id"), self.id("plan_id"));
        let buying = json!({"customerRef": customer, "productRef": self.id("productRef")});
        match route.path.trim_start_matches("/v1/") {
            _ if route.method == "PATCH" => json!({}),
            "customers" | "connections" => json!({}),
            "sdk/customers" => json!({"email": format!("{}@example.com", unique("new"))}),
            "plans" | "subscription_configs" => {
                json!({"name": "New", "period_amount": "5", "billing_interval": "month"})
            }
            "meters" => {
                let tiers = json!([{"start": 0, "rate": "1"}]);
                json!({"name": "New", "rate_type": "fixed", "tier_type": "requests", "tiers": tiers})
            }
            "checkout_sessions" => {
                let order = match field {
                    "credit_bundle_id" => json!({"checkout_mode": "credit_bundle"}),
                    _ => json!({"checkout_mode": "subscription", "plan_id": plan}),
                };
                merged(
                    order,
                    json!({"origin_url": "https://shop.example", "customer_id": customer}),
                )
            }
            "holds" | "portal_sessions" => json!({"customer_id": customer, "amount": "1"}),
            "subscriptions" => json!({"customer_id": customer, "plan_id": plan}),
            "requests" | "requests/batch" => {
                Customer::of(&self.shop, customer).request("dollars", json!({"cost": "1"}))
            }
            "sdk/activate" | "sdk/checkout-sessions" | "sdk/payment-intents" => {
                merged(buying, json!({"planRef": self.id("planRef")}))
            }
            "sdk/auto-recharge" => merged(
                buying,
                json!({"enabled": true, "thresholdAmountMajor": 1, "topupAmountMajor": 2}),
            ),
            "sdk/meter-events" | "sdk/meter-events/bulk" => {
                merged(buying, json!({"meterName": "requests"}))
            }
            "sdk/payment-intents/{id}/business-details" => json!({"isBusiness": false}),
            "sdk/limits"
            | "sdk/usages"
            | "sdk/usages/bulk"
            | "sdk/user-info"
            | "sdk/customers/customer-sessions"
            | "sdk/payment-intents/{id}/process" => buying,
            other => panic!("{} {other} takes an id, and needs a valid body here", route.method),
        }
    }

    /// Every row of this merchant's, in every table.
    async fn rows(&self, database: &Database) -> Vec<String> {
        let id = basalt::domain::ids::MerchantId::parse(&self.shop.id).unwrap().0;
        let sql = format!(
            "select unnest(xpath('//r/text()', query_to_xml(format(
                'select t::text as r from %I t where merchant_id = %L', table_name, '{id}'),
                false, false, '')))::text
            from information_schema.columns
            where table_schema = 'public' and column_name = 'merchant_id' order by 1"
        );
        database.texts(&sql).await
    }
}

pub struct Route {
    method: String,
    pub path: String,
    pub takes_a_key: bool,
    has_body: bool,
    security: String,
    /// The fields of its query and its body, with dots between the steps.
    fields: BTreeSet<String>,
}

fn name_of(field: &str) -> &str {
    field.rsplit('.').next().unwrap()
}

pub async fn routes(client: &Client) -> Vec<Route> {
    let (document, mut routes) = (client.get("/openapi.json").await.ok(), Vec::new());
    for (path, methods) in document["paths"].as_object().unwrap() {
        for (method, operation) in methods.as_object().unwrap() {
            let parameters = operation["parameters"].as_array().into_iter().flatten();
            let takes_a_key = parameters.clone().any(|it| it["name"] == "Idempotency-Key");
            let mut fields: BTreeSet<String> =
                parameters.filter(|it| it["in"] == "query").map(|it| it["name"].text()).collect();
            let body = &operation["requestBody"]["content"]["application/json"]["schema"];
            collect_fields(&document, body, "", &mut fields);
            let (method, path) = (method.to_uppercase(), path.clone());
            let security = operation["security"].to_string();
            let has_body = !body.is_null();
            routes.push(Route { method, path, takes_a_key, has_body, security, fields });
        }
    }
    routes
}

fn collect_fields(document: &Value, schema: &Value, path: &str, fields: &mut BTreeSet<String>) {
    let named = schema["$ref"].as_str().and_then(|it| document.pointer(&it[1..]));
    let parts = ["oneOf", "anyOf", "allOf"].into_iter().filter_map(|it| schema[it].as_array());
    for part in parts.flatten().chain(named).chain(schema.get("items")) {
        collect_fields(document, part, path, fields);
    }
    for (name, field) in schema["properties"].as_object().into_iter().flatten() {
        fields.insert(format!("{path}{name}"));
        collect_fields(document, field, &format!("{path}{name}."), fields);
    }
}

fn takes_an_id(field: &str) -> bool {
    let ends = ["_id", "_ids", "Id", "Ids", "Ref", "Refs", "_slug", "reference", "Key"];
    ends.iter().any(|end| field.ends_with(end))
}

/// The ids that basalt has made, in their public or their stored form.
fn ids_in(text: &str) -> BTreeSet<String> {
    let is_id = |word: &&str| match word.split_once('_') {
        Some((_, tail)) => {
            tail.len() >= 8 && tail.bytes().all(|it| it.is_ascii_digit() || it.is_ascii_uppercase())
        }
        None => {
            word.len() == 36 && word.parse::<uuid::Uuid>().is_ok_and(|it| it.get_version_num() == 7)
        }
    };
    let words = text.split(|it: char| !it.is_ascii_alphanumeric() && !"_-".contains(it));
    // Every merchant has the built-in meter, under one name.
    words.filter(is_id).filter(|it| *it != "mtr_REQUESTS").map(String::from).collect()
}

#[track_caller]
pub fn assert_apart(one: &str, other: &str, what: &str) {
    assert_eq!(ids_in(one).intersection(&ids_in(other)).next(), None, "{what}");
}

#[tokio::test]
async fn in_every_field_another_merchants_id_is_as_good_as_a_made_up_one() {
    // With no worker, a merchant's rows change only by a call.
    let server = Server::own(&["--role", "api"]).await;
    let (theirs, own) = (World::on(&server).await, World::on(&server).await);
    let before = theirs.rows(&server.database).await;
    let (routes, mut tried) = (routes(&own.shop).await, Vec::new());
    for route in &routes {
        for field in route.fields.iter().filter(|field| takes_an_id(field)) {
            let (what, id) =
                (format!("{} {} {field}", route.method, route.path), theirs.id(name_of(field)));
            let made_up = format!("{}0000", &id[..id.len() - 4]);
            let foreign = own.call(route, field, id).await;
            let unknown = own.call(route, field, &made_up).await;
            assert_eq!(foreign.status, unknown.status, "{field}: {foreign:?}, but {unknown:?}");
            let answer = foreign.text.replace(id, &made_up);
            let untimed = |text: &str| {
                merged(serde_json::from_str(text).unwrap(), json!({"timestamp": null}))
            };
            assert!(
                foreign.status < 300 || untimed(&answer) == untimed(&unknown.text),
                "{foreign:?}, but {unknown:?}"
            );
            assert_apart(&answer, &json!(theirs.ids).to_string(), &what);
            tried.push((route, field, foreign.status));
        }
    }
    assert!(tried.len() > 90, "only {} fields were found", tried.len());
    assert_eq!(theirs.rows(&server.database).await, before);
    assert_apart(&own.rows(&server.database).await.join(" "), &before.join(" "), "a stored row");

    // Otherwise a call that is refused for some other reason would pass.
    let mut invalid = Vec::new();
    for (route, field, status) in tried.into_iter().filter(|(.., status)| *status >= 400) {
        let reply = own.call(route, field, own.id(name_of(field))).await;
        // A new plan has no bundle yet that could be named.
        let is_new_plan = route.method == "POST"
            && field.ends_with("bundle_id")
            && !route.path.contains("checkout");
        if reply.status == status && status != 409 && !is_new_plan {
            invalid.push(format!("{field}: {reply:?}"));
        }
    }
    assert!(invalid.is_empty(), "refused with the merchant's own id too: {invalid:#?}");
}

#[tokio::test]
async fn no_list_cursor_page_or_export_shows_another_merchants_record() {
    let server = Server::shared().await;
    let (theirs, own) = (World::on(server).await, World::on(server).await);
    let mut their_ids = json!(theirs.ids).to_string();
    let mut answers = Vec::new();
    for route in routes(&own.shop).await {
        if route.method == "GET" && route.path.starts_with("/v1/") && !route.path.contains('{') {
            let first = theirs.call(&route, "limit", "1").await;
            if let Some(cursor) = first.body["next_cursor"].as_str() {
                answers.push(own.call(&route, "cursor", cursor).await);
            }
            // These two are the same for everyone, with made-up ids in their examples.
            if !route.path.starts_with("/v1/sdk/webhooks/") {
                their_ids += &theirs.call(&route, "limit", "100").await.text;
            }
            answers.push(own.call(&route, "limit", "100").await);
        }
    }
    let dashboard = DashboardClient::of(&own.shop).await;
    let exports = dashboard.page("/exports").await;
    let files =
        exports.split("formaction=\"").skip(1).map(|it| it.split('"').next().unwrap().to_owned());
    let pages = page_routes().into_iter().filter(|it| !it.contains('{')).chain(files);
    for page in pages.filter(|it| it.starts_with("/dashboard")) {
        answers.push(dashboard.get(&page["/dashboard".len()..]).await);
    }
    assert!(answers.len() > 40 && ids_in(&their_ids).len() > 20, "too little was looked at");
    for answer in answers {
        assert!(answer.status < 500, "{answer:?}");
        assert_apart(&answer.text, &their_ids, &format!("{answer:?}"));
    }
}

#[tokio::test]
async fn every_route_is_a_merchants_or_closed_to_its_key_or_known_to_be_open() {
    let merchant = Merchant::new().await;
    for Route { method, path, security, .. } in routes(&merchant).await {
        let call = |client: &Client| client.call(&method, &path.replace("{id}", &merchant.id));
        if security.contains("adminToken") {
            call(&merchant).await.is(401);
        } else if path.starts_with("/v1/") {
            call(&merchant.with_key("aks_test_unknown")).await.is(401);
        } else {
            assert!(["/healthz", "/readyz", "/stripe/webhooks/{id}"].contains(&&*path), "{path}");
        }
    }
}

/// The path of every page. The router lists them only when it is printed.
pub fn page_routes() -> BTreeSet<String> {
    let printed = format!("{:?}", basalt::pages::routes());
    let paths = printed.split('"').filter(|it| it.starts_with('/'));
    let paths: BTreeSet<String> = paths.map(String::from).collect();
    assert!(paths.contains("/dashboard/customers/{id}"), "{printed}");
    paths
}
