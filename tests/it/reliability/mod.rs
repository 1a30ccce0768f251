//! Attempts to lose money or to bring the server down. `docs/reliability.md` says what each shows.

mod clients;
mod crashes;
#[path = "../../simulation/dice.rs"]
mod dice;
mod fixture;
mod generated;
mod load;
mod relay;
mod simulation;
pub mod walls;

use crate::support::*;

/// Makes a product, and gives its reference with those of its plans.
async fn product(merchant: &Merchant, plans: &[Value]) -> (String, Vec<String>) {
    let product = merchant.post("/v1/sdk/products", json!({"name": "Maps"})).await.is(201);
    let (product, mut references) = (product["reference"].text(), Vec::new());
    for plan in plans {
        let made = merchant.post(&format!("/v1/sdk/products/{product}/plans"), plan.clone()).await;
        references.push(made.is(201)["reference"].text());
    }
    (product, references)
}
