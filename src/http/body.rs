//! Reading a request's body, within a size and within the client's time.

use axum::body::{Body, Bytes, HttpBody};
use axum::http::StatusCode;
use http_body_util::BodyExt;

use crate::service::App;

/// Why a body ends early when the server holds as many bytes of bodies as it may.
#[derive(Debug, thiserror::Error)]
#[error("no room for the body")]
pub struct NoRoom;

#[derive(Clone, Copy)]
pub(crate) enum BodyError {
    TooLarge,
    TooSlow,
    CutShort,
    NoRoom,
}

impl BodyError {
    pub fn status(self) -> StatusCode {
        match self {
            Self::TooLarge => StatusCode::PAYLOAD_TOO_LARGE,
            Self::TooSlow => StatusCode::REQUEST_TIMEOUT,
            Self::CutShort => StatusCode::BAD_REQUEST,
            Self::NoRoom => StatusCode::SERVICE_UNAVAILABLE,
        }
    }
}

pub(crate) async fn read(app: &App, body: Body, limit: usize) -> Result<Bytes, BodyError> {
    if body.size_hint().lower() > limit as u64 {
        return Err(BodyError::TooLarge);
    }
    let reading = tokio::time::timeout(app.settings.client_timeout, gather(body, limit));
    reading.await.map_err(|_| BodyError::TooSlow)?
}

/// Pieces are copied as they come: kept, a piece of one byte would hold on to a whole read buffer.
async fn gather(mut body: Body, limit: usize) -> Result<Bytes, BodyError> {
    let unfinished = |error: axum::Error| match error.into_inner().is::<NoRoom>() {
        true => BodyError::NoRoom,
        false => BodyError::CutShort,
    };
    let mut gathered = Vec::new();
    while let Some(frame) = body.frame().await {
        let Ok(piece) = frame.map_err(unfinished)?.into_data() else { continue };
        if gathered.len() + piece.len() > limit {
            return Err(BodyError::TooLarge);
        }
        if gathered.is_empty() && body.is_end_stream() {
            return Ok(piece);
        }
        gathered.extend_from_slice(&piece);
    }
    Ok(gathered.into())
}
