//! What only a merchant on Stripe has: keys, cards that a browser saves, and Stripe's notices.

pub mod keys;
pub mod notices;

use super::checkouts::Completion;
use super::{Result, Tenant, checkouts, customers, providers};
use crate::domain::checkout::{Checkout, CheckoutStatus, Choices};
use crate::domain::ids::CheckoutId;
use crate::domain::refusal::Refusal;

/// What a browser needs to give Stripe a card.
pub struct CardSetup {
    pub client_secret: String,
    pub publishable_key: String,
}

/// Starts saving a card for a checkout's customer. Once the browser has confirmed the SetupIntent,
/// its id is what [`checkouts::complete`] takes as `collected`.
pub async fn start_card_setup(tenant: &Tenant, checkout: CheckoutId) -> Result<CardSetup> {
    let tenant = &tenant.unkeyed();
    let session = checkouts::get(tenant, checkout).await?;
    let merchant = &session.setup.merchant;
    let keys = merchant.stripe.as_ref().ok_or_else(providers::no_stripe_keys)?;
    match session.status {
        CheckoutStatus::Open => {}
        CheckoutStatus::Expired => return Err(Checkout::expired().into()),
        CheckoutStatus::Completed => {
            let message = "This checkout has already been completed";
            return Err(Refusal::conflict("checkout_completed", message).into());
        }
    }
    let customer = checkouts::ensure_customer(tenant, &session.checkout).await?;
    let account = customers::snapshot(tenant, customer).await?.account;
    let client_secret = tenant.app.stripe(merchant)?.start_card_setup(&account.customer).await?;
    Ok(CardSetup { client_secret, publishable_key: keys.publishable_key.clone() })
}

/// Completes a checkout with a SetupIntent that a browser has confirmed, or with the saved card.
pub async fn pay(
    tenant: &Tenant,
    checkout: CheckoutId,
    choices: &Choices,
    setup_intent: Option<&str>,
) -> Result<Completion> {
    if checkouts::get(tenant, checkout).await?.setup.merchant.stripe.is_none() {
        return Err(providers::no_stripe_keys().into());
    }
    checkouts::complete(tenant, checkout, choices, setup_intent).await
}
