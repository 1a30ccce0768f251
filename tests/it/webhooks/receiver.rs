//! A merchant's own server, which notes what it is sent and answers as it is told to.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use axum::Router;
use axum::extract::State;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use parking_lot::Mutex;
use tokio::net::TcpListener;
use tokio_util::task::AbortOnDropHandle;

use crate::support::*;

#[derive(Clone)]
pub enum Answer {
    Accept,
    Fail,
    Hang,
    RedirectTo(String),
}

#[derive(Clone)]
pub struct Received {
    pub headers: BTreeMap<String, String>,
    pub text: String,
    pub body: Value,
    pub accepted: bool,
}

struct Inbox {
    first: VecDeque<Answer>,
    then: Answer,
    received: Vec<Received>,
}

pub struct Receiver {
    pub url: String,
    inbox: Arc<Mutex<Inbox>>,
    _serving: AbortOnDropHandle<std::io::Result<()>>,
}

/// A receiver that a merchant has registered.
pub struct Endpoint {
    receiver: Receiver,
    merchant: Merchant,
    pub id: String,
    /// `/v1/webhooks/{id}`.
    pub path: String,
    pub secret: String,
}

async fn receive(
    State(inbox): State<Arc<Mutex<Inbox>>>,
    headers: HeaderMap,
    text: String,
) -> Response {
    let headers =
        headers.iter().map(|(name, value)| (name.to_string(), value.to_str().unwrap().into()));
    let answer = {
        let mut inbox = inbox.lock();
        let answer = inbox.first.pop_front().unwrap_or(inbox.then.clone());
        inbox.received.push(Received {
            headers: headers.collect(),
            body: serde_json::from_str(&text).unwrap_or_default(),
            text,
            accepted: matches!(answer, Answer::Accept),
        });
        answer
    };
    match answer {
        Answer::Accept => StatusCode::NO_CONTENT.into_response(),
        Answer::Fail => (StatusCode::INTERNAL_SERVER_ERROR, "out of\0order").into_response(),
        Answer::Hang => std::future::pending().await,
        Answer::RedirectTo(url) => {
            (StatusCode::TEMPORARY_REDIRECT, [(header::LOCATION, url)]).into_response()
        }
    }
}

impl Receiver {
    pub async fn start() -> Receiver {
        let inbox = Inbox { first: VecDeque::new(), then: Answer::Accept, received: Vec::new() };
        let inbox = Arc::new(Mutex::new(inbox));
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}/hook", listener.local_addr().unwrap());
        let router = Router::new().fallback(receive).with_state(inbox.clone());
        let serving = tokio::spawn(axum::serve(listener, router).into_future());
        Receiver { url, inbox, _serving: AbortOnDropHandle::new(serving) }
    }

    /// How the next requests are answered, one each.
    pub fn first(&self, answers: &[Answer]) {
        self.inbox.lock().first.extend(answers.iter().cloned());
    }

    pub fn always(&self, answer: Answer) {
        self.inbox.lock().then = answer;
    }

    /// Every request so far, whatever its answer.
    pub fn received(&self) -> Vec<Received> {
        self.inbox.lock().received.clone()
    }

    pub async fn wait_for_requests(&self, count: usize) -> Vec<Received> {
        eventually(&format!("{count} requests arrive"), async || self.received().len() >= count)
            .await;
        self.received()
    }

    /// The bodies that it accepted, each once, in the order of their ids.
    pub fn accepted(&self) -> Value {
        let accepted = self.received().into_iter().filter(|it| it.accepted);
        let by_id: BTreeMap<_, _> =
            accepted.map(|it| (it.body["event_id"].text(), it.body)).collect();
        by_id.into_values().collect()
    }
}

impl std::ops::Deref for Endpoint {
    type Target = Receiver;

    fn deref(&self) -> &Receiver {
        &self.receiver
    }
}

impl Endpoint {
    /// `fields` are put over a name and the receiver's URL.
    pub async fn of(merchant: &Merchant, fields: Value) -> Endpoint {
        let receiver = Receiver::start().await;
        let new = merged(json!({"name": "Hooks", "url": receiver.url}), fields);
        let made = merchant.post("/v1/webhooks", new).await.ok();
        let id = made["webhook_id"].text();
        let (path, secret) = (format!("/v1/webhooks/{id}"), made["webhook_secret"].text());
        Endpoint { receiver, merchant: merchant.clone(), id, path, secret }
    }

    pub async fn wanting(merchant: &Merchant, events: &[&str]) -> Endpoint {
        Endpoint::of(merchant, json!({"events": events})).await
    }

    /// Newest first.
    pub async fn deliveries(&self) -> Value {
        self.merchant.list(&format!("{}/deliveries", self.path)).await
    }

    /// Waits until no delivery is pending, and gives all that the receiver accepted.
    pub async fn settled(&self) -> Value {
        let pending = format!("{}/deliveries?status=pending", self.path);
        let none = async || self.merchant.get(&pending).await.ok()["data"].items().is_empty();
        eventually("no delivery is pending", none).await;
        self.accepted()
    }

    /// Waits until the log has an attempt at each delivery, and gives the log.
    pub async fn attempted(&self) -> Value {
        let is_attempted = |delivery: &Value| !delivery["attempts"].items().is_empty();
        let all = async || self.deliveries().await.items().iter().all(is_attempted);
        eventually("each delivery has been attempted", all).await;
        self.deliveries().await
    }
}
