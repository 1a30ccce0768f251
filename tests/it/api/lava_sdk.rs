//! Lava's published SDK, unmodified, in its current and its legacy version.

use crate::support::*;

#[tokio::test]
async fn version_11_works_through_every_billing_method() {
    node_test("lava/v11.test.js", &Merchant::new().await, &[]).await;
}

#[tokio::test]
async fn version_8_works_through_every_billing_method() {
    node_test("lava/v8.test.js", &Merchant::new().await, &[]).await;
}
