//! Payment providers: save a card, charge it, look a payment up, refund it.
//!
//! An attempt takes two steps. [`Provider::prepare`] moves no money and gives the provider's id,
//! which is stored; only then is it confirmed. So whatever fails in between, the outcome can be
//! asked for, and is never found out by charging again.

pub mod sandbox;
pub mod stripe;

use async_trait::async_trait;

use crate::domain::calendar::Time;
use crate::domain::customer::Customer;
use crate::domain::payment::{Card, Outcome, Payment};
use crate::domain::refusal::Refusal;

/// The provider did not answer, or not usefully. Money may or may not have moved.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{0}")]
pub struct Outage(pub String);

/// Where a payment stands at the provider.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum ProviderStatus {
    /// Prepared, and not known to have been confirmed.
    Unconfirmed,
    /// Declined, but it could still be paid until it has been cancelled.
    Declined {
        code: String,
    },
    Ended(Outcome),
    /// Under way. `until` is when it ends on the merchant's clock, if the provider says.
    Processing {
        until: Option<Time>,
    },
    /// The bank wants to hear from the customer, whose page needs this secret.
    NeedsCustomer {
        client_secret: String,
    },
}

/// The first step's result.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Prepared {
    /// The provider's id for the payment.
    As(String),
    /// The provider will never take this payment.
    Refused { code: String },
}

/// One merchant's account at a provider. Every method is safe to call again.
#[async_trait]
pub trait Provider: Send + Sync {
    /// Turns what a checkout collected into a card that can be charged later: a test card's
    /// number, or the provider's id for a card that the customer's browser gave it.
    async fn save_card(
        &self,
        customer: &Customer,
        collected: &str,
    ) -> Result<Result<Card, Refusal>, Outage>;

    async fn prepare(&self, attempt: &Payment) -> Result<Prepared, Outage>;

    async fn confirm(&self, attempt: &Payment, reference: &str) -> Result<ProviderStatus, Outage>;

    async fn look_up(&self, attempt: &Payment, reference: &str) -> Result<ProviderStatus, Outage>;

    /// Calls an attempt off, and says where it stands then, since it may have been paid first.
    /// A provider that never leaves an attempt open just lets it run its course.
    async fn cancel(&self, attempt: &Payment, reference: &str) -> Result<ProviderStatus, Outage> {
        self.confirm(attempt, reference).await
    }

    /// Makes the refund, unless it has been made, and says where it stands.
    async fn refund(&self, refund: &Payment) -> Result<ProviderStatus, Outage>;

    /// How many of one merchant's payments are worked on at once.
    fn concurrency(&self) -> usize;
}

#[doc(hidden)]
pub use self::ProviderStatus as Standing;
