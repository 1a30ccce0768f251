//! Failures as HTTP answers.

use std::time::Duration;

use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use utoipa::ToSchema;

use super::Json;
use crate::domain::refusal::{Issue, Reason, Refusal};
use crate::service::Error;

pub type Reply<T> = Result<Json<T>, ApiError>;

/// It answers in the envelope of `/v1`, and rides along in the response's extensions so that a
/// layer can put it in another dialect's form.
#[derive(Debug, Clone)]
pub struct ApiError {
    pub status: StatusCode,
    pub code: &'static str,
    pub message: String,
    pub issues: Vec<Issue>,
    pub retry_after: Option<Duration>,
}

impl ApiError {
    pub fn new(status: StatusCode, code: &'static str, message: impl Into<String>) -> Self {
        Self { status, code, message: message.into(), issues: Vec::new(), retry_after: None }
    }

    pub fn unknown_route() -> Self {
        Self::new(StatusCode::NOT_FOUND, "not_found", "There is no such route; see /docs")
    }

    pub fn wrong_method() -> Self {
        Self::new(
            StatusCode::METHOD_NOT_ALLOWED,
            "method_not_allowed",
            "This route does not take that method",
        )
    }

    pub fn internal() -> Self {
        let message = "Something went wrong on the server; its log has this call's x-request-id";
        Self::new(StatusCode::INTERNAL_SERVER_ERROR, "internal_error", message)
    }

    pub fn unavailable(code: &'static str, message: &str) -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, code, message)
            .retry_after(Duration::from_secs(1))
    }

    pub fn retry_after(self, wait: Duration) -> Self {
        Self { retry_after: Some(wait), ..self }
    }

    pub fn envelope(&self) -> ErrorEnvelope {
        let issue = |it: &Issue| FieldIssue { path: it.path.clone(), message: it.message.clone() };
        let error = ErrorDetail {
            message: self.message.clone(),
            code: self.code,
            status: self.status.as_u16(),
            issues: (!self.issues.is_empty()).then(|| self.issues.iter().map(issue).collect()),
        };
        ErrorEnvelope { error }
    }
}

impl From<Refusal> for ApiError {
    fn from(Refusal { reason, code, message, issues }: Refusal) -> Self {
        let status = match reason {
            Reason::Invalid => StatusCode::BAD_REQUEST,
            Reason::Money => StatusCode::PAYMENT_REQUIRED,
            Reason::Forbidden => StatusCode::FORBIDDEN,
            Reason::NotFound => StatusCode::NOT_FOUND,
            Reason::Conflict => StatusCode::CONFLICT,
        };
        Self { issues, ..Self::new(status, code, message) }
    }
}

impl From<Error> for ApiError {
    fn from(error: Error) -> Self {
        match error {
            Error::Refused(refusal) => refusal.into(),
            Error::Unauthenticated => {
                let message = "Send a valid secret key, as `Authorization: Bearer <key>`";
                Self::new(StatusCode::UNAUTHORIZED, "invalid_key", message)
            }
            Error::Busy(wait) => {
                let message = "Too many calls; nothing was done, so send this one again shortly";
                Self::new(StatusCode::TOO_MANY_REQUESTS, "rate_limited", message).retry_after(wait)
            }
            Error::Unavailable(_) | Error::Raced(_) => {
                tracing::warn!(%error, "a call could not be served");
                let message = "The database is unavailable. Send the call again, with the same request_id or Idempotency-Key";
                Self::unavailable("database_unavailable", message)
            }
            Error::Provider(_) => {
                tracing::warn!(%error, "a call could not be served");
                let message = "The payment provider has not answered. Any payment under way will be seen through; ask again shortly";
                Self::unavailable("provider_unavailable", message)
            }
            Error::Internal(_) => {
                tracing::error!(%error, "a call failed");
                Self::internal()
            }
        }
    }
}

impl IntoResponse for ApiError {
    fn into_response(self) -> Response {
        let mut response = (self.status, Json(self.envelope())).into_response();
        if let Some(wait) = self.retry_after {
            response.headers_mut().insert(header::RETRY_AFTER, wait.as_secs().max(1).into());
        }
        if self.status == StatusCode::UNAUTHORIZED {
            response
                .headers_mut()
                .insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
        }
        response.extensions_mut().insert(self);
        response
    }
}

#[derive(Serialize, ToSchema)]
#[schema(examples(json!({"error": {
    "message": "period_amount must be 0, or from 0.50 to 10000.00 in whole cents",
    "code": "invalid_request",
    "status": 400,
    "issues": [{"path": ["period_amount"], "message": "period_amount must be 0, or from 0.50 to 10000.00 in whole cents"}]
}})))]
pub struct ErrorEnvelope {
    error: ErrorDetail,
}

#[derive(Serialize, ToSchema)]
struct ErrorDetail {
    message: String,
    /// Stable, for programs to branch on.
    code: &'static str,
    status: u16,
    /// Each field at fault.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    issues: Option<Vec<FieldIssue>>,
}

#[derive(Serialize, ToSchema)]
struct FieldIssue {
    path: Vec<String>,
    message: String,
}
