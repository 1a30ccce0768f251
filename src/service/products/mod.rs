//! The use cases of products: their catalog, their sale, and their use.

pub mod catalog;
pub mod customers;
pub mod intents;
pub mod limits;
pub mod places;
pub mod purchases;
pub mod sales;
pub mod usage;
pub mod wallet;

/// What a rule answers.
type Ruled<T> = std::result::Result<T, crate::domain::refusal::Refusal>;
