//! What goes round every call: an id for it, in its answer and in its log lines, its dialect's
//! form for a failure, and its timing.

use std::panic::AssertUnwindSafe;
use std::time::Instant;

use axum::body::HttpBody;
use axum::extract::{MatchedPath, Request};
use axum::http::{HeaderName, HeaderValue, Method, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use futures_util::FutureExt;
use tracing::Instrument;

use super::{ApiError, metrics, solvapay};
use crate::domain::ids;

const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");
const MAX_ID_LENGTH: usize = 128;

pub async fn call(request: Request, next: Next) -> Response {
    let began = Instant::now();
    let id = given_id(&request).unwrap_or_else(|| ids::encode(uuid::Uuid::now_v7()));
    // At the level of errors, so that no filter lets a line through without it.
    let span = tracing::error_span!("call", request_id = id);
    let method = known_method(request.method());
    let has_body = !request.body().is_end_stream();
    let matched = request.extensions().get::<MatchedPath>().cloned();
    let product_uri = solvapay::owns(request.uri().path()).then(|| request.uri().clone());

    let answering = AssertUnwindSafe(next.run(request)).catch_unwind().instrument(span.clone());
    let mut response = answering.await.unwrap_or_else(|_| ApiError::internal().into_response());
    if let Some(uri) = product_uri {
        response = solvapay::error::restate(response, uri.path());
    }

    // These come before the body is read, which costs the connection if it has not all arrived.
    if has_body && matches!(response.status().as_u16(), 401 | 403 | 405 | 408 | 413 | 429) {
        response.headers_mut().insert(header::CONNECTION, HeaderValue::from_static("close"));
    }

    // Never the path itself: a page's holds its secret, and a caller can make up any number.
    let route = matched.as_ref().map_or("unmatched", MatchedPath::as_str);
    let (status, took) = (response.status().as_u16(), began.elapsed());
    metrics::record_call(method, route, status, took);
    let duration_us = u64::try_from(took.as_micros()).unwrap_or(u64::MAX);
    tracing::debug!(target: "basalt::calls", parent: &span, method, route, status, duration_us, "answered");
    if let Ok(id) = HeaderValue::try_from(id) {
        response.headers_mut().insert(REQUEST_ID, id);
    }
    response
}

/// The id that a proxy or the caller gave this call, if it is fit for a log.
fn given_id(request: &Request) -> Option<String> {
    let id = request.headers().get(REQUEST_ID)?.to_str().ok()?;
    let is_plain = id.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.:".contains(&byte));
    (is_plain && (1..=MAX_ID_LENGTH).contains(&id.len())).then(|| id.to_owned())
}

fn known_method(method: &Method) -> &'static str {
    const KNOWN: [&str; 7] = ["POST", "GET", "PATCH", "PUT", "DELETE", "HEAD", "OPTIONS"];
    KNOWN.into_iter().find(|known| method.as_str() == *known).unwrap_or("other")
}
