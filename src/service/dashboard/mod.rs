//! What the merchant's dashboard needs beyond the use cases that the API has too.

pub mod activity;
pub mod exports;
pub mod lists;
pub mod overview;
pub mod sessions;
