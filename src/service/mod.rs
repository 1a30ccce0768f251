//! One function for each use case: begin, load, ask the domain, save, commit.

pub mod access;
mod app;
pub mod backlog;
mod cache;
pub mod catalog;
pub mod charges;
pub mod checkouts;
pub mod clock;
pub mod customers;
pub mod dashboard;
pub(crate) mod doubtful_calls;
pub(crate) mod erasure;
mod error;
pub mod events;
pub mod holds;
pub mod idempotency;
mod isolation;
pub mod keys;
pub mod lanes;
pub mod merchants;
pub mod payments;
pub mod portal;
pub mod products;
pub mod providers;
pub(crate) mod pruning;
pub mod receipts;
pub mod requests;
pub mod stripe;
pub mod subscriptions;
mod tenant;
pub mod usage_report;
pub mod webhooks;
mod work;

pub(crate) use crate::store::unreadable::FAILURES as ACCOUNT_FAILURES;
pub use app::{App, new_id, new_ids, real_time};
pub use error::{Error, Result, retrying};
pub(crate) use tenant::TenantConnection;
pub use tenant::{Edit, MerchantConfig, Tenant};
pub use work::{Snapshot, UnitOfWork};

/// What a rule answers.
type Ruled<T> = std::result::Result<T, crate::domain::refusal::Refusal>;

#[doc(hidden)]
pub use self::MerchantConfig as Setup;
#[doc(hidden)]
pub use self::UnitOfWork as Work;
