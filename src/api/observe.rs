//! What goes round every call: an id for it, in its answer and in its log lines, its dialect's
//! form for a failure, and its timing.

use std::any::Any;
use std::time::Duration;

use axum::body::HttpBody;
use axum::extract::{MatchedPath, Request};
use axum::http::{self, HeaderValue, Method, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use futures_util::{FutureExt, TryFutureExt};
use tower::{ServiceBuilder, ServiceExt as _};
use tower_http::catch_panic::CatchPanicLayer;
use tower_http::request_id::{
    MakeRequestId, PropagateRequestIdLayer, RequestId, SetRequestIdLayer,
};
use tower_http::trace::TraceLayer;
use tracing::Span;

use super::{ApiError, metrics, solvapay};
use crate::domain::ids;

const REQUEST_ID: &str = "x-request-id";
const MAX_REQUEST_ID_LENGTH: usize = 128;

pub async fn call(mut request: Request, next: Next) -> Response {
    if request.headers().get(REQUEST_ID).is_some_and(|id| !is_fit_for_a_log(id.as_bytes())) {
        request.headers_mut().remove(REQUEST_ID);
    }
    let method = known_method(request.method());
    let has_body = !request.body().is_end_stream();
    let matched = request.extensions().get::<MatchedPath>().cloned();
    let product_uri = solvapay::owns(request.uri().path()).then(|| request.uri().clone());

    let record = move |response: &http::Response<_>, took: Duration, _: &Span| {
        // Never the path itself: a page's holds its secret, and a caller can make up any number.
        let route = matched.as_ref().map_or("unmatched", MatchedPath::as_str);
        let status = response.status().as_u16();
        metrics::record_call(method, route, status, took);
        let duration_us = u64::try_from(took.as_micros()).unwrap_or(u64::MAX);
        tracing::debug!(target: "basalt::calls", method, route, status, duration_us, "answered");
    };
    let trace = TraceLayer::new_for_http().make_span_with(span).on_response(record);
    let layers = ServiceBuilder::new()
        .layer(SetRequestIdLayer::x_request_id(NewRequestId))
        .layer(PropagateRequestIdLayer::x_request_id())
        .layer(trace.on_request(()).on_eos(()).on_failure(()))
        .layer(CatchPanicLayer::custom(panicked));
    // Boxed, since the compiler cannot otherwise prove that the layers' future is `Send`.
    let Ok(mut response) =
        layers.service(next).oneshot(request).map_ok(IntoResponse::into_response).boxed().await;
    if let Some(uri) = product_uri {
        response = solvapay::error::restate(response, uri.path());
    }
    // These come before the body is read, which costs the connection if it has not all arrived.
    if has_body && matches!(response.status().as_u16(), 401 | 403 | 405 | 408 | 413 | 429) {
        response.headers_mut().insert(header::CONNECTION, HeaderValue::from_static("close"));
    }
    response
}

fn panicked(_: Box<dyn Any + Send>) -> Response {
    ApiError::internal().into_response()
}

fn is_fit_for_a_log(id: &[u8]) -> bool {
    let is_plain = id.iter().all(|byte| byte.is_ascii_alphanumeric() || b"-_.:".contains(byte));
    is_plain && (1..=MAX_REQUEST_ID_LENGTH).contains(&id.len())
}

#[derive(Clone)]
struct NewRequestId;

impl MakeRequestId for NewRequestId {
    fn make_request_id<B>(&mut self, _: &http::Request<B>) -> Option<RequestId> {
        HeaderValue::try_from(ids::encode(uuid::Uuid::now_v7())).ok().map(RequestId::new)
    }
}

/// At the level of errors, so that no filter lets a line through without it.
fn span(request: &Request) -> Span {
    let id = request.headers().get(REQUEST_ID).and_then(|id| id.to_str().ok());
    tracing::error_span!("call", request_id = id)
}

fn known_method(method: &Method) -> &'static str {
    const KNOWN: [&str; 7] = ["POST", "GET", "PATCH", "PUT", "DELETE", "HEAD", "OPTIONS"];
    KNOWN.into_iter().find(|known| method.as_str() == *known).unwrap_or("other")
}
