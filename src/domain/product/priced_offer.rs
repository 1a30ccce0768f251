//! An offer that a customer has picked, with the unused share that it is credited.

use serde::{Deserialize, Serialize};

use super::offer::Offer;
use crate::domain::calendar::Cycle;
use crate::domain::ids::SubscriptionId;
use crate::domain::money::Amount;

/// One offer, with nothing left to pick.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct PricedOffer {
    pub offer: Offer,
    /// The most that is credited. Time passing does not lower it, and further use does.
    pub unused: Option<Unused>,
    /// What a payment intent has said that it costs.
    pub total: Option<Amount>,
}

/// The unused share of one period of the purchase that is being replaced.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Unused {
    pub purchase_id: SubscriptionId,
    pub cycle: Cycle,
    pub amount: Amount,
}

#[doc(hidden)]
pub use self::PricedOffer as Deal;
