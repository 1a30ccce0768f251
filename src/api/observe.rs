//! What goes round every call: an id for it, in its answer and in its log lines, and its
//! dialect's form for a failure.

use std::panic::AssertUnwindSafe;

use axum::extract::Request;
use axum::http::HeaderValue;
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use futures_util::FutureExt;
use tracing::Instrument;

use super::{ApiError, solvapay};
use crate::domain::ids;

pub async fn call(request: Request, next: Next) -> Response {
    let id = ids::encode(uuid::Uuid::now_v7());
    let span = tracing::error_span!("call", request_id = %id);
    let product_uri = solvapay::owns(request.uri().path()).then(|| request.uri().clone());
    let answered = AssertUnwindSafe(next.run(request)).catch_unwind().instrument(span).await;
    let mut response = answered.unwrap_or_else(|_| ApiError::internal().into_response());
    if let Some(uri) = product_uri {
        response = solvapay::error::restate(response, uri.path());
    }
    if let Ok(id) = HeaderValue::try_from(id) {
        response.headers_mut().insert("x-request-id", id);
    }
    response
}
