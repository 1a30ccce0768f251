//! The dashboard's queries. None that a page waits for costs more as history grows.

pub mod activity;
pub mod exports;
pub mod figures;
pub mod overviews;
pub mod search;
pub mod sessions;
pub(crate) mod transactions;
