//! Forms that change something.
//!
//! Each carries the sign-in's token, which no other site can know, and a key of its own. The key
//! is an idempotency key, so a form that is sent twice acts once and gets the same answer twice.

use axum::extract::{FromRequest, FromRequestParts, Request};
use axum::http::header::{HOST, ORIGIN};
use axum::http::{HeaderMap, StatusCode};
use axum::response::{IntoResponse, Response};
use maud::{Markup, html};
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::cookies;
use super::form_state::FormState;
use super::visit::Visit;
use crate::domain::refusal::Reason;
use crate::pages::kit::{Form, PageError, PageResult, origin_of, see_other, sentence};
use crate::service::idempotency::{Answer, KeyedCall};
use crate::service::{self, App, Error, Tenant};

const FLASH_SECONDS: i64 = 60;

/// A message for the page that a form leads to. It travels in an encrypted cookie.
#[derive(Default, Serialize, Deserialize)]
pub struct Flash {
    pub text: String,
    pub is_bad: bool,
    /// A secret or a link, shown with a button that copies it.
    pub to_copy: Option<String>,
}

/// Where a form leads, and what it says there.
#[derive(Serialize, Deserialize)]
pub struct Done {
    path: String,
    flash: Flash,
}

impl Done {
    pub fn new(path: impl Into<String>, text: impl Into<String>) -> Self {
        Self { path: path.into(), flash: Flash { text: text.into(), ..Flash::default() } }
    }

    pub fn showing(mut self, to_copy: String) -> Self {
        self.flash.to_copy = Some(to_copy);
        self
    }

    fn respond(&self, tenant: &Tenant) -> Response {
        let sealed = tenant.app.vault.seal(tenant.id, &json(&self.flash));
        cookies::set(see_other(&self.path), &tenant.app, cookies::FLASH, &sealed.0, FLASH_SECONDS)
    }
}

fn json(value: &impl Serialize) -> Vec<u8> {
    serde_json::to_vec(value).expect("these records hold only text")
}

impl Visit {
    /// A form that [`Posted`] accepts.
    pub fn form(&self, action: &str, content: Markup) -> Markup {
        html! { form method="post" action=(action) { (self.credentials()) (content) } }
    }

    /// A form that asks before it is sent.
    pub fn form_asking(&self, action: &str, question: &str, content: Markup) -> Markup {
        html! {
            form method="post" action=(action) data-confirm=(question) { (self.credentials()) (content) }
        }
    }

    pub fn credentials(&self) -> Markup {
        html! {
            input type="hidden" name="token" value=(self.session.form_token());
            input type="hidden" name="once" value=(Uuid::new_v4().to_string());
        }
    }
}

/// Refuses what a browser says another site has sent. Other clients send neither header.
pub fn require_same_site(headers: &HeaderMap, app: &App) -> PageResult<()> {
    let header = |name: &str| headers.get(name).map(|it| it.to_str().unwrap_or_default());
    let is_ours = match (header("sec-fetch-site"), header(ORIGIN.as_str())) {
        (Some(site), _) => site == "same-origin" || site == "none",
        (None, Some(origin)) => {
            origin_of(&app.public_url).as_deref() == Some(origin)
                || origin.split_once("://").is_some_and(|it| Some(it.1) == header(HOST.as_str()))
        }
        (None, None) => true,
    };
    if is_ours { Ok(()) } else { Err(foreign()) }
}

fn foreign() -> PageError {
    let advice = "It did not come from this sign-in's own page. Go back, reload, and try again.";
    PageError::new(StatusCode::FORBIDDEN, "That form was not accepted", advice)
}

pub struct Posted {
    pub visit: Visit,
    pub form: Form,
    call: KeyedCall,
}

impl FromRequest<App> for Posted {
    type Rejection = Response;

    async fn from_request(request: Request, app: &App) -> Result<Self, Response> {
        let (mut parts, body) = request.into_parts();
        require_same_site(&parts.headers, app).map_err(IntoResponse::into_response)?;
        let visit = Visit::from_request_parts(&mut parts, app).await?;
        let body = Form::read(app, body).await.map_err(IntoResponse::into_response)?;
        let form = Form::parse(&body);
        let once = Uuid::try_parse(form.typed("once")).ok();
        let Some(once) = once.filter(|_| visit.session.issued(form.typed("token"))) else {
            return Err(foreign().into_response());
        };
        let call = KeyedCall::new(visit.tenant(), &format!("form:{once}"), &visit.path, &body);
        let posted = Self { visit, form, call };
        match posted.call.earlier().await {
            Ok(None) => Ok(posted),
            Ok(Some(answer)) => Err(posted.repeat(&answer).into_response()),
            Err(error) => Err(sent_before(error).into_response()),
        }
    }
}

/// The only refusal that a key gets is for having been used with other values.
fn sent_before(error: Error) -> PageError {
    let advice = "It took effect then, with other values. Go back and reload to send it anew.";
    match error {
        Error::Refused(_) => {
            PageError::new(StatusCode::CONFLICT, "That form was sent before", advice)
        }
        error => error.into(),
    }
}

impl Posted {
    /// What the form's work must be done as, so that it is committed together with its answer.
    pub fn tenant(&self) -> &Tenant {
        &self.call.tenant
    }

    /// Commits the work and redirects, or gives what was typed and why it was refused.
    pub async fn conclude(
        &self,
        result: service::Result<Done>,
    ) -> PageResult<Result<Response, FormState>> {
        let (twin, ended) = match result {
            Ok(done) => {
                let status = StatusCode::SEE_OTHER.as_u16();
                (self.call.succeed(status, &json(&done)).await, Ok(done))
            }
            Err(Error::Refused(refusal)) => (self.call.fail().await, Err(refusal)),
            Err(error) => return Err(error.into()),
        };
        match (twin.map_err(sent_before)?, ended) {
            (Some(answer), _) => self.repeat(&answer).map(Ok),
            (None, Ok(done)) => Ok(Ok(done.respond(self.tenant()))),
            (None, Err(it)) if it.reason == Reason::NotFound && it.issues.is_empty() => {
                Err(it.into())
            }
            (None, Err(refusal)) => Ok(Err(FormState::refused(self.form.clone(), refusal))),
        }
    }

    /// For a form that is only a button: a refusal is told on the page at `back`.
    pub async fn conclude_at(&self, back: &str, result: service::Result<Done>) -> PageResult {
        Ok(self.conclude(result).await?.unwrap_or_else(|state| {
            let text = state.refusal().map(sentence).unwrap_or_default();
            let flash = Flash { text, is_bad: true, to_copy: None };
            Done { path: back.into(), flash }.respond(self.tenant())
        }))
    }

    fn repeat(&self, answer: &Answer) -> PageResult {
        let done: Done = serde_json::from_slice(&answer.body)
            .map_err(|error| Error::Internal(format!("a form's stored answer: {error}")))?;
        Ok(done.respond(self.tenant()))
    }
}
