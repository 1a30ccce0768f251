//! Products and their plans, through the routes that SolvaPay's SDKs call. Their rules are tested
//! in `tests/rules`.
//!
//! A [`Seller`] is a merchant with one product, and a [`Buyer`] is one of its customers. Prices are
//! in cents and usage in credits (10,000 to the dollar), as on the wire; charges are in dollars.

mod bad_plans;
mod cancelling;
mod capacity;
mod catalog;
mod changes;
mod checkouts;
mod currencies;
mod customers;
mod edits;
mod event_keys;
mod examples;
mod fees;
mod late_usage;
mod limits;
pub mod mcp;
mod metered;
mod past_due;
mod proration;
mod python;
mod random_edits;
mod routes;
mod sdk_expectations;
mod seller;
pub mod tenancy;
mod trials;
mod usage;
mod verify;
mod wallet;

pub use seller::{Buyer, ProductReply, Seller, hybrid, monthly, one_time, post_paid, pre_paid};

use crate::support::*;
