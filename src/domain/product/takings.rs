//! What a product has been paid.

use serde::{Deserialize, Serialize};

use crate::domain::currency::Currency;
use crate::domain::decision::Decision;
use crate::domain::ids::ProductId;
use crate::domain::money::Amount;

/// A total, or a signed change to it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Takings {
    pub product_id: ProductId,
    pub payments: i64,
    /// Of the payments in USD, less their refunds. No currency is converted.
    pub dollars: Amount,
}

impl Decision<'_> {
    /// Counts money that moved on a charge, if that charge is a purchase's.
    pub(in crate::domain) fn note_takings(&mut self, charge: usize, payments: i64, moved: Amount) {
        let charge = &self.account.charges[charge];
        if let Some(item) = charge.item().filter(|_| charge.subscription_id.is_some()) {
            let dollars = if charge.currency == Currency::USD { moved } else { Amount::ZERO };
            self.effects.takings.push(Takings { product_id: item.product_id, payments, dollars });
        }
    }
}
