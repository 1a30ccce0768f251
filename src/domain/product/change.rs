//! Starting a purchase, and replacing one with another.

/// What taking an offer means for a customer. Each but the first names their running purchase.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PurchaseChange {
    Start,
    /// A new purchase, now.
    Replace(usize),
    /// A new purchase at the period's end.
    Wait(usize),
    /// Their own plan again, which drops what was pending.
    Stay(usize),
    /// Their own suspended plan again, which starts its first period.
    Resume(usize),
}

#[doc(hidden)]
pub use self::PurchaseChange as Move;
