//! The product dialect, under `/v1/sdk` and `/sdk`, as SolvaPay's SDKs speak it.

mod customers;
mod descriptions;
pub mod error;
mod fields;
mod intent_list;
mod intents;
mod limits;
mod mcp;
mod merchant;
mod plan_edit;
pub mod plan_input;
mod plans;
mod products;
pub mod purchases;
mod recharge;
mod sessions;
mod usage;
pub mod views;

use axum::http::StatusCode;

use super::{Json, Routes};
use crate::service::App;

/// The first is the documented one, and the second is the same again.
pub const PREFIXES: [&str; 2] = ["/v1/sdk", "/sdk"];

/// Whether a path belongs to this dialect, even if it names no route.
pub fn owns(path: &str) -> bool {
    let rest = PREFIXES.iter().find_map(|prefix| path.strip_prefix(prefix));
    rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
}

/// Without a prefix.
pub fn routes(app: Option<&App>) -> Routes {
    let routes = Routes::new()
        .merge(products::routes())
        .merge(plans::routes())
        .merge(mcp::routes())
        .merge(customers::routes())
        .merge(limits::routes())
        .merge(usage::routes())
        .merge(purchases::routes())
        .merge(sessions::routes())
        .merge(intent_list::routes())
        .merge(intents::routes())
        .merge(recharge::routes())
        .merge(merchant::routes())
        .merge(super::webhooks::types::routes());
    // A usage event takes `Idempotency-Key` as its own key, and answers a repeat as a duplicate.
    super::keyed(routes, app).merge(usage::single_route())
}

type Created<T> = Result<(StatusCode, Json<T>), error::Rejection>;

fn created<T>(view: T) -> Created<T> {
    Ok((StatusCode::CREATED, Json(view)))
}
