//! The outcome of putting a customer on a plan without a checkout.

use std::sync::Arc;

use super::purchase::Purchase;

/// What came of putting a customer on a plan without a checkout.
#[derive(Debug, Clone, PartialEq)]
pub enum Activation {
    Started(Arc<Purchase>),
    /// The plan takes over from this purchase at its period's end.
    Scheduled(Arc<Purchase>),
    AlreadyActive(Arc<Purchase>),
    NeedsCheckout,
}
