//! The `Idempotency-Key` header, on any POST. [`crate::service::idempotency`] has the reasoning.

use axum::body::{Body, to_bytes};
use axum::extract::{FromRequestParts, OriginalUri, Request, State};
use axum::http::uri::PathAndQuery;
use axum::http::{Method, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

use super::ApiError;
use super::extract::{BATCH_LIMIT, read_body};
use crate::domain::refusal::Refusal;
use crate::limits::MAX_ID_LENGTH;
use crate::service::idempotency::{Answer, KeyedCall};
use crate::service::{App, Tenant};

pub const HEADER: &str = "idempotency-key";

pub async fn once(State(app): State<App>, request: Request, next: Next) -> Response {
    if request.method() != Method::POST || !request.headers().contains_key(HEADER) {
        return next.run(request).await;
    }
    // Boxed, so that the calls without a key do not carry this one's state.
    Box::pin(keyed(app, request, next)).await.into_response()
}

/// The key of a request that has one.
pub fn key(headers: &axum::http::HeaderMap) -> Result<Option<&str>, Refusal> {
    let Some(value) = headers.get(HEADER) else { return Ok(None) };
    let key = std::str::from_utf8(value.as_bytes())
        .ok()
        .filter(|key| (1..=MAX_ID_LENGTH).contains(&key.chars().count()));
    key.map(Some).ok_or_else(|| {
        Refusal::invalid(
            "Idempotency-Key",
            format!("must be text of 1 to {MAX_ID_LENGTH} characters"),
        )
    })
}

async fn keyed(app: App, request: Request, next: Next) -> Result<Response, ApiError> {
    let (mut parts, body) = request.into_parts();
    let tenant = Tenant::from_request_parts(&mut parts, &app).await?;
    let body = read_body(&app, body, BATCH_LIMIT).await?;
    let uri = parts.extensions.get::<OriginalUri>().map_or(&parts.uri, |original| &original.0);
    let target = uri.path_and_query().map_or("", PathAndQuery::as_str);
    let call = KeyedCall::new(&tenant, key(&parts.headers)?.unwrap_or_default(), target, &body);
    if let Some(first) = call.earlier().await? {
        return Ok(replay(first));
    }

    parts.extensions.insert(call.tenant.clone());
    let (head, body) = next.run(Request::from_parts(parts, Body::from(body))).await.into_parts();
    let body = to_bytes(body, usize::MAX).await.map_err(|_| ApiError::internal())?;
    let twins = match head.status {
        status if status.is_success() => call.succeed(status.as_u16(), &body).await?,
        status if status.is_client_error() => call.fail().await?,
        // What it had not committed is rolled back when the call is dropped.
        _ => None,
    };
    Ok(twins.map_or_else(|| Response::from_parts(head, Body::from(body)), replay))
}

fn replay(Answer { status, body }: Answer) -> Response {
    let headers =
        [(header::CONTENT_TYPE.as_str(), "application/json"), ("idempotent-replayed", "true")];
    (StatusCode::from_u16(status).unwrap_or(StatusCode::OK), headers, body).into_response()
}
