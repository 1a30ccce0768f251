//! Failures in this dialect's form.

use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};

use super::views::view;
use crate::api::wire::Timestamp;
use crate::api::{ApiError, Json};
use crate::domain::refusal::{Issue, Refusal};
use crate::http::spelling::in_camel_case;
use crate::service::{self, real_time};

pub(super) type Reply<T> = Result<Json<T>, Rejection>;

/// A handler's failure. The fields that a rule names get this dialect's spelling.
pub(super) struct Rejection(pub ApiError);

impl From<service::Error> for Rejection {
    fn from(error: service::Error) -> Self {
        Self(match error {
            service::Error::Refused(refusal) => in_camel_case(refusal).into(),
            error => error.into(),
        })
    }
}

/// A handler's own refusal names fields as the caller sent them.
impl From<Refusal> for Rejection {
    fn from(refusal: Refusal) -> Self {
        Self(refusal.into())
    }
}

impl IntoResponse for Rejection {
    fn into_response(self) -> Response {
        self.0.into_response()
    }
}

view! {
    FieldError as SdkFieldError {
        code: String,
        path: Vec<String>,
        message: String,
    }
}

view! {
    #[schema(examples(json!({
        "statusCode": 400, "code": "invalid_request", "message": "Validation failed",
        "errors": [{"code": "invalid_request", "path": ["customerRef"],
            "message": "customerRef is required"}],
        "timestamp": "2027-01-31T10:00:00.000Z", "path": "/v1/sdk/usages"
    })))]
    Failure as SdkError {
        status_code: u16,
        /// Stable, for programs to branch on.
        code: String,
        message: String,
        timestamp: Timestamp,
        path: String,
    } optional {
        /// Each field at fault.
        errors: Vec<FieldError>,
    }
}

/// Gives a failure the body that this dialect has for it. Any other answer stays as it is.
pub fn restate(mut response: Response, path: &str) -> Response {
    let Some(ApiError { status, code, message, issues, .. }) = response.extensions_mut().remove()
    else {
        return response;
    };
    let field = |Issue { path, message }| FieldError { code: code.into(), path, message };
    let names_fields = !issues.is_empty();
    let failure = Failure {
        status_code: status.as_u16(),
        code: code.into(),
        message: if status == StatusCode::BAD_REQUEST && names_fields {
            "Validation failed".into()
        } else {
            message
        },
        timestamp: Timestamp(real_time()),
        path: path.into(),
        errors: names_fields.then(|| issues.into_iter().map(field).collect()),
    };
    let (mut head, _) = response.into_parts();
    head.headers.remove(header::CONTENT_LENGTH);
    (head, Json(failure)).into_response()
}
