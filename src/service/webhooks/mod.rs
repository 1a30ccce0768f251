//! Webhooks: a merchant's endpoints, the log of deliveries, and the sending itself.

mod announcing;
mod courier;
mod deliveries;
mod endpoints;
mod expiry;
pub mod outbox;
mod signature;

pub use announcing::announce;
pub use courier::{Courier, Render};
pub use deliveries::{deliveries, delivery, replay, replay_undelivered};
pub use endpoints::{Issued, create, delete, get, list, live, rotate_secret, update};
pub use expiry::announce_expired;
