//! Webhook endpoints, their deliveries, and the work that is due for them.

pub mod deliveries;
pub mod due;
pub mod endpoints;
pub mod expired;
pub mod outbox;
pub mod unannounced;
