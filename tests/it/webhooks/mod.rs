//! Events, and their delivery to receivers on loopback.

mod delivery;
mod endpoints;
mod events;
mod guard;
mod merged;
mod payloads;
mod products;
pub mod receiver;
mod references;

pub use endpoints::fixtures;

use crate::support::*;

/// A server of its own that may reach the receivers, and retries after these waits.
async fn retrying_after(delays: &str, more: &[&str]) -> Server {
    let flags = ["--allow-private-webhooks", "--webhook-retry-delays", delays];
    Server::own(&[&flags, more].concat()).await
}

/// The merchant's events, oldest first.
async fn events(merchant: &Merchant) -> Value {
    merchant.list("/v1/events?after=0").await
}
