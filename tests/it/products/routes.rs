//! Every route of the product dialect, under both of its prefixes.

use std::cell::RefCell;
use std::collections::BTreeSet;

use super::*;

/// Calls routes under one prefix, and remembers which.
struct Tour {
    merchant: Merchant,
    prefix: &'static str,
    visited: RefCell<BTreeSet<String>>,
}

impl Tour {
    /// Calls a route such as `GET /products/{}?limit=1`, first without a key, and gives its answer.
    async fn visit(&self, route: &str, ids: &[&str], body: Option<Value>, status: u16) -> Value {
        let route = route.replacen(' ', &format!(" {}", self.prefix), 1);
        let fixture = Fixture::new(&route, ids);
        let fixture = if let Some(body) = body { fixture.body(body) } else { fixture };
        fixture.call(&self.merchant.with_key("sk_sandbox_unknown")).await.fails(401);
        self.visited.borrow_mut().extend(route.split('?').next().map(str::to_owned));
        // The SDKs send this type even with no body.
        let call = fixture.call(&self.merchant).header("Content-Type", "application/json");
        call.header("Idempotency-Key", &unique("tour")).await.is(status)
    }

    async fn read(&self, route: &str, ids: &[&str]) -> Value {
        self.visit(route, ids, None, 200).await
    }

    async fn write(&self, route: &str, ids: &[&str], body: Value) -> Value {
        self.visit(route, ids, Some(body), 200).await
    }

    async fn create(&self, route: &str, ids: &[&str], body: Value) -> Value {
        self.visit(route, ids, Some(body), 201).await
    }

    /// Gives a product, and its plan of 100 units for 19.00.
    async fn catalog(&self) -> (String, String) {
        let fields = json!({
            "name": "Maps", "description": "Tiles", "imageUrl": "https://shop.example/maps.png",
            "productType": "API", "metadata": {"team": "geo"},
            "config": {"fulfillmentType": "digital", "validityPeriod": 30, "deliveryMethod": "api"},
        });
        let made = self.create("POST /products", &[], fields.clone()).await;
        made.has(json!({"type": "API", "isMcpPay": false, "balance": 0, "totalTransactions": 0}));
        let product = made["reference"].text();
        let renamed = json!({"name": "Atlas"});
        let edited = self.write("PUT /products/{}", &[&product], renamed.clone()).await;
        edited.has(merged(fields, renamed));

        let terms = monthly(900, json!({"limit": 100, "features": {"tiles": true}}));
        let plan = self.create("POST /products/{}/plans", &[&product], terms).await;
        let plan = plan["reference"].text();
        let both = [product.as_str(), &plan];
        let priced = self.write("PUT /products/{}/plans/{}", &both, json!({"price": 1900})).await;
        assert_eq!(self.read("GET /products/{}/plans/{}", &both).await, priced);
        let plans = self.read("GET /products/{}/plans", &[&product]).await;
        plans.has(json!({"plans": [priced], "total": 1, "limit": 50, "offset": 0}));
        self.read("GET /products/{}", &[&product]).await.has(json!({"plans": [priced]}));
        self.read("GET /products", &[]).await.has(json!({"products": [{"name": "Atlas"}]}));
        (product, plan)
    }

    async fn spare_products(&self, product: &str) {
        let clone = self.create("POST /products/{}/clone", &[product], json!({})).await;
        let ids = [clone["reference"].text(), clone["plans"][0]["reference"].text()];
        let done = json!({"success": true});
        self.read("DELETE /products/{}/plans/{}", &[&ids[0], &ids[1]]).await.has(done.clone());
        self.read("DELETE /products/{}", &[&ids[0]]).await.has(done);

        let made = self.create("POST /products/mcp/bootstrap", &[], mcp::bootstrap_body()).await;
        assert!(made["mcpServer"]["reference"].text().starts_with("mcp_"));
        let server = made["product"]["reference"].text();
        let kept = self.write("PUT /products/{}/mcp/plans", &[&server], json!({})).await;
        kept.has(json!({"planMap": made["planMap"], "mcpServer": made["mcpServer"]}));
    }

    async fn customer(&self) -> String {
        let made = self.create("POST /customers", &[], json!({"email": "pat@example.com"})).await;
        let id = made["reference"].text();
        let edited = self.write("PATCH /customers/{}", &[&id], json!({"name": "Pat"})).await;
        edited.has(json!({"name": "Pat", "email": "pat@example.com", "purchases": []}));
        assert_eq!(self.read("GET /customers/{}", &[&id]).await, edited);
        assert_eq!(self.read("GET /customers?reference={}", &[&id]).await, edited);
        self.write("POST /customers/{}/credits", &[&id], json!({"credits": 70})).await;
        assert_eq!(self.read("GET /customers/{}/balance", &[&id]).await["credits"], 70);
        let card = self.read("GET /payment-method?customerRef={}", &[&id]).await;
        assert_eq!(card, json!({"kind": "none"}));

        let whose = json!({"customerRef": id});
        let made = self.create("POST /customers/customer-sessions", &[], whose).await;
        let session = made["sessionId"].text();
        self.read("GET /customers/customer-sessions/{}", &[&session]).await.has(made);
        id
    }

    async fn payment(&self, pat: &Buyer, plan: &str) {
        let order = || pat.body(json!({"planRef": plan}));
        assert_eq!(self.write("POST /activate", &[], order()).await["status"], "payment_required");
        let session = self.create("POST /checkout-sessions", &[], order()).await;
        assert!(session["checkoutUrl"].text().starts_with(&self.merchant.url()));

        let intent = self.create("POST /payment-intents", &[], order()).await;
        let id = intent["processorPaymentId"].text();
        let details = json!({"isBusiness": false});
        let tax = self.write("POST /payment-intents/{}/business-details", &[&id], details).await;
        assert_eq!(tax["taxBreakdown"]["total"], 1900);
        self.read("GET /payment-intents/{}", &[&id]).await.has(intent);
        let listed = json!({"paymentIntents": [{"amount": 1900}], "total": 1});
        self.read("GET /payment-intents", &[]).await.has(listed);
        self.merchant.complete(&id, json!({"card": card::PAYS})).await.ok();
        let outcome = self.write("POST /payment-intents/{}/process", &[&id], order()).await;
        assert_eq!(outcome["status"], "succeeded");
    }

    async fn usage(&self, pat: &Buyer) {
        let event = || pat.body(json!({"meterName": "requests"}));
        for route in ["POST /usages", "POST /meter-events"] {
            self.write(route, &[], event()).await;
            self.write(&format!("{route}/bulk"), &[], json!({"events": [event(), event()]})).await;
        }
        assert_eq!(self.write("POST /limits", &[], event()).await["remaining"], 94);
        self.write("POST /user-info", &[], event()).await.has(json!({
            "user": {"reference": pat.id, "email": "pat@example.com"},
            "purchase": {
                "status": "active", "productName": "Atlas", "planType": "recurring",
                "usage": {"total": 100, "used": 6, "remaining": 94},
                "plan": {"price": 1900, "features": ["tiles"]},
            },
        }));
    }

    async fn purchases(&self, pat: &Buyer, product: &str) {
        let list = self.read("GET /purchases", &[]).await;
        list.has(json!({"purchases": [{
            "customerRef": pat.id, "customerEmail": "pat@example.com", "productRef": product,
            "productName": "Atlas", "amount": 1900, "currency": "USD", "isRecurring": true,
            "billingCycle": "monthly", "startDate": at("2027-04-01"), "paidAt": at("2027-04-01"),
        }]}));
        assert_eq!(self.read("GET /purchases/customer/{}", &[&pat.id]).await, list);
        assert_eq!(self.read("GET /purchases/product/{}", &[product]).await, list);
        let id = list["purchases"][0]["reference"].text();
        assert!(id.starts_with("pur_"));
        assert_eq!(self.read("GET /purchases/{}", &[&id]).await, list["purchases"][0]);
        for (action, renews) in [("cancel", false), ("reactivate", true)] {
            let answer = self.read(&format!("POST /purchases/{{}}/{action}"), &[&id]).await;
            assert_eq!(answer["purchase"]["autoRenew"], renews);
        }
        let sold = json!({"balance": 1900, "totalTransactions": 1});
        self.read("GET /products/{}", &[product]).await.has(sold);
    }

    async fn settings(&self, pat: &Buyer) {
        let recharge = pat.body(json!({
            "enabled": true, "triggerType": "balance", "currency": "USD",
            "thresholdAmountMajor": 2.5, "topupAmountMajor": 10,
        }));
        let saved = self.write("PUT /auto-recharge", &[], recharge).await;
        saved["display"]["formatted"].has(json!({"threshold": "$2.50", "topup": "$10.00"}));
        let read = self.read("GET /auto-recharge?customerRef={}", &[&pat.id]).await;
        assert_eq!(read["config"], saved["config"]);
        for _ in 0..2 {
            let removed = self.read("DELETE /auto-recharge?customerRef={}", &[&pat.id]).await;
            assert_eq!(removed, json!({"success": true}));
        }

        let names = json!({"displayName": "Acme", "legalName": "Acme"});
        self.read("GET /merchant", &[]).await.has(names);
        assert!(self.read("GET /platform-config", &[]).await.is_object());
        let categories = self.read("GET /webhooks/event-types", &[]).await;
        let mut types = categories.items().iter().flat_map(|group| group["events"].each("type"));
        assert!(types.any(|name| name == "purchase.created"));
        assert!(self.read("GET /webhooks/event-schema", &[]).await["data"]["object"].is_object());
    }

    /// The routes under this prefix in the OpenAPI document.
    async fn documented(&self) -> BTreeSet<String> {
        let document = self.merchant.get("/openapi.json").await.ok();
        let paths = document["paths"].as_object().expect("paths");
        let mut routes = BTreeSet::new();
        for (path, item) in paths.iter().filter(|(path, _)| path.starts_with(self.prefix)) {
            let parts = path.split('/').map(|part| if part.starts_with('{') { "{}" } else { part });
            let path = parts.collect::<Vec<_>>().join("/");
            let methods = ["get", "post", "put", "patch", "delete"].into_iter();
            let methods = methods.filter(|method| item.get(method).is_some());
            routes.extend(methods.map(|method| format!("{} {path}", method.to_uppercase())));
        }
        routes
    }
}

async fn tour(prefix: &'static str) -> Tour {
    let tour = Tour { merchant: Merchant::new().await, prefix, visited: RefCell::default() };
    tour.merchant.go_to("2027-04-01").await;
    let (product, plan) = tour.catalog().await;
    tour.spare_products(&product).await;
    let seller = Seller { merchant: tour.merchant.clone(), product };
    let pat = seller.known(&tour.customer().await);
    tour.payment(&pat, &plan).await;
    tour.usage(&pat).await;
    tour.purchases(&pat, &seller.product).await;
    tour.settings(&pat).await;
    tour
}

#[tokio::test]
async fn every_route_works_under_v1_sdk_and_is_documented() {
    let tour = tour("/v1/sdk").await;
    let documented = tour.documented().await;
    assert_eq!(tour.visited.into_inner(), documented);
}

#[tokio::test]
async fn every_route_works_under_sdk() {
    tour("/sdk").await;
}

#[tokio::test]
async fn the_key_may_come_in_an_x_api_key_header() {
    let server = Server::shared().await;
    let (merchant, anonymous) = (server.merchant().await, server.anonymous());
    anonymous.get("/v1/sdk/merchant").await.fails(401);
    anonymous.get("/v1/sdk/merchant").header("X-API-Key", &merchant.key).await.ok();
}

#[tokio::test]
async fn errors_outside_any_handler_have_this_dialects_form() {
    let merchant = Merchant::new().await;
    for prefix in ["/v1/sdk", "/sdk"] {
        let products = format!("{prefix}/products");
        merchant.get(&format!("{prefix}/nothing")).await.fails(404);
        merchant.get(&format!("{products}/%00")).await.fails(404);
        merchant.call("POST", &products).bytes("{").await.fails(400);
        let keyed = |name: &str| {
            merchant.post(&products, json!({"name": name})).header("Idempotency-Key", prefix)
        };
        keyed("Maps").await.is(201);
        keyed("Tides").await.fails(409);
    }
}
