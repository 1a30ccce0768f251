//! Products, and all that belongs to them alone.

pub mod emails;
pub mod intents;
pub mod listings;
pub mod places;
pub mod purchases;
pub mod takings;
pub mod usage;
pub(super) mod verify;
