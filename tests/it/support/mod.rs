//! What the tests are written with.
//!
//! One PostgreSQL serves the whole run: an embedded one, or the server that
//! `BASALT_TEST_DATABASE_URL` names (as a user who may create databases), or a [`citus`] cluster.
//! One `basalt serve` is shared too, and each test is a merchant of its own on it, so tests run side
//! by side:
//!
//! ```ignore
//! let shop = Shop::open().await; // its clock stands at 2027-03-01
//! let pat = shop.subscriber(&shop.monthly("25").await).await;
//! pat.spend("10").await.ok();
//! shop.go_to("2027-04-01").await;
//! assert_eq!(pat.balances().await, ["25", "0", "0"]); // cycle, bundle, owed
//! shop.post("/v1/plans", json!({})).await.invalid("name");
//! ```
//!
//! | To | Use |
//! |---|---|
//! | call any route with a fresh merchant's key | [`Merchant::new`], then [`Client`] and [`Reply`] |
//! | tell a story about credit plans | [`Shop`] and [`Customer`] |
//! | pay through a stand-in for Stripe, and make it fail | [`StripeShop`] |
//! | set flags, kill, restart, read logs | [`Server::own`] |
//! | run several servers, SQL or `basalt verify` | [`Database`] |
//! | run another release's binary | [`Database::serve_from`], [`basalt_at`] |
//! | run a Node or Python test file | [`node_test`], [`python_test`] |
//! | show that a new route keeps merchants apart | [`Fixture`] |
//! | keep writing while something breaks, then count | [`Load`] |
//! | make writes wait | [`stalls`] |
//! | wait for something | [`eventually`] |
//!
//! Servers and files are removed when the test process ends, however it ends.

pub mod citus;
mod client;
mod customer;
mod database;
mod fixture;
mod load;
mod merchant;
mod process;
mod scripts;
mod server;
mod shop;
pub mod stalls;
pub mod stripe;
mod values;

pub use client::{Call, Client, Reply};
pub use customer::Customer;
pub use database::Database;
pub use fixture::Fixture;
pub use futures_util::future::join_all;
pub use load::Load;
pub use merchant::Merchant;
pub use process::{ChildGuard, Finished, basalt, basalt_at, run, scratch_dir, this_build};
pub use scripts::{node_test, python_test};
pub use serde_json::{Value, json};
pub use server::{ADMIN_TOKEN, SECRET, Server};
pub use shop::{Plan, Shop, bundle, card};
pub use stripe::StripeShop;
pub use values::{Json, at, merged, unique};

use std::time::{Duration, Instant};

/// The list of each kind of record in the credit dialect.
pub const CREDIT_LISTS: [&str; 8] = [
    "/v1/plans",
    "/v1/meters",
    "/v1/credit_bundles",
    "/v1/customers",
    "/v1/subscriptions?status=all",
    "/v1/requests",
    "/v1/charges",
    "/v1/secret_keys",
];

/// How long anything may take before a test gives up. Generous, for a busy machine.
pub const PATIENCE: Duration = Duration::from_secs(120);

/// Asks again and again until `check` says yes, and fails the test if it never does.
pub async fn eventually(what: &str, mut check: impl AsyncFnMut() -> bool) {
    let deadline = Instant::now() + PATIENCE;
    let mut pause = Duration::from_millis(5);
    while !check().await {
        assert!(Instant::now() < deadline, "gave up waiting until {what}");
        tokio::time::sleep(pause).await;
        pause = (pause * 2).min(Duration::from_millis(200));
    }
}
