//! Webhook endpoints, their deliveries, and events: as routes, and as the bodies that are sent.

mod deliveries;
mod endpoints;
mod events;
mod objects;
mod payload;
pub mod types;

use super::Routes;
pub use payload::render;
pub(crate) use payload::render_with_reference;

pub fn routes() -> Routes {
    endpoints::routes().merge(deliveries::routes()).merge(events::routes())
}
