//! The use cases of products: their catalog, their sale, and their use.

pub mod capacity;
pub mod catalog;
pub mod customers;
pub mod intents;
pub mod limits;
pub mod purchases;
pub mod sales;
pub mod usage;
pub mod wallet;

use super::Ruled;

#[doc(hidden)]
pub use self::capacity as places;
