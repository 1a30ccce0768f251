//! What taking an offer does to a customer's purchases.

use crate::domain::index::PurchaseIndex;

/// What taking an offer means for a customer. Each but the first names their running purchase.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum PurchaseChange {
    Start,
    /// A new purchase, now.
    Replace(PurchaseIndex),
    /// A new purchase at the period's end.
    Wait(PurchaseIndex),
    /// Their own plan again, which drops what was pending.
    Stay(PurchaseIndex),
    /// Their own suspended plan again, which starts its first period.
    Resume(PurchaseIndex),
}

/// Release 1's `PurchaseChange`, with plain positions in the account's purchases.
#[doc(hidden)]
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Move {
    Start,
    Replace(usize),
    Wait(usize),
    Stay(usize),
    Resume(usize),
}
