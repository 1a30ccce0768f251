//! The ledger, and the requests that are stored as its entries.

mod columns;
mod read;
mod write;

pub(crate) use read::{EntryCriteria, list_matching, list_requests_within};
pub use read::{RequestFilter, list, list_requests, requests_by_id};
pub use write::{Guard, is_stale, write};
