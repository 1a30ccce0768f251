//! What the stories about products are told with.

use std::ops::Deref;

use crate::support::*;

pub fn monthly(price: i64, fields: Value) -> Value {
    merged(json!({"type": "recurring", "billingCycle": "monthly", "price": price}), fields)
}

pub fn pre_paid(credits_per_unit: i64, fields: Value) -> Value {
    merged(json!({"type": "usage-based", "creditsPerUnit": credits_per_unit}), fields)
}

pub fn post_paid(credits_per_unit: i64, fields: Value) -> Value {
    let terms = json!({"billingModel": "post-paid", "billingCycle": "monthly"});
    pre_paid(credits_per_unit, merged(terms, fields))
}

/// A monthly fee that includes `limit` units. Each further unit costs a cent.
pub fn hybrid(base_price: i64, limit: i64, fields: Value) -> Value {
    let plan = json!({
        "type": "hybrid", "billingCycle": "monthly", "basePrice": base_price, "limit": limit,
        "creditsPerUnit": 100,
    });
    merged(plan, fields)
}

pub fn one_time(price: i64, fields: Value) -> Value {
    merged(json!({"type": "one-time", "price": price}), fields)
}

/// Assertions on this dialect's errors.
pub trait ProductReply {
    /// Asserts the status and the error's form, and gives the body.
    fn fails(self, status: u16) -> Value;
    /// Asserts a 400 that names this field, such as `usageTiers.1`, or one inside it.
    fn names(self, field: &str);
}

impl ProductReply for Reply {
    #[track_caller]
    fn fails(self, status: u16) -> Value {
        let said = |field: &str| self.body[field].as_str().is_some_and(|text| !text.is_empty());
        let formed = self.body["statusCode"] == status && said("code") && said("message");
        assert!(formed && self.body.get("error").is_none(), "expected {status}, but {self:?}");
        self.is(status)
    }

    #[track_caller]
    fn names(self, field: &str) {
        let step = |step: &Value| step.as_str().map_or_else(|| step.to_string(), str::to_owned);
        let wanted: Vec<String> = field.split('.').map(str::to_owned).collect();
        let names_it = |error: &Value| {
            let path: Vec<String> = error["path"].items().iter().map(step).collect();
            path.starts_with(&wanted) && !error["message"].text().is_empty()
        };
        let named = self.body["errors"].as_array().is_some_and(|all| all.iter().any(names_it));
        assert!(named, "{field} is not named: {self:?}");
        assert_eq!(self.fails(400)["message"], "Validation failed");
    }
}

/// A sandbox merchant and one of its products.
#[derive(Clone)]
pub struct Seller {
    pub merchant: Merchant,
    pub product: String,
}

impl Deref for Seller {
    type Target = Merchant;

    fn deref(&self) -> &Merchant {
        &self.merchant
    }
}

impl Seller {
    /// A new merchant whose clock stands at 2027-04-01, the start of a month of 30 days.
    pub async fn open() -> Seller {
        Seller::open_on(Server::shared().await).await
    }

    pub async fn open_on(server: &Server) -> Seller {
        let merchant = server.merchant().await;
        merchant.go_to("2027-04-01").await;
        Seller::of(&merchant).await
    }

    /// A new product of this merchant's.
    pub async fn of(merchant: &Merchant) -> Seller {
        let product = merchant.post("/v1/sdk/products", json!({"name": "Maps"})).await.is(201);
        Seller { merchant: merchant.clone(), product: product["reference"].text() }
    }

    pub fn product_path(&self) -> String {
        format!("/v1/sdk/products/{}", self.product)
    }

    pub fn plan_path(&self, plan: &str) -> String {
        format!("{}/plans/{plan}", self.product_path())
    }

    pub fn add_plan(&self, plan: Value) -> Call {
        self.post(&format!("{}/plans", self.product_path()), plan)
    }

    /// Adds a plan, and gives its reference.
    pub async fn plan(&self, plan: Value) -> String {
        self.add_plan(plan).await.is(201)["reference"].text()
    }

    /// Adds a plain monthly plan.
    pub async fn monthly(&self, price: i64) -> String {
        self.plan(monthly(price, json!({}))).await
    }

    pub fn edit_plan(&self, plan: &str, fields: Value) -> Call {
        self.put(&self.plan_path(plan), fields)
    }

    pub async fn plans(&self) -> Value {
        self.get(&format!("{}/plans", self.product_path())).await.ok()["plans"].clone()
    }

    /// A customer with no card and no purchase.
    pub async fn customer(&self) -> Buyer {
        let customer = json!({"email": format!("{}@example.com", unique("pat"))});
        self.known(&self.post("/v1/sdk/customers", customer).await.is(201)["reference"].text())
    }

    /// An existing customer, at this product.
    pub fn known(&self, reference: &str) -> Buyer {
        Buyer { customer: Customer::of(self, reference), seller: self.clone() }
    }

    /// A customer who has bought the plan with a card that always pays.
    pub async fn buyer(&self, plan: &str) -> Buyer {
        self.buyer_with(plan, card::PAYS).await
    }

    pub async fn buyer_with(&self, plan: &str, card: &str) -> Buyer {
        let buyer = self.customer().await;
        buyer.buy_with(plan, json!({"card": card})).await.ok();
        buyer
    }

    /// Adds a plan, and a customer who buys it.
    pub async fn buyer_of(&self, plan: Value) -> Buyer {
        self.buyer(&self.plan(plan).await).await
    }
}

/// A customer of one product. Its `id` is the `cus_` reference.
#[derive(Clone)]
pub struct Buyer {
    customer: Customer,
    seller: Seller,
}

impl Deref for Buyer {
    type Target = Customer;

    fn deref(&self) -> &Customer {
        &self.customer
    }
}

impl Buyer {
    /// `fields`, with this customer and product.
    pub fn body(&self, fields: Value) -> Value {
        merged(json!({"customerRef": self.id, "productRef": self.seller.product}), fields)
    }

    pub fn send(&self, route: &str, fields: Value) -> Call {
        self.seller.post(&format!("/v1/sdk/{route}"), self.body(fields))
    }

    /// Opens a checkout for the plan, and gives its id.
    pub async fn session(&self, plan: &str) -> String {
        self.send("checkout-sessions", json!({"planRef": plan})).await.is(201)["sessionId"].text()
    }

    pub fn intent(&self, fields: Value) -> Call {
        self.send("payment-intents", fields).header("Idempotency-Key", &unique("intent"))
    }

    /// Checks out with the saved card, if there is one.
    pub async fn buy(&self, plan: &str) -> Reply {
        self.buy_with(plan, json!({})).await
    }

    /// Opens and completes a checkout, and gives the answer of whichever step came last.
    pub async fn buy_with(&self, plan: &str, answers: Value) -> Reply {
        let opened = self.send("checkout-sessions", json!({"planRef": plan})).await;
        if opened.status != 201 {
            return opened;
        }
        self.seller.complete(&opened.body["sessionId"].text(), answers).await
    }

    pub async fn activate(&self, plan: &str) -> Value {
        self.send("activate", json!({"planRef": plan})).await.ok()
    }

    pub async fn check(&self, fields: Value) -> Value {
        self.send("limits", fields).await.ok()
    }

    pub async fn allowed(&self) -> bool {
        self.may_use(1).await
    }

    pub async fn may_use(&self, units: i64) -> bool {
        self.check(json!({"units": units})).await["withinLimits"].as_bool().expect("a verdict")
    }

    pub async fn remaining(&self) -> i64 {
        self.check(json!({})).await["remaining"].as_i64().expect("a whole number")
    }

    pub async fn uses(&self, units: i64) -> Value {
        self.send("usages", json!({"units": units})).await.ok()
    }

    /// Reports usage, and asserts that this much of it goes unbilled, for this reason.
    pub async fn overuses(&self, units: i64, unbilled: i64, reason: &str) {
        self.uses(units).await.has(json!({"unbilledUnits": unbilled, "reason": reason}));
    }

    pub async fn grant(&self, credits: i64) {
        let path = format!("/v1/sdk/customers/{}/credits", self.id);
        self.seller.post(&path, json!({"credits": credits})).await.ok();
    }

    pub async fn credits(&self) -> i64 {
        let balance = self.seller.get(&format!("/v1/sdk/customers/{}/balance", self.id)).await;
        balance.ok()["credits"].as_i64().expect("a whole number")
    }

    /// The Customer object, which embeds the running purchases.
    pub async fn profile(&self) -> Value {
        self.seller.get(&format!("/v1/sdk/customers/{}", self.id)).await.ok()
    }

    /// An array of the customer's purchases of this product, ended ones too, newest first.
    pub async fn purchases(&self) -> Value {
        let list = self.seller.get("/v1/sdk/purchases").query("customerRef", &self.id);
        list.query("productRef", &self.seller.product).await.ok()["purchases"].clone()
    }

    /// The newest purchase.
    pub async fn purchase(&self) -> Value {
        self.purchases().await.items().first().expect("a purchase").clone()
    }

    pub async fn status(&self) -> String {
        self.purchase().await["status"].text()
    }

    /// The plan of the newest purchase.
    pub async fn plan(&self) -> String {
        self.purchase().await["planSnapshot"]["reference"].text()
    }

    async fn act(&self, action: &str) -> Reply {
        let path = format!("/v1/sdk/purchases/{}", self.purchase().await["reference"].text());
        self.seller.call("POST", &format!("{path}/{action}")).await
    }

    pub async fn cancel(&self) -> Reply {
        self.act("cancel").await
    }

    pub async fn cancel_now(&self) -> Reply {
        self.act("cancel?immediate=true").await
    }

    pub async fn reactivate(&self) -> Reply {
        self.act("reactivate").await
    }

    /// The charges that succeeded, oldest first, once pending work is done.
    pub async fn payments(&self) -> Value {
        self.seller.settle().await;
        let charges = self.charges().await;
        charges.items().iter().filter(|charge| charge["status"] == "succeeded").cloned().collect()
    }

    /// The amounts of [`Self::payments`].
    pub async fn paid(&self) -> Vec<String> {
        self.payments().await.each("amount")
    }

    pub async fn has_no_charge(&self) -> bool {
        self.seller.settle().await;
        self.charges().await.items().is_empty()
    }
}
