//! Calls to the API, with what a release answered.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::support::*;

/// One merchant's part of `answers.json.gz`.
#[derive(Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Recording {
    pub key: String,
    /// The answer to a GET of each path.
    pub answers: BTreeMap<String, Value>,
    /// The paths of pages that customers were sent to.
    pub links: Vec<String>,
    /// Calls that the database has already seen, and what sending them again gave.
    pub repeats: Vec<Exchange>,
    /// The calls that take the merchant through a further year.
    pub year: Vec<Exchange>,
}

#[derive(Serialize, Deserialize)]
pub struct Exchange {
    pub request: Post,
    /// As much of what [`Post::send`] gave as must stay the same.
    pub response: Value,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Post {
    pub path: String,
    /// Text, because an `Idempotency-Key` is tied to the body's bytes.
    pub body: String,
    pub idempotency_key: Option<String>,
}

impl Post {
    pub fn new(path: &str, body: Value) -> Post {
        Post { path: path.into(), body: body.to_string(), idempotency_key: None }
    }

    pub fn keyed(self, key: &str) -> Post {
        Post { idempotency_key: Some(key.into()), ..self }
    }

    pub async fn send(&self, client: &Client) -> Value {
        let mut call = client.call("POST", &self.path).bytes(self.body.clone());
        if let Some(key) = &self.idempotency_key {
            call = call.header("Idempotency-Key", key);
        }
        let reply = call.await;
        let replayed = reply.header("idempotent-replayed") == Some("true");
        json!({"status": reply.status, "replayed": replayed, "body": reply.body})
    }
}
