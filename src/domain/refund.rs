//! Money that goes back: a charge's refunds, and its dispute.

use serde::{Deserialize, Deserializer, Serialize};

use super::calendar::Time;
use super::ids::PaymentId;
use super::money::Amount;
use super::payment::PaymentStatus;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Refund {
    pub id: PaymentId,
    pub amount: Amount,
    pub status: PaymentStatus,
    pub reason: Option<String>,
    /// Once it succeeds, it takes back what the charge bought.
    #[serde(deserialize_with = "null_is_false")]
    pub revoke: bool,
    pub created_at: Time,
    pub settled_at: Option<Time>,
    /// When the money came back, if it failed after it had succeeded.
    pub reversed_at: Option<Time>,
}

/// Release 1 stores no such column.
fn null_is_false<'de, D: Deserializer<'de>>(deserializer: D) -> Result<bool, D::Error> {
    Ok(Option::deserialize(deserializer)?.unwrap_or(false))
}

/// A refund that a merchant asks for.
#[derive(Debug, Clone, Copy, Default)]
pub struct RefundRequest<'a> {
    /// All that is left, by default.
    pub amount: Option<Amount>,
    pub reason: Option<&'a str>,
    pub revoke: bool,
}

crate::words! {
    pub enum DisputeStatus {
        Open = "open",
        Won = "won",
        Lost = "lost",
    }
}

/// The cardholder's claim for their money back. An inquiry is not one.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Dispute {
    pub status: DisputeStatus,
    pub amount: Amount,
    /// The provider's id for it.
    pub reference: Option<String>,
    pub lost_at: Option<Time>,
    /// When it was won after it had been lost.
    pub reversed_at: Option<Time>,
}
