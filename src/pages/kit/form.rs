//! Reading what a browser sends.

use std::fmt::Display;
use std::str::FromStr;

use axum::body::{Body, Bytes};
use axum::extract::{FromRequest, Request};
use axum::http::{Method, StatusCode};

use super::PageError;
use super::numbers::{Unit, read_amount};
use crate::domain::money::Amount;
use crate::domain::refusal::Refusal;
use crate::http::body;
use crate::service::App;

const MAX_BYTES: usize = 256 * 1024;

/// The fields of a GET's query or of a POST's body. Values are trimmed, and a blank one is absent.
#[derive(Default, Clone)]
pub struct Form(Vec<(String, String)>);

impl Form {
    pub fn parse(encoded: &[u8]) -> Self {
        // PostgreSQL cannot store a NUL.
        let clean = |text: &str| text.replace('\0', "").trim().to_owned();
        let pairs = url::form_urlencoded::parse(encoded);
        Self(pairs.map(|(name, value)| (name.into_owned(), clean(&value))).collect())
    }

    /// The bytes of a form, within a size and within the client's time.
    pub async fn read(app: &App, body: Body) -> Result<Bytes, PageError> {
        body::read(app, body, MAX_BYTES).await.map_err(|error| match error.status() {
            StatusCode::PAYLOAD_TOO_LARGE => {
                let advice = "Go back, shorten what you entered, and send it again.";
                PageError::new(error.status(), "That form is too large", advice)
            }
            status => {
                PageError::new(status, "That form did not arrive", "Go back and send it again.")
            }
        })
    }

    /// Every value of a field that repeats, blank ones too, so that columns stay in step.
    pub fn all<'a>(&'a self, name: &str) -> Vec<&'a str> {
        self.0.iter().filter(|(key, _)| key == name).map(|(_, value)| value.as_str()).collect()
    }

    pub fn text(&self, name: &str) -> Option<&str> {
        self.all(name).into_iter().find(|value| !value.is_empty())
    }

    /// What was typed, to put back into its input.
    pub fn typed(&self, name: &str) -> &str {
        self.text(name).unwrap_or_default()
    }

    pub fn is_checked(&self, name: &str) -> bool {
        self.text(name).is_some()
    }

    pub fn required(&self, name: &str) -> Result<&str, Refusal> {
        self.text(name).ok_or_else(|| Refusal::invalid(name, "is required"))
    }

    /// `cause` says what the field must be: `"must be a whole number"`.
    pub fn parsed<T: FromStr>(
        &self,
        name: &str,
        cause: impl Display,
    ) -> Result<Option<T>, Refusal> {
        let parse = |text: &str| text.parse().map_err(|_| Refusal::invalid(name, cause));
        self.text(name).map(parse).transpose()
    }

    /// In dollars.
    pub fn amount(&self, name: &str) -> Result<Option<Amount>, Refusal> {
        let amount = self.text(name).map(|text| read_amount(text, Unit::DOLLARS));
        amount.transpose().map_err(|cause| Refusal::invalid(name, cause))
    }
}

impl FromRequest<App> for Form {
    type Rejection = PageError;

    async fn from_request(request: Request, app: &App) -> Result<Self, PageError> {
        if request.method() != Method::POST {
            return Ok(Self::parse(request.uri().query().unwrap_or_default().as_bytes()));
        }
        Ok(Self::parse(&Self::read(app, request.into_body()).await?))
    }
}

/// A refusal for people: `period_amount must be above 0` becomes `Period amount must be above 0.`
pub fn sentence(refusal: &Refusal) -> String {
    let mut text = refusal.message.clone();
    for issue in refusal.issues.iter().filter(|issue| !issue.path.is_empty()) {
        let spaced = issue.path.join(" ").replace('_', " ");
        text = text.replacen(&format!("{} ", issue.path.join(".")), &format!("{spaced} "), 1);
    }
    let stop = if text.ends_with(['.', '?', '!']) { "" } else { "." };
    format!("{}{stop}", super::words::capitalised(&text))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fields_are_read_as_people_type_them() {
        let form = Form::parse(b"name=+Pat%00+&blank=+&cost=%2412.5&top_up_amount=ten");
        assert_eq!((form.text("name"), form.text("blank")), (Some("Pat"), None));
        assert_eq!(form.amount("cost"), Ok(Some(Amount::cents(1250))));
        let refusal = form.amount("top_up_amount").unwrap_err();
        assert_eq!(sentence(&refusal), "Top up amount must be a number such as 12.50.");
    }
}
