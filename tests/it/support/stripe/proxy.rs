//! What basalt and browsers call: Stripe's keys and idempotency, and the faults that tests set.

use std::sync::LazyLock;
use std::{io, net, thread};

use axum::body::Bytes;
use http_body_util::{BodyExt, Full};
use hyper::body::Incoming;
use hyper::http::request::Parts;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Request, Response};
use hyper_util::rt::TokioIo;
use serde_json::{Value, json};

use super::localstripe_fixes::{self, Answer, ApiCall};
use super::{Account, Fault, Step, Trap, localstripe};

const VERSION: &str = "2026-08-26.dahlia";

pub struct Addresses {
    pub api: String,
    pub script: String,
}

/// Each test's runtime ends with the test, so the proxy lives on a thread of its own.
pub fn addresses() -> &'static Addresses {
    static ADDRESSES: LazyLock<Addresses> = LazyLock::new(|| {
        localstripe::url();
        let listener = net::TcpListener::bind("127.0.0.1:0").expect("a port");
        listener.set_nonblocking(true).expect("a listener that does not block");
        let api = format!("http://{}", listener.local_addr().expect("its address"));
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
        thread::spawn(move || runtime.expect("a runtime").block_on(accept(listener)));
        Addresses { script: format!("{api}/js.stripe.com/v3/"), api }
    });
    &ADDRESSES
}

async fn accept(listener: net::TcpListener) {
    let listener = tokio::net::TcpListener::from_std(listener).expect("a listener");
    while let Ok((stream, _)) = listener.accept().await {
        tokio::spawn(
            http1::Builder::new().serve_connection(TokioIo::new(stream), service_fn(serve)),
        );
    }
}

/// An error closes the connection without an answer.
async fn serve(request: Request<Incoming>) -> io::Result<Response<Full<Bytes>>> {
    let (head, body) = request.into_parts();
    let body = body.collect().await.map_err(io::Error::other)?.to_bytes();
    if !head.headers.contains_key("Authorization") {
        return Ok(serve_browser(head, body).await);
    }
    // Stripe goes on with a call whose caller has gone.
    let answer = tokio::spawn(serve_api(head, body)).await?;
    let Answer { status, body, replayed } = answer.ok_or(io::ErrorKind::ConnectionAborted)?;
    let response = Response::builder().status(status).header("Content-Type", "application/json");
    let response = response.header("Idempotent-Replayed", replayed.to_string());
    response.body(body.to_string().into()).map_err(io::Error::other)
}

async fn serve_browser(head: Parts, body: Bytes) -> Response<Full<Bytes>> {
    let url = format!("{}{}", localstripe::url(), head.uri);
    let request = localstripe::http().request(head.method, url).headers(head.headers).body(body);
    let answer = request.send().await.expect("localstripe answers");
    let (status, headers) = (answer.status(), answer.headers().clone());
    let body = answer.bytes().await.expect("localstripe's answer");
    localstripe_fixes::attach_saved_card(&serde_json::from_slice(&body).unwrap_or_default()).await;
    let mut response = Response::new(Full::new(body));
    (*response.status_mut(), *response.headers_mut()) = (status, headers);
    response
}

async fn serve_api(head: Parts, body: Bytes) -> Option<Answer> {
    let header = |name: &str| head.headers.get(name).and_then(|value| value.to_str().ok());
    let secret_key = header("Authorization")?.trim_start_matches("Bearer ");
    let Some(account) = Account::opened_by(secret_key) else {
        let message = format!("Invalid API Key provided: {secret_key}");
        return Some(Answer::error(401, json!({"message": message})));
    };
    let key = header("Idempotency-Key").map(String::from);
    let step = Step::of(head.method.as_str(), head.uri.path());
    let is_proper =
        header("Stripe-Version") == Some(VERSION) && key.is_some() == (head.method == "POST");
    let Some(step) = step.filter(|_| is_proper) else {
        panic!("not a call that basalt should make: {} {}", head.method, head.uri);
    };
    let fields = if key.is_some() { &body[..] } else { head.uri.query().unwrap_or("").as_bytes() };
    let fields = url::form_urlencoded::parse(fields).into_owned().collect();
    let call = ApiCall { step, path: head.uri.path().into(), key, fields };
    let Some((fault, trap)) = account.note(&call) else {
        return Some(once(&account, &call, None).await);
    };
    let answer = go_wrong(&account, &call, fault, &trap).await;
    trap.sprung.cancel();
    trap.finished.cancel();
    answer
}

async fn go_wrong(account: &Account, call: &ApiCall, fault: Fault, trap: &Trap) -> Option<Answer> {
    match fault {
        Fault::DropRequest => return None,
        Fault::Busy => return Some(Answer::error(429, json!({"code": "rate_limit"}))),
        Fault::AccountBlocked => {
            return Some(Answer::error(400, json!({"code": "testmode_charges_only"})));
        }
        Fault::HoldRequest => trap.hold().await,
        _ => {}
    }
    let answer = once(account, call, Some(fault)).await;
    if fault == Fault::HoldAnswer {
        trap.hold().await;
    }
    (fault != Fault::DropAnswer).then_some(answer)
}

/// Runs a call, unless its idempotency key has been seen. A key keeps any answer, even a 500.
async fn once(account: &Account, call: &ApiCall, fault: Option<Fault>) -> Answer {
    let refuse = |status, error: Value| Answer::error(status, error);
    if let Some(key) = &call.key {
        let mut state = account.state.lock();
        match state.answers.get(key) {
            Some((first, _)) if first != call => {
                return refuse(400, json!({"type": "idempotency_error"}));
            }
            Some((_, None)) => return refuse(409, json!({"code": "idempotency_key_in_use"})),
            Some((_, Some(answer))) => return Answer { replayed: true, ..answer.clone() },
            None => drop(state.answers.insert(key.clone(), (call.clone(), None))),
        }
    }
    let mut answer = refuse(500, json!({"type": "api_error"}));
    match fault {
        Some(Fault::Breaks) => {}
        Some(Fault::BreaksAfterwards) => drop(localstripe_fixes::answer(account, call).await),
        _ => answer = localstripe_fixes::answer(account, call).await,
    }
    if let Some(key) = &call.key {
        account.state.lock().answers.insert(key.clone(), (call.clone(), Some(answer.clone())));
    }
    answer
}
