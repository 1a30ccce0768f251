//! A stand-in for Stripe: localstripe on loopback, behind a proxy that supplies what it lacks and
//! fails on demand. One pair serves the whole run, and each test has an [`Account`] of its own.
//!
//! ```ignore
//! let shop = StripeShop::open().await;
//! let pat = shop.subscriber(&shop.monthly("25").await).await;
//! shop.account.fail_next(Step::Confirm, Fault::DropAnswer);
//! shop.go_to("2027-04-01").await;
//! assert_eq!(shop.account.payments().await, [2500, 2500]);
//! ```

mod account;
mod faults;
mod localstripe;
mod localstripe_fixes;
mod proxy;
mod shop;

pub use account::Account;
pub use faults::{Fault, Step, Trap};
pub use shop::StripeShop;

use tokio::sync::OnceCell;

use super::{Database, Server};

/// Stripe's test cards.
pub mod card {
    pub const PAYS: &str = "4242424242424242";
    pub const CANNOT_BE_SAVED: &str = "4000000000000002";
    /// Is saved, and then declines every charge for insufficient funds.
    pub const DECLINES: &str = "4000000000000341";
    /// Wants 3-D Secure when it is saved, and for every charge.
    pub const ASKS_BANK: &str = "4000002760003184";
    pub const ASKS_BANK_THEN_DECLINES: &str = "4000008260003178";
}

/// `more`, after the flags that send a server's Stripe calls and script to the stand-in.
pub fn flags<'a>(more: &[&'a str]) -> Vec<&'a str> {
    let proxy::Addresses { api, script } = proxy::addresses();
    [&["--stripe-api-url", api.as_str(), "--stripe-js-url", script.as_str()], more].concat()
}

/// The server that most tests with Stripe share.
pub async fn server() -> &'static Server {
    static SHARED: OnceCell<Server> = OnceCell::const_new();
    let start =
        async || Database::create(None).await.serve(&flags(&["--allow-private-webhooks"])).await;
    SHARED.get_or_init(start).await
}
