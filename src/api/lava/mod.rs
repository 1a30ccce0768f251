//! The credit-plan dialect, under `/v1`, as Lava's SDKs speak it.
//!
//! It has a current and a legacy spelling. Either is read, and answers carry both.

pub mod bundles;
pub mod charges;
pub mod checkouts;
pub mod clock;
pub mod customers;
pub mod holds;
pub mod keys;
pub mod ledger;
pub mod meters;
pub mod plans;
mod request_input;
pub mod request_view;
pub mod requests;
pub mod subscription_view;
pub mod subscriptions;
pub mod usage;

use super::Routes;
use super::input::{Key, either};
use crate::domain::refusal::Refusal;

pub const LEGACY_PATHS: [&str; 2] = ["/v1/subscription_configs", "/v1/connections"];

pub fn routes() -> Routes {
    let [legacy_plans, legacy_customers] = LEGACY_PATHS;
    Routes::new()
        .merge(meters::routes())
        .nest("/v1/plans", plans::routes())
        .merge(bundles::routes())
        .nest("/v1/customers", customers::routes())
        .merge(checkouts::routes())
        .merge(subscriptions::routes())
        .merge(requests::routes())
        .merge(holds::routes())
        .merge(usage::routes())
        .merge(ledger::routes())
        .merge(charges::routes())
        .merge(keys::routes())
        .merge(clock::routes())
        .nest(legacy_plans, plans::routes())
        .nest(legacy_customers, customers::routes())
}

fn customer_key(current: Option<Key>, legacy: Option<Key>) -> Result<Option<String>, Refusal> {
    Ok(either(current, legacy, ["customer_id", "connection_id"])?.map(|key| key.0))
}

fn plan_key(current: Option<Key>, legacy: Option<Key>) -> Result<Option<String>, Refusal> {
    Ok(either(current, legacy, ["plan_id", "subscription_config_id"])?.map(|key| key.0))
}

fn required<T>(value: Option<T>, field: &str) -> Result<T, Refusal> {
    value.ok_or_else(|| Refusal::invalid(field, "is required"))
}
