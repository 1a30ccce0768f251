//! HTML, rendered on the server. Pages call services as the API does, and hold no rules of their own.

pub mod kit;

use axum::Router;

use crate::service::App;

pub fn routes() -> Router<App> {
    Router::new().merge(kit::asset_routes(&kit::ASSETS))
}
