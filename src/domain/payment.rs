//! The outbox's rows: single movements of money at a payment provider.

use serde::{Deserialize, Serialize};

use super::calendar::Time;
use super::currency::Currency;
use super::ids::{ChargeId, CustomerId, PaymentId};
use super::money::Amount;

crate::words! {
    pub enum ProviderKind {
        Sandbox = "sandbox",
        Stripe = "stripe",
    }
}

/// A card that a provider keeps for us. Its number never reaches basalt.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Card {
    pub provider: ProviderKind,
    /// The provider's id for the card.
    pub token: String,
    /// The provider's id for its owner, where it has one.
    pub owner: Option<String>,
    pub brand: String,
    pub last4: String,
    pub exp_month: u32,
    pub exp_year: u32,
}

crate::words! {
    pub enum PaymentKind {
        Attempt = "attempt",
        Refund = "refund",
    }
}

crate::words! {
    /// `pending` is in flight or waiting for a retry; the other two are final.
    pub enum PaymentStatus {
        Pending = "pending",
        Succeeded = "succeeded",
        Failed = "failed",
    }
}

/// One attempt at a charge, or one refund of it. It is stored before the provider hears of it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Payment {
    pub id: PaymentId,
    pub charge_id: ChargeId,
    pub customer_id: CustomerId,
    pub kind: PaymentKind,
    pub status: PaymentStatus,
    pub amount: Amount,
    pub currency: Currency,
    pub card: Card,
    /// The customer is at a checkout, and can answer their bank.
    pub present: bool,
    /// The provider's id for this payment. An attempt has it before any money moves.
    pub reference: Option<String>,
    /// For a refund, the provider's id for the payment that it returns.
    pub refunds: Option<String>,
    pub reason: Option<String>,
    pub failure_code: Option<String>,
    pub created_at: Time,
}

/// How a payment ended at the provider.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Outcome {
    Succeeded,
    Failed { code: String },
}
