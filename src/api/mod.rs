//! JSON over HTTP: keys, errors, paging, idempotency, and the two dialects.

pub mod admin;
mod doubts;
pub mod error;
pub mod extract;
mod filters;
mod health;
pub mod idempotency;
pub mod input;
mod json;
pub mod lava;
pub mod metrics;
pub mod observe;
pub mod openapi;
mod schemas;
pub mod solvapay;
pub mod stripe;
pub mod webhooks;
pub mod wire;

use axum::Router;
use axum::middleware::from_fn_with_state;
use utoipa_axum::router::OpenApiRouter;
use utoipa_swagger_ui::{Config, SwaggerUi};

use crate::service::App;
pub use error::{ApiError, Reply};
pub use json::Json;

pub type Routes = OpenApiRouter<App>;

/// The routes that take a merchant's key and answer in the envelope of `/v1`.
fn merchant_routes() -> Routes {
    lava::routes().merge(stripe::checkout_routes()).merge(webhooks::routes())
}

/// Lets `routes` take an `Idempotency-Key`, if there is an `app` to serve them.
fn keyed(routes: Routes, app: Option<&App>) -> Routes {
    match app {
        Some(app) => routes.route_layer(from_fn_with_state(app.clone(), idempotency::once)),
        None => routes,
    }
}

/// Every route that the OpenAPI document describes. Without `app` it is only good for that.
fn documented(app: Option<&App>) -> Routes {
    Routes::new()
        .merge(keyed(merchant_routes(), app))
        .nest(solvapay::PREFIXES[0], solvapay::routes(app))
        .merge(admin::routes())
        .merge(stripe::account_routes())
        .merge(health::routes())
}

pub fn router(app: &App) -> Router<App> {
    let explorer =
        SwaggerUi::new("/docs").config(Config::from("/openapi.json").validator_url("none"));
    let (routes, document) = documented(Some(app)).split_for_parts();
    routes
        .nest(solvapay::PREFIXES[1], solvapay::routes(Some(app)).into())
        .route_layer(from_fn_with_state(doubts::Watch::new(app, &document), doubts::watch))
        .route("/openapi.json", axum::routing::get(openapi::serve))
        .merge(explorer)
        .merge(metrics::routes())
}

/// What a server that only does due work answers.
pub fn worker_router() -> Router<App> {
    Router::from(health::routes()).merge(metrics::routes())
}
