//! `/v1/holds`.

use chrono::Duration;
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::requests::REFUSALS;
use super::{customer_key, required};
use crate::api::extract::{Body, Id};
use crate::api::input::{ComputedDollars, Dollars, Key};
use crate::api::wire::{ExactMoney, Timestamp};
use crate::api::{Json, Reply, Routes};
use crate::domain::credit::holds as domain;
use crate::domain::refusal::Issues;
use crate::limits::{DEFAULT_HOLD_SECONDS, MAX_HOLD_SECONDS};
use crate::service::{Tenant, holds};

pub fn routes() -> Routes {
    Routes::new().routes(routes!(create_hold)).routes(routes!(release_hold))
}

#[derive(Serialize, ToSchema)]
struct Hold {
    hold_id: String,
    customer_id: String,
    amount: ExactMoney,
    created_at: Timestamp,
    expires_at: Timestamp,
}

impl From<domain::Hold> for Hold {
    fn from(hold: domain::Hold) -> Self {
        Self {
            hold_id: hold.id.to_string(),
            customer_id: hold.customer_id.to_string(),
            amount: ExactMoney(hold.amount),
            created_at: Timestamp(hold.created_at),
            expires_at: Timestamp(hold.expires_at),
        }
    }
}

crate::input! {
    #[derive(ToSchema)]
    #[schema(examples(json!({"customer_id": "account-42", "amount": "0.50"})))]
    struct NewHold {
        /// Required, in this spelling or the legacy one.
        customer_id: Option<Key>,
        /// The legacy spelling of `customer_id`.
        connection_id: Option<Key>,
        /// A JSON number is rounded to twelve places.
        #[schema(value_type = Dollars)]
        amount: ComputedDollars,
        #[schema(minimum = 1)]
        ttl_seconds: Option<i64>,
    }
}

/// Reserve credit for work whose price is not yet known
#[utoipa::path(post, path = "/v1/holds", tag = "Usage", request_body = NewHold,
    responses((status = OK, body = Hold), (status = PAYMENT_REQUIRED, description = REFUSALS)))]
async fn create_hold(tenant: Tenant, Body(new): Body<NewHold>) -> Reply<Hold> {
    let customer = required(customer_key(new.customer_id, new.connection_id)?, "customer_id")?;
    let seconds = new.ttl_seconds.unwrap_or(DEFAULT_HOLD_SECONDS);
    let mut issues = Issues::default();
    issues.require(new.amount.is_positive(), "amount", "must be above 0");
    issues.require(
        (1..=MAX_HOLD_SECONDS).contains(&seconds),
        "ttl_seconds",
        &format!("must be from 1 to {MAX_HOLD_SECONDS}"),
    );
    issues.finish()?;
    Ok(Json(holds::open(&tenant, customer, *new.amount, Duration::seconds(seconds)).await?.into()))
}

/// Release a hold
///
/// Releasing one that has expired, or was released or used, changes nothing.
#[utoipa::path(delete, path = "/v1/holds/{id}", tag = "Usage", params(("id" = String, Path)),
    responses((status = OK, body = Hold)))]
async fn release_hold(tenant: Tenant, Id(id): Id) -> Reply<Hold> {
    Ok(Json(holds::release(&tenant, &id).await?.into()))
}
