//! One tenant: its key and its test clock.

use std::ops::Deref;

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
        Merchant { client: server.anonymous().with_key(&self.key), ..self.clone() }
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
