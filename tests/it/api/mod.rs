//! The routes of the credit dialect and the conventions that all routes share, as `docs/api.md`
//! gives them.

mod bad_input;
mod batch;
mod charges;
mod checkout;
mod conventions;
mod customers;
mod documents;
mod doubtful;
mod erasure;
mod filters;
mod idempotency;
mod keys;
mod lava_sdk;
mod ledger;
mod meters;
mod operator;
mod paging;
mod plans;
mod requests;
mod sandbox;
mod subscriptions;
pub mod tenancy;
mod usage_report;
