//! Stripe's part of the API: a merchant's keys, Stripe's webhooks, and paying with Stripe.js.

mod account;
mod checkouts;

pub use account::routes as account_routes;
pub use checkouts::routes as checkout_routes;
