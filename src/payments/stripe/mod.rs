//! Stripe, with each merchant's own keys.
//!
//! An attempt is one PaymentIntent, which Stripe lets be paid once at most. Only an answer that
//! blames the card or the amount is a decline; anything else, a revoked key included, is an outage.

mod amounts;
mod cards;
mod client;
mod disputes;
mod intents;
pub mod notice;
mod refunds;

use async_trait::async_trait;

use super::{Outage, Prepared, Provider, ProviderStatus};
use crate::domain::customer::Customer;
use crate::domain::payment::{Card, Payment};
use crate::domain::refusal::Refusal;
pub use client::{Failure, Gateway, Stripe};
pub use refunds::Refund;

/// Stripe allows an account 25 calls a second on one endpoint, which the merchant's other software
/// shares. A payment takes about a second.
const PAYMENTS_AT_ONCE: usize = 16;

#[async_trait]
impl Provider for Stripe {
    async fn save_card(
        &self,
        customer: &Customer,
        setup_intent: &str,
    ) -> Result<Result<Card, Refusal>, Outage> {
        self.finish_card_setup(customer, setup_intent).await
    }

    async fn prepare(&self, attempt: &Payment) -> Result<Prepared, Outage> {
        self.create_intent(attempt).await
    }

    async fn confirm(&self, attempt: &Payment, intent: &str) -> Result<ProviderStatus, Outage> {
        self.confirm_intent(attempt, intent).await
    }

    async fn look_up(&self, attempt: &Payment, intent: &str) -> Result<ProviderStatus, Outage> {
        self.read_intent(attempt, intent).await
    }

    async fn cancel(&self, attempt: &Payment, intent: &str) -> Result<ProviderStatus, Outage> {
        self.cancel_intent(attempt, intent).await
    }

    async fn refund(&self, refund: &Payment) -> Result<ProviderStatus, Outage> {
        self.ensure_refund(refund).await
    }

    fn concurrency(&self) -> usize {
        PAYMENTS_AT_ONCE
    }
}
