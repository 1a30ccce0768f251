//! Upgrading from release 1, whose real binary runs here. `scripts/test-upgrade.sh` runs it.
//!
//! ```ignore
//! let old = release_1::serve(&[]).await; // on a database that it has just created
//! let shop = Shop::open_on(&old).await;
//! let new = old.database.serve(&[]).await; // this build migrates while release 1 runs
//! shop.via(&new).customer().await;
//! ```

mod balancer;
mod corrections;
mod data_folder;
#[path = "../start/home.rs"]
#[allow(dead_code, reason = "tests/start uses the rest")]
mod home;
mod release_1;
mod rolling;
#[path = "../it/support/mod.rs"]
pub mod support;
