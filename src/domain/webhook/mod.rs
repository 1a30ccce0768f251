//! Webhook endpoints, and what is kept of the deliveries to them.

pub mod address;
pub mod event_id;
pub mod merged;
pub mod types;

use serde::{Deserialize, Serialize};

use super::calendar::Time;
use super::event::EventKind;
use super::ids::CustomerId;
use super::merchant::Sealed;
use super::refusal::{Issues, Refusal};
use super::word::Word;
use event_id::EventId;

/// For one merchant.
pub const MAX_WEBHOOKS: usize = 3;

crate::id_type!(WebhookId, "whk_");

crate::words! {
    /// Whose event names and bodies an endpoint gets.
    #[schema(as = WebhookFormat)]
    pub enum Format {
        Lava = "lava",
        Solvapay = "solvapay",
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Webhook {
    pub id: WebhookId,
    pub name: String,
    pub url: String,
    pub format: Format,
    /// The events that it wants, as its format names them. Empty means all.
    pub events: Vec<String>,
    pub secret: Sealed,
    pub created_at: Time,
}

/// What is `None` stays as it is.
#[derive(Debug, Clone, Default)]
pub struct WebhookEdit {
    pub name: Option<String>,
    pub url: Option<String>,
    pub format: Option<Format>,
    pub events: Option<Vec<String>>,
}

impl Webhook {
    /// Not valid until an edit has given it a name and a URL.
    pub fn blank(id: WebhookId, secret: Sealed, created_at: Time) -> Self {
        let (name, url, events) = Default::default();
        Self { id, name, url, format: Format::Lava, events, secret, created_at }
    }

    pub fn edited(mut self, edit: &WebhookEdit, allow_private: bool) -> Result<Self, Refusal> {
        let mut issues = Issues::default();
        self.name = edit.name.clone().unwrap_or(self.name);
        issues.require(!self.name.trim().is_empty(), "name", "is required");
        match edit.url.as_deref().map(|url| (url, address::check_url(url, allow_private))) {
            Some((url, Ok(()))) => self.url = url.to_owned(),
            Some((_, Err(cause))) => issues.add("url", cause),
            None => issues.require(!self.url.is_empty(), "url", "is required"),
        }
        self.format = edit.format.unwrap_or(self.format);
        let wanted = std::mem::take(&mut self.events);
        for (at, name) in edit.events.as_ref().unwrap_or(&wanted).iter().enumerate() {
            if !self.format.knows(name) {
                let cause = format_args!("is not an event of the {} format", self.format);
                issues.add(&format!("events.{at}"), cause);
            } else if !self.events.contains(name) {
                self.events.push(name.clone());
            }
        }
        issues.finish().map(|()| self)
    }

    pub fn wants(&self, kind: EventKind) -> bool {
        let is_chosen = |name| self.events.is_empty() || self.events.iter().any(|it| it == name);
        self.format.name_of(kind).is_some_and(is_chosen)
    }

    pub fn wanted_kinds(&self) -> Vec<EventKind> {
        EventKind::ALL.iter().copied().filter(|kind| self.wants(*kind)).collect()
    }

    pub fn not_found() -> Refusal {
        Refusal::not_found("Webhook")
    }
}

crate::words! {
    /// `pending` until the endpoint takes it, or until the last retry has failed.
    pub enum DeliveryStatus {
        Pending = "pending",
        Delivered = "delivered",
        Failed = "failed",
    }
}

/// One event's way to one endpoint. Its times are real, whatever a test clock says.
#[derive(Debug, Clone, PartialEq)]
pub struct Delivery {
    pub webhook_id: WebhookId,
    /// The event's place among all of the merchant's.
    pub position: i64,
    pub event_id: EventId,
    pub event: &'static str,
    pub customer_id: Option<CustomerId>,
    pub status: DeliveryStatus,
    pub next_attempt_at: Option<Time>,
    /// The latest ones, oldest first.
    pub attempts: Vec<Attempt>,
    pub created_at: Time,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Attempt {
    pub attempted_at: Time,
    pub duration_ms: u32,
    pub status_code: Option<u16>,
    /// Why there was no answer.
    pub error: Option<String>,
    /// The start of an answer that was not a success.
    pub response: Option<String>,
}

impl Attempt {
    pub fn succeeded(&self) -> bool {
        matches!(self.status_code, Some(200..300))
    }
}

#[doc(hidden)]
pub use self::MAX_WEBHOOKS as MOST_WEBHOOKS;
