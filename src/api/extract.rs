//! What handlers take from a request. Each extractor refuses with an [`ApiError`].

use axum::body::Bytes;
use axum::extract::{FromRequest, FromRequestParts, Path, Request};
use axum::http::request::Parts;
use axum::http::{HeaderMap, StatusCode, header};
use serde::de::DeserializeOwned;

use super::ApiError;
use super::doubts::Doubts;
use super::input::{self, Input};
pub use crate::http::body::NoRoom;
use crate::http::body::{self, BodyError};
use crate::service::{App, Error, Tenant};

pub const MIB: usize = 1 << 20;
/// The limit of a call that carries many records.
pub const BATCH_LIMIT: usize = 8 * MIB;

fn bearer(headers: &HeaderMap) -> Result<&str, Error> {
    let text = |name| headers.get(name).and_then(|value| value.to_str().ok());
    let token = text(header::AUTHORIZATION.as_str())
        .and_then(|value| value.trim().split_once(' '))
        .and_then(|(scheme, token)| scheme.eq_ignore_ascii_case("bearer").then_some(token));
    token.or_else(|| text("x-api-key")).map(str::trim).ok_or(Error::Unauthenticated)
}

impl FromRequestParts<App> for Tenant {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self, ApiError> {
        if let Some(keyed) = parts.extensions.remove::<Self>() {
            return Ok(keyed);
        }
        let (tenant, _) = app.authenticate(bearer(&parts.headers)?).await?;
        Doubts::of(&parts.extensions).admit(Some(tenant.id))?;
        Ok(tenant)
    }
}

/// The caller has the admin token.
pub struct Operator(pub App);

impl FromRequestParts<App> for Operator {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self, ApiError> {
        let message = "Send the admin token, as `Authorization: Bearer <token>`";
        bearer(&parts.headers)
            .and_then(|token| app.authenticate_operator(token))
            .map_err(|_| ApiError::new(StatusCode::UNAUTHORIZED, "invalid_token", message))?;
        Doubts::of(&parts.extensions).admit(None)?;
        Ok(Self(app.clone()))
    }
}

/// The id in a path, or a tuple of them. Text that no id could be names nothing.
pub struct Id<T = String>(pub T);

impl<T: DeserializeOwned + Send> FromRequestParts<App> for Id<T> {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self, ApiError> {
        let storable = !parts.uri.path().contains("%00");
        match Path::from_request_parts(parts, app).await {
            Ok(Path(id)) if storable => Ok(Self(id)),
            _ => Err(ApiError::new(StatusCode::NOT_FOUND, "not_found", "Nothing has this id")),
        }
    }
}

pub struct Query<T>(pub T);

impl<T: Input> FromRequestParts<App> for Query<T> {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, _: &App) -> Result<Self, ApiError> {
        let fields = input::parse_form(parts.uri.query().unwrap_or_default().as_bytes())?;
        Ok(Self(input::read(&fields)?))
    }
}

/// A JSON body, whatever its content type says. An empty one is `{}`.
pub struct Body<T, const LIMIT: usize = MIB>(pub T);

impl<T: Input, const LIMIT: usize> FromRequest<App> for Body<T, LIMIT> {
    type Rejection = ApiError;

    async fn from_request(request: Request, app: &App) -> Result<Self, ApiError> {
        let doubts = Doubts::of(request.extensions());
        let bytes = read_body(app, request.into_body(), LIMIT).await?;
        let (input, found) = input::read_with_doubts(&input::parse_json(&bytes)?)?;
        doubts.raise(found)?;
        Ok(Self(input))
    }
}

/// The bytes of a body, within a size and within the client's time.
pub async fn read_body(app: &App, body: axum::body::Body, limit: usize) -> Result<Bytes, ApiError> {
    body::read(app, body, limit).await.map_err(|error| {
        let (code, message) = match error {
            BodyError::TooLarge => ("body_too_large", format!("The body must be {} MiB at most", limit / MIB)),
            BodyError::TooSlow => ("body_too_slow", "The body took too long to arrive".into()),
            BodyError::CutShort => ("body_incomplete", "The body was cut short".into()),
            BodyError::NoRoom => {
                let message = "The server is busy with other large bodies; nothing was done, so send this one again shortly";
                return ApiError::unavailable("too_many_bodies", message);
            }
        };
        ApiError::new(error.status(), code, message)
    })
}
