//! Graduated tiers: each slice of use pays the rate of the tier that it falls in.

use serde::{Deserialize, Serialize};

use super::money::Amount;
use super::quantity::Quantity;

/// A rate that applies once `start` has been used, up to the next tier's start.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Tier {
    pub start: Quantity,
    pub rate: Amount,
}

/// The part of some use that fell in one tier.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Slice {
    pub tier: Tier,
    pub quantity: Quantity,
    pub cost: Amount,
}

/// Prices `quantity` that comes on top of `used`, at rates that are for every `per` units.
/// `tiers` ascend from 0. `None` if a slice costs [`Amount::LIMIT`] or more.
pub fn graduate(
    tiers: &[Tier],
    used: Quantity,
    quantity: Quantity,
    per: i64,
) -> Option<Vec<Slice>> {
    let total = used + quantity;
    let ends = tiers.iter().skip(1).map(|next| next.start.min(total)).chain([total]);
    let parts = tiers.iter().zip(ends).map(|(tier, end)| (*tier, end - tier.start.max(used)));
    parts
        .filter(|(_, quantity)| *quantity > Quantity::ZERO)
        .map(|(tier, quantity)| {
            Some(Slice { tier, quantity, cost: quantity.priced_at(tier.rate, per)? })
        })
        .collect()
}

/// The tier that the next unit after `used` falls in.
pub fn reached(tiers: &[Tier], used: Quantity) -> Option<Tier> {
    tiers.iter().rev().find(|tier| tier.start <= used).copied()
}

pub fn total(slices: &[Slice]) -> Amount {
    slices.iter().map(|slice| slice.cost).sum()
}
