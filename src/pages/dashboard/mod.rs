//! The merchant's dashboard.
//!
//! A page takes a [`visit::Visit`], which proves the sign-in. A form's handler takes a
//! [`posted::Posted`], which also proves that the form is ours, and lets it take effect only once.

mod adjustments;
mod charges;
mod clock;
mod cookies;
mod customer;
mod customers;
mod exports;
mod form_state;
mod keys;
mod layout;
mod ledger;
mod links;
mod meters;
mod overview;
mod plans;
mod posted;
mod product_plans;
mod products;
mod reader;
mod sign_in;
mod spreadsheet;
mod subscriptions;
mod visit;
mod webhooks;

use axum::Router;
use axum::routing::get;

use super::kit::{self, PageError};
use crate::service::App;

pub fn routes() -> Router<App> {
    Router::new()
        .merge(kit::asset_routes(&[&layout::STYLE, &layout::SCRIPT]))
        .merge(sign_in::routes())
        .merge(overview::routes())
        .merge(customers::routes())
        .merge(customer::routes())
        .merge(adjustments::routes())
        .merge(subscriptions::routes())
        .merge(charges::routes())
        .merge(meters::routes())
        .merge(plans::routes())
        .merge(products::routes())
        .merge(product_plans::routes())
        .merge(links::routes())
        .merge(webhooks::routes())
        .merge(keys::routes())
        .merge(clock::routes())
        .merge(exports::routes())
        .route("/dashboard/", get(async || kit::see_other("/dashboard")))
        .route("/dashboard/{*unknown}", get(async || PageError::not_found()))
}
