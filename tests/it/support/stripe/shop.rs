//! A merchant that takes its money through Stripe.

use std::collections::BTreeMap;
use std::ops::Deref;

use basalt::vault::hmac_sha256;
use serde_json::{Value, json};

use super::{Account, card};
use crate::support::{Call, Client, Customer, Json, Plan, Server, Shop, eventually, unique};

/// A sandbox [`Shop`] with Stripe's test keys.
#[derive(Clone)]
pub struct StripeShop {
    pub shop: Shop,
    pub account: Account,
    pub webhook_secret: String,
    admin: Client,
    anonymous: Client,
}

impl Deref for StripeShop {
    type Target = Shop;

    fn deref(&self) -> &Shop {
        &self.shop
    }
}

impl StripeShop {
    pub async fn open() -> StripeShop {
        StripeShop::open_on(super::server().await).await
    }

    /// `server` must have been started with [`super::flags`].
    pub async fn open_on(server: &Server) -> StripeShop {
        StripeShop::open_with(server, Account::open()).await
    }

    pub async fn open_with(server: &Server, account: Account) -> StripeShop {
        let shop = StripeShop {
            shop: Shop::open_on(server).await,
            account,
            webhook_secret: unique("whsec"),
            admin: server.admin(),
            anonymous: server.anonymous(),
        };
        shop.set_keys(json!({"webhook_secret": shop.webhook_secret})).await.ok();
        shop
    }

    /// Gives it a new key of its account, with `fields` put over the defaults.
    pub fn set_keys(&self, fields: Value) -> Call {
        let keys =
            json!({"secret_key": self.account.key("sk_test"), "publishable_key": "pk_test_1"});
        let path = format!("/admin/merchants/{}/stripe", self.id);
        self.admin.put(&path, crate::support::merged(keys, fields))
    }

    pub fn start_card_setup(&self, session: &str) -> Call {
        self.post(&format!("/v1/checkout_sessions/{session}/card_setup"), json!({}))
    }

    /// Gives Stripe a card as a checkout's page would, and gives what to [`Self::pay`] with.
    pub async fn enter_card(&self, session: &str, number: &str) -> Value {
        let secret = self.start_card_setup(session).await.ok()["client_secret"].text();
        json!({"setup_intent": self.account.enter_card(&secret, number).await})
    }

    pub fn pay(&self, session: &str, answers: &Value) -> Call {
        self.post(&format!("/v1/checkout_sessions/{session}/pay"), answers.clone())
    }

    /// Completes a checkout with a new card, passing 3-D Secure whenever the bank asks.
    pub async fn pay_with(&self, session: &str, number: &str) {
        let card = self.enter_card(session, number).await;
        loop {
            let payment = self.pay(session, &card).await.ok();
            if payment["status"] == "completed" {
                return;
            }
            self.account.answer_bank(&payment["client_secret"].text(), true).await;
        }
    }

    pub async fn subscriber(&self, plan: &Plan) -> Customer {
        self.subscriber_with(plan, card::PAYS).await
    }

    pub async fn subscriber_with(&self, plan: &Plan, number: &str) -> Customer {
        let customer = self.customer().await;
        let session = customer.open_checkout("subscription", json!({"plan_id": plan.id})).await;
        self.pay_with(&session, number).await;
        customer
    }

    pub async fn save_card(&self, customer: &Customer, number: &str) {
        self.pay_with(&customer.open_checkout("onboarding", json!({})).await, number).await;
    }

    /// Sends what Stripe would: an event of this type about `object`, signed just now.
    pub fn notify(&self, kind: &str, object: &Value) -> Call {
        let event = json!({"id": "evt_1", "type": kind, "data": {"object": object}}).to_string();
        let time = chrono::Utc::now().timestamp();
        let signed = format!("{time}.{event}");
        let signature = hmac_sha256(self.webhook_secret.as_bytes(), &[signed.as_bytes()]);
        let header = format!("t={time},v1={}", hex::encode(signature));
        let call = self.anonymous.call("POST", &format!("/stripe/webhooks/{}", self.id));
        call.header("Stripe-Signature", &header).bytes(event)
    }

    /// Waits until the two agree: Stripe holds one payment for each charge that succeeded and none
    /// for any other, and has refunded what basalt says.
    pub async fn agrees_with_stripe(&self) {
        let mut differing = None;
        let agreeing = eventually("basalt and Stripe agree", async || {
            let books = (self.own_books().await, self.books_at_stripe().await);
            assert!(books.1.values().all(|it| it.len() == 1), "paid twice: {:?}", books.1);
            let agree = books.0 == books.1;
            if !agree && differing.as_ref() != Some(&books) {
                println!("basalt has {:?}, and Stripe {:?}", books.0, books.1);
                differing = Some(books);
            }
            agree
        });
        agreeing.await;
    }

    /// What was paid and what was refunded, by charge.
    async fn own_books(&self) -> BTreeMap<String, Vec<(i64, i64)>> {
        let units = |amount: &Value| amount.text().replace('.', "").parse().expect("an amount");
        let charges = self.list("/v1/charges").await;
        let paid = charges.items().iter().filter(|charge| charge["status"] == "succeeded");
        paid.map(|it| {
            (it["charge_id"].text(), vec![(units(&it["amount"]), units(&it["refunded"]))])
        })
        .collect()
    }

    async fn books_at_stripe(&self) -> BTreeMap<String, Vec<(i64, i64)>> {
        let mut books: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for intent in self.account.intents().await {
            let marks = &intent["metadata"];
            if intent["status"] == "succeeded" && marks["basalt_merchant"] == self.id {
                let refunded = self.account.refunds_of(&intent["id"].text()).await.iter().sum();
                let paid = intent["amount"].as_i64().expect("an amount");
                books.entry(marks["basalt_charge"].text()).or_default().push((paid, refunded));
            }
        }
        books
    }
}
