//! Real money, through a stand-in for Stripe.

mod bank;
mod faults;
mod keys;
mod money_back;
mod notices;
mod outages;
mod paying;
mod products;
mod refunds;
mod scenes;

use crate::support::stripe::card;
use crate::support::*;

pub async fn fixtures(shop: &Shop) -> Vec<Fixture> {
    let session = shop.customer().await.open_checkout("onboarding", json!({})).await;
    vec![
        Fixture::new("POST /v1/checkout_sessions/{}/card_setup", &[&session]),
        Fixture::new("POST /v1/checkout_sessions/{}/pay", &[&session]).body(json!({})),
    ]
}

/// A shop, and a customer on its plan at 25, which has a bundle of 15 for 10.
async fn subscribed(shop: &StripeShop, number: &str) -> (Customer, Plan) {
    let plan = shop.plan("25", json!({"credit_bundles": [bundle("10", "15")]})).await;
    (shop.subscriber_with(&plan, number).await, plan)
}

/// A checkout for a bundle, whose payment waits for the customer's bank.
struct Challenge {
    pat: Customer,
    plan: Plan,
    session: String,
    client_secret: String,
}

impl Challenge {
    async fn at(shop: &StripeShop) -> Challenge {
        let (pat, plan) = subscribed(shop, card::ASKS_BANK).await;
        let session = bundle_checkout(&pat, &plan).await;
        let payment = shop.pay(&session, &json!({})).await.ok();
        assert_eq!(payment["status"], "requires_action");
        Challenge { pat, plan, session, client_secret: payment["client_secret"].text() }
    }
}

async fn bundle_checkout(customer: &Customer, plan: &Plan) -> String {
    customer.open_checkout("credit_bundle", json!({"credit_bundle_id": plan.bundles[0]})).await
}

async fn last_charge_becomes(customer: &Customer, expected: Value) {
    let what = format!("the charge has {expected}");
    eventually(&what, async || {
        let charge = customer.last_charge().await;
        merged(charge.clone(), expected.clone()) == charge
    })
    .await;
}

async fn refunds_path(customer: &Customer) -> String {
    format!("/v1/charges/{}/refunds", customer.last_charge().await["charge_id"].text())
}

/// How many events of this kind the merchant has had.
async fn events(shop: &Shop, kind: &str) -> usize {
    let merchant = basalt::domain::ids::MerchantId::parse(&shop.id).expect("a merchant's id").0;
    let sql =
        format!("select count(*) from events where merchant_id = '{merchant}' and kind = '{kind}'");
    stripe::server().await.database.count(&sql).await as usize
}

async fn books_are_sound() {
    stripe::server().await.database.verify().await.ok();
}
