//! Products, and all that belongs to them alone.

pub mod capacity;
pub mod emails;
pub mod intents;
pub mod listings;
pub mod purchases;
pub mod revenue;
pub mod usage;
pub(super) mod verify;

#[doc(hidden)]
pub use self::capacity as places;
#[doc(hidden)]
pub use self::revenue as takings;
