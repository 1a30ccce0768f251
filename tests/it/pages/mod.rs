//! The pages: in a real browser, and over plain HTTP for what a browser would never send.

mod checkout;
pub mod dashboard;
mod portal;

use crate::support::*;

/// The path of a page's address, which a [`Client`] takes.
fn path_of(url: &Value) -> String {
    url::Url::parse(&url.text()).expect("an address").path().to_owned()
}

#[tokio::test]
async fn one_journey_goes_from_sign_in_to_the_overview_and_through_the_portal() {
    node_test("pages/journey.test.js", &Merchant::new().await, &[]).await;
}
