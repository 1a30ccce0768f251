//! An answer in JSON. axum's own starts with 128 bytes and grows them a piece at a time, which costs
//! about a tenth of the server's CPU time for a debit.

use axum::body::Body;
use axum::http::{HeaderValue, header};
use axum::response::{IntoResponse, Response};
use serde::Serialize;

use super::ApiError;

/// Enough for the answer to a debit.
const ROOM: usize = 2 << 10;

pub struct Json<T>(pub T);

impl<T: Serialize> IntoResponse for Json<T> {
    fn into_response(self) -> Response {
        let mut bytes = Vec::with_capacity(ROOM);
        if let Err(error) = serde_json::to_writer(&mut bytes, &self.0) {
            tracing::error!(%error, "an answer could not be written");
            return ApiError::internal().into_response();
        }
        let mut response = Response::new(Body::from(bytes));
        let content_type = HeaderValue::from_static("application/json");
        response.headers_mut().insert(header::CONTENT_TYPE, content_type);
        response
    }
}
