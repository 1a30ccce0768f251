//! What one customer does, and what became of their money.

use serde_json::{Value, json};

use super::{Call, Json, Merchant, Plan, Reply, Server, merged, unique};

#[derive(Clone)]
pub struct Customer {
    pub id: String,
    /// `/v1/customers/{id}`.
    pub path: String,
    merchant: Merchant,
}

impl Customer {
    pub fn of(merchant: &Merchant, id: &str) -> Customer {
        let path = format!("/v1/customers/{id}");
        Customer { id: id.to_owned(), path, merchant: merchant.clone() }
    }

    /// The same customer, through another server of the same database.
    pub fn via(&self, server: &Server) -> Customer {
        Customer::of(&self.merchant.via(server), &self.id)
    }

    /// Asks for a checkout session of this mode.
    pub fn checkout(&self, mode: &str, fields: Value) -> Call {
        let session = json!({
            "checkout_mode": mode, "origin_url": "https://shop.example", "customer_id": self.id,
        });
        self.merchant.post("/v1/checkout_sessions", merged(session, fields))
    }

    /// Opens a checkout session, and gives its id.
    pub async fn open_checkout(&self, mode: &str, fields: Value) -> String {
        self.checkout(mode, fields).await.ok()["checkout_session_id"].text()
    }

    async fn pay(&self, mode: &str, fields: Value, answers: Value) -> Reply {
        self.merchant.complete(&self.open_checkout(mode, fields).await, answers).await
    }

    /// Starts or changes the subscription at a checkout, with the saved card.
    pub async fn subscribe(&self, plan: &Plan) -> Reply {
        self.pay("subscription", json!({"plan_id": plan.id}), json!({})).await
    }

    pub async fn subscribe_with(&self, plan: &Plan, card: &str) -> Reply {
        self.pay("subscription", json!({"plan_id": plan.id}), json!({"card": card})).await
    }

    /// Starts or changes the subscription without a checkout, as free plans allow.
    pub fn assign(&self, plan: &Plan) -> Call {
        self.merchant.post("/v1/subscriptions", json!({"customer_id": self.id, "plan_id": plan.id}))
    }

    pub async fn buy(&self, bundle_id: &str) -> Reply {
        self.pay("credit_bundle", json!({"credit_bundle_id": bundle_id}), json!({})).await
    }

    pub async fn top_up(&self, amount: &str) -> Reply {
        self.pay("topup", json!({}), json!({"amount": amount})).await
    }

    pub async fn save_card(&self, card: &str) -> Reply {
        self.pay("onboarding", json!({}), json!({"card": card})).await
    }

    /// The body of a new request on this meter.
    pub fn request(&self, meter_slug: &str, fields: Value) -> Value {
        let request =
            json!({"request_id": unique("r"), "customer_id": self.id, "meter_slug": meter_slug});
        merged(request, fields)
    }

    pub fn report(&self, meter_slug: &str, fields: Value) -> Call {
        self.merchant.post("/v1/requests", self.request(meter_slug, fields))
    }

    /// Reports a request of exactly this price.
    pub fn spend(&self, price: &str) -> Call {
        self.spend_with(price, json!({}))
    }

    pub fn spend_with(&self, price: &str, fields: Value) -> Call {
        self.report("dollars", merged(json!({"cost": price}), fields))
    }

    pub fn hold(&self, amount: &str) -> Call {
        self.merchant.post("/v1/holds", json!({"customer_id": self.id, "amount": amount}))
    }

    pub fn adjust(&self, balance: &str, amount: &str) -> Call {
        let adjustment = json!({"balance": balance, "amount": amount, "reason": "goodwill"});
        self.merchant.post(&format!("{}/adjustments", self.path), adjustment)
    }

    pub async fn cancel(&self) -> Reply {
        self.merchant.delete(&self.subscription_path().await).await
    }

    pub async fn cancel_now(&self) -> Reply {
        self.merchant.delete(&self.subscription_path().await).query("immediate", "true").await
    }

    pub async fn resume(&self) -> Reply {
        self.merchant.call("POST", &format!("{}/resume", self.subscription_path().await)).await
    }

    pub async fn edit_subscription(&self, fields: Value) -> Reply {
        self.merchant.patch(&self.subscription_path().await, fields).await
    }

    /// The running subscription, or `null`.
    pub async fn subscription(&self) -> Value {
        let answer = self.merchant.get(&format!("{}/subscription", self.path)).await.ok();
        answer.get("subscription").expect("a subscription or null").clone()
    }

    pub async fn subscription_path(&self) -> String {
        format!("/v1/subscriptions/{}", self.subscription().await["subscription_id"].text())
    }

    /// Cycle credit, bundle credit and owed, without trailing zeros.
    pub async fn balances(&self) -> [String; 3] {
        let subscription = self.subscription().await;
        assert!(!subscription.is_null(), "the customer has no running subscription");
        let credits = &subscription["credits"];
        [&credits["cycle_remaining"], &credits["bundle_remaining"], &subscription["owed"]]
            .map(Json::amount)
    }

    /// An array of the customer's charges, oldest first.
    pub async fn charges(&self) -> Value {
        self.oldest_first(&format!("/v1/charges?customer_id={}", self.id)).await
    }

    pub async fn last_charge(&self) -> Value {
        self.charges().await.items().last().expect("a charge").clone()
    }

    /// Each charge as a line such as `renewal 25.00 succeeded`, oldest first.
    pub async fn statement(&self) -> Vec<String> {
        let line =
            |charge: &Value| ["kind", "amount", "status"].map(|f| charge[f].text()).join(" ");
        self.charges().await.items().iter().map(line).collect()
    }

    /// An array of the customer's ledger entries, oldest first.
    pub async fn ledger(&self) -> Value {
        self.oldest_first(&format!("{}/ledger", self.path)).await
    }

    /// Each entry as a line such as `usage cycle -25 owed 3`, oldest first.
    pub async fn entries(&self) -> Vec<String> {
        let line = |entry: &Value| {
            let changes = ["cycle", "bundle", "owed", "wallet"]
                .map(|balance| (balance, entry[balance].amount()))
                .into_iter()
                .filter(|(_, change)| change != "0");
            changes.fold(entry["kind"].text(), |line, (name, by)| format!("{line} {name} {by}"))
        };
        self.ledger().await.items().iter().map(line).collect()
    }

    async fn oldest_first(&self, path: &str) -> Value {
        self.merchant.list(path).await.items().iter().rev().cloned().collect()
    }
}
