//! Webhooks: a merchant's endpoints, the log of deliveries, and the sending itself.

mod deliveries;
mod emitting;
mod endpoints;
mod expiry;
pub mod outbox;
mod sender;
mod signature;

pub(crate) use deliveries::{DeliveryCriteria, deliveries_matching};
pub use deliveries::{deliveries, delivery, replay, replay_undelivered};
pub use emitting::emit;
pub use endpoints::{Issued, create, delete, get, list, live, rotate_secret, update};
pub use expiry::emit_expired;
pub use sender::{Render, WebhookSender};

#[doc(hidden)]
pub use self::WebhookSender as Courier;
#[doc(hidden)]
pub use self::emit as announce;
#[doc(hidden)]
pub use self::emit_expired as announce_expired;
