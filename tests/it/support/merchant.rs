//! One tenant: its key and its test clock.

use std::ops::Deref;

use basalt::domain::ids::MerchantId;
use serde_json::{Value, json};

use super::{Call, Client, Json, Server, at};

/// Calls made through it carry its key.
#[derive(Clone)]
pub struct Merchant {
    pub id: String,
    pub key: String,
    pub(super) client: Client,
}

impl Deref for Merchant {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.client
    }
}

impl Merchant {
    /// A sandbox merchant with no records, on the shared server.
    pub async fn new() -> Merchant {
        Server::shared().await.merchant().await
    }

    /// The same merchant, calling another server of the same database.
    pub fn via(&self, server: &Server) -> Merchant {
        self.through(&server.anonymous())
    }

    /// The same merchant, calling wherever this client does.
    pub fn through(&self, client: &Client) -> Merchant {
        Merchant { client: client.with_key(&self.key), ..self.clone() }
    }

    /// The condition in SQL that picks this merchant's rows.
    pub fn rows(&self) -> String {
        let id = MerchantId::parse(&self.id).expect("a merchant's id");
        format!("merchant_id = '{}'", id.0)
    }

    /// Makes a product, and gives its reference with those of its plans.
    pub async fn product_with(&self, plans: &[Value]) -> (String, Vec<String>) {
        let product = self.post("/v1/sdk/products", json!({"name": "Maps"})).await.is(201);
        let (product, mut references) = (product["reference"].text(), Vec::new());
        for plan in plans {
            let made = self.post(&format!("/v1/sdk/products/{product}/plans"), plan.clone()).await;
            references.push(made.is(201)["reference"].text());
        }
        (product, references)
    }

    /// Sets the test clock, and so does all the work due by then. See [`at`] for the forms of a time.
    pub async fn go_to(&self, time: &str) {
        self.post("/v1/test_clock", json!({"now": at(time)})).await.ok();
    }

    pub async fn now(&self) -> String {
        self.get("/v1/test_clock").await.ok()["now"].text()
    }

    /// Finishes pending work, such as an overage charge, without moving a clock that was set.
    pub async fn settle(&self) {
        self.go_to(&self.now().await).await;
    }

    /// Completes a checkout session; `answers` is what its page would ask, such as the `card`.
    pub fn complete(&self, session_id: &str, answers: Value) -> Call {
        self.post(&format!("/v1/checkout_sessions/{session_id}/complete"), answers)
    }
}
