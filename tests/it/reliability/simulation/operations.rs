//! The calls that a merchant makes about one customer. Many are sent twice at once.

use basalt::domain::money::Amount;
use basalt::domain::product::credits;

use super::business::Business;
use crate::reliability::rng::SeededRng;
use crate::support::*;

const CARDS: [&str; 6] =
    [card::PAYS, card::PAYS, card::DECLINES, card::DECLINES_LATER, card::SLOW, card::LOSES_ANSWER];

struct Operation<'a> {
    business: &'a Business,
    shop: Shop,
    customer: &'a str,
    /// Its `request_id` or `Idempotency-Key`.
    key: String,
    is_sent_twice: bool,
    rng: SeededRng,
}

pub async fn operate(business: &Business, customer: &str, mut rng: SeededRng) {
    let (shop, key) = (rng.pick(&business.shops), format!("key-{}", rng.below(i64::MAX)));
    let (is_sent_twice, kind) = (rng.one_in(3), rng.below(100));
    let mut operation = Operation { business, shop, customer, key, is_sent_twice, rng };
    match kind {
        0..24 => operation.request().await,
        24..40 => operation.use_product().await,
        40..58 => operation.buy_credit().await,
        58..74 => operation.buy_product().await,
        74..82 => operation.give().await,
        82..87 => operation.manage_subscription().await,
        87..93 => operation.manage_purchase().await,
        _ => operation.manage_charge().await,
    }
}

/// The body of a success. Anything else must be a refusal by the rules.
fn accepted(reply: Reply) -> Option<Value> {
    let is_unfit =
        ["not_cancellable", "not_reactivatable"].iter().any(|it| reply.body["code"] == *it);
    assert!(matches!(reply.status, 200 | 201 | 402 | 404 | 409) || is_unfit, "{reply:?}");
    (reply.status < 300).then_some(reply.body)
}

fn amount(value: &Value) -> Amount {
    value.text().parse().unwrap()
}

impl Operation<'_> {
    /// The successes of a call that may be sent to both servers at once.
    async fn send(&self, call: impl Fn(&Shop) -> Call) -> Vec<Value> {
        let shops = match self.is_sent_twice {
            true => &self.business.shops[..],
            false => std::slice::from_ref(&self.shop),
        };
        let replies = join_all(shops.iter().map(|shop| call(shop).into_future())).await;
        replies.into_iter().filter_map(accepted).collect()
    }

    /// For a call that gives its first answer again.
    async fn send_once(&self, call: impl Fn(&Shop) -> Call) -> Option<Value> {
        let mut answers = self.send(call).await;
        assert_eq!(answers.first(), answers.last(), "twins got different answers");
        answers.pop()
    }

    async fn post_keyed(&self, path: &str, body: Value) -> Option<Value> {
        self.send_once(|shop| shop.post(path, body.clone()).header("Idempotency-Key", &self.key))
            .await
    }

    async fn request(&mut self) {
        let cost = format!("{}.{:06}", self.rng.below(8), self.rng.below(1_000_000));
        let mut request = json!({
            "request_id": self.key, "customer_id": self.customer, "meter_slug": "dollars",
            "cost": cost, "allow_partial": self.rng.one_in(4),
        });
        if self.rng.one_in(5) {
            let hold =
                self.post_keyed("/v1/holds", json!({"customer_id": self.customer, "amount": "3"}));
            request["hold_id"] = hold.await.unwrap_or_default()["hold_id"].clone();
        }
        if let Some(answer) =
            self.send_once(|shop| shop.post("/v1/requests", request.clone())).await
        {
            let [cycle, bundle, overage, unbilled] = ["cycle", "bundle", "overage", "unbilled"]
                .map(|part| amount(&answer["drawn"][part]));
            assert_eq!(cycle + bundle + overage + unbilled, cost.parse().unwrap());
            self.business.spent.lock().insert(self.key.clone(), cycle + bundle);
        }
    }

    async fn use_product(&mut self) {
        let units = 1 + self.rng.below(120);
        let about = json!({"customerRef": self.customer, "productRef": self.business.product, "units": units});
        if self.rng.one_in(2) {
            self.shop.post("/v1/sdk/limits", about.clone()).await.ok();
        }
        let event = merged(about, json!({"idempotencyKey": self.key}));
        let answers = self.send(|shop| shop.post("/v1/sdk/usages", event.clone())).await;
        assert_eq!(answers.len(), 1 + usize::from(self.is_sent_twice), "usage is always recorded");
        let debited = answers.iter().filter_map(|answer| answer["creditDebit"]["amount"].as_i64());
        self.business.spent.lock().insert(self.key.clone(), credits::to_dollars(debited.sum()));
    }

    async fn buy_credit(&mut self) {
        let plan = self.rng.pick(&self.business.plans.iter().collect::<Vec<_>>());
        let modes = [
            "subscription",
            "subscription",
            "subscription",
            "credit_bundle",
            "topup",
            "onboarding",
        ];
        let mode = self.rng.pick(&modes);
        let session = json!({
            "checkout_mode": mode, "origin_url": "https://shop.example", "customer_id": self.customer,
            "plan_id": (mode == "subscription").then_some(&plan.id),
            "credit_bundle_id": (mode == "credit_bundle").then_some(&plan.bundles[0]),
        });
        if let Some(session) = self.post_keyed("/v1/checkout_sessions", session).await {
            self.complete(&session["checkout_session_id"].text()).await;
        }
    }

    async fn buy_product(&mut self) {
        let plan = self.rng.pick(&self.business.product_plans);
        let order = json!({"customerRef": self.customer, "productRef": self.business.product, "planRef": plan});
        let session = match self.rng.below(6) {
            0 => self.post_keyed("/v1/sdk/activate", order).await.and(None),
            1 => {
                let top_up = json!({"customerRef": self.customer, "purpose": "credit_topup"});
                self.post_keyed("/v1/sdk/checkout-sessions", top_up).await
            }
            _ => self.post_keyed("/v1/sdk/checkout-sessions", order).await,
        };
        if let Some(session) = session {
            self.complete(&session["sessionId"].text()).await;
        }
    }

    async fn complete(&mut self, session: &str) {
        let card = Some(self.rng.pick(&CARDS)).filter(|_| !self.rng.one_in(3));
        self.send(|shop| shop.complete(session, json!({"card": card, "amount": "2.50"}))).await;
    }

    async fn give(&mut self) {
        let count = 1 + self.rng.below(30_000);
        let (balance, sign) =
            (self.rng.pick(&["cycle", "bundle", "wallet"]), self.rng.pick(&[1, 1, -1]));
        let (path, given, body) = if balance == "wallet" {
            let path = format!("/v1/sdk/customers/{}/credits", self.customer);
            (path, credits::to_dollars(count), json!({"credits": count, "reason": "gift"}))
        } else {
            let given = credits::to_dollars(sign * count);
            let path = format!("/v1/customers/{}/adjustments", self.customer);
            (path, given, json!({"balance": balance, "amount": given, "reason": "gift"}))
        };
        if self.post_keyed(&path, body).await.is_some() {
            self.business.given.lock().insert(self.key.clone(), given);
        }
    }

    async fn manage_subscription(&mut self) {
        let subscription = Customer::of(&self.shop, self.customer).subscription().await;
        let Some(id) = subscription["subscription_id"].as_str() else { return };
        let actions = [("DELETE", ""), ("DELETE", "?immediate=true"), ("POST", "/resume")];
        let (method, action) = self.rng.pick(&actions);
        self.send(|shop| shop.call(method, &format!("/v1/subscriptions/{id}{action}"))).await;
    }

    async fn manage_purchase(&mut self) {
        let action = self.rng.pick(&["cancel", "cancel?immediate=true", "reactivate", "recharge"]);
        if action == "recharge" {
            let settings = json!({
                "customerRef": self.customer, "enabled": true,
                "thresholdAmountMajor": 1, "topupAmountMajor": 2,
            });
            self.shop.put("/v1/sdk/auto-recharge", settings).await.ok();
            return;
        }
        let list =
            self.shop.get(&format!("/v1/sdk/purchases/customer/{}", self.customer)).await.ok();
        if let Some(newest) = list["purchases"].items().first() {
            let path = format!("/v1/sdk/purchases/{}/{action}", newest["reference"].text());
            self.post_keyed(&path, json!({})).await;
        }
    }

    async fn manage_charge(&mut self) {
        let list =
            self.shop.get(&format!("/v1/charges?limit=4&customer_id={}", self.customer)).await.ok();
        let Some(charge) = self.rng.any(&list["data"].each("charge_id")) else { return };
        let (action, part) =
            (self.rng.pick(&["refunds", "void"]), self.rng.pick(&[None, Some("0.40")]));
        self.post_keyed(&format!("/v1/charges/{charge}/{action}"), json!({"amount": part})).await;
    }
}
