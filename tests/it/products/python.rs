//! The published Python SDK, unmodified.

use super::*;

#[tokio::test]
async fn every_method_of_the_python_sdk_works() {
    python_test("solvapay_sdk.py", &Merchant::new().await, &[]).await;
}
