//! What only a Citus cluster can show. `scripts/test-citus.sh` runs it.

mod distributing;
mod routing;
#[path = "../it/support/mod.rs"]
pub mod support;

use support::citus;

/// Fails the test unless there is a cluster with two workers.
async fn need_a_cluster() {
    let url =
        citus::url().expect("set BASALT_TEST_CITUS_URL to a coordinator: see docs/scaling.md");
    let workers = citus::workers(&url).await.expect("a database with the Citus extension");
    assert!(workers.len() >= 2, "add two workers with citus_add_node; there are {workers:?}");
}
