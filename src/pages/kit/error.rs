//! The page that is shown when there is nothing else to show.

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use maud::html;

use super::{Page, sentence};
use crate::domain::refusal::{Reason, Refusal};
use crate::service::Error;

pub type PageResult<T = Response> = Result<T, PageError>;

#[derive(Debug)]
pub struct PageError {
    pub status: StatusCode,
    pub heading: &'static str,
    pub advice: String,
}

impl PageError {
    pub fn new(status: StatusCode, heading: &'static str, advice: impl Into<String>) -> Self {
        Self { status, heading, advice: advice.into() }
    }

    pub fn not_found() -> Self {
        Self::new(StatusCode::NOT_FOUND, "Page not found", "Check the link, or ask for a new one.")
    }

    pub fn status_of(refusal: &Refusal) -> StatusCode {
        match refusal.reason {
            Reason::Invalid => StatusCode::BAD_REQUEST,
            Reason::Money => StatusCode::PAYMENT_REQUIRED,
            Reason::Forbidden => StatusCode::FORBIDDEN,
            Reason::NotFound => StatusCode::NOT_FOUND,
            Reason::Conflict => StatusCode::CONFLICT,
        }
    }
}

/// Separates what the user can mend, to be shown beside their form, from what they cannot.
pub fn refusal_of(error: Error) -> PageResult<Refusal> {
    match error {
        Error::Refused(refusal) => Ok(refusal),
        other => Err(other.into()),
    }
}

impl From<Refusal> for PageError {
    fn from(refusal: Refusal) -> Self {
        match refusal.reason {
            Reason::NotFound => Self::not_found(),
            _ => Self::new(Self::status_of(&refusal), "That did not work", sentence(&refusal)),
        }
    }
}

impl From<Error> for PageError {
    fn from(error: Error) -> Self {
        let later = "Please try again in a moment.";
        match error {
            Error::Refused(refusal) => refusal.into(),
            Error::Unauthenticated => {
                Self::new(StatusCode::UNAUTHORIZED, "Not signed in", "Sign in to see this page.")
            }
            Error::Busy(_) => Self::new(StatusCode::TOO_MANY_REQUESTS, "Too busy just now", later),
            Error::Internal(_) => {
                tracing::error!(%error, "a page failed");
                Self::new(StatusCode::INTERNAL_SERVER_ERROR, "Something went wrong", later)
            }
            _ => {
                tracing::warn!(%error, "a page is unavailable");
                Self::new(StatusCode::SERVICE_UNAVAILABLE, "Not available just now", later)
            }
        }
    }
}

impl IntoResponse for PageError {
    fn into_response(self) -> Response {
        Page::new(self.heading).status(self.status).render(html! {
            main.centered {
                div.card.outcome {
                    span.mark.warn aria-hidden="true" { "!" }
                    h1 { (self.heading) }
                    p.muted { (self.advice) }
                }
            }
        })
    }
}
