//! HTML, rendered on the server. Pages call services as the API does, and hold no rules of their own.

mod checkout;
mod dashboard;
pub mod kit;
mod portal;

use axum::Router;
use axum::http::StatusCode;

use crate::domain::merchant::Merchant;
use crate::service::App;

pub fn routes() -> Router<App> {
    Router::new()
        .merge(kit::asset_routes(&kit::ASSETS))
        .merge(checkout::routes())
        .merge(dashboard::routes())
        .merge(portal::routes())
}

/// A suspended merchant's keys stop working, and so do the links that were made with them.
fn require_open_for_business(merchant: &Merchant) -> kit::PageResult<()> {
    if merchant.suspended {
        let advice = "This seller cannot take payments at the moment.";
        return Err(kit::PageError::new(StatusCode::FORBIDDEN, "Not available", advice));
    }
    Ok(())
}
