//! The record of an unused share that a change of plan gave back.

use serde::{Deserialize, Serialize};

use super::offer::Share;
use crate::domain::currency::Currency;
use crate::domain::money::Amount;

/// The unused share that a change of plan gave back, in dollars, and what it was worked out from.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct GivenBack {
    pub amount: Amount,
    pub fee: Amount,
    pub included: i64,
    /// Of the fee, before the change.
    pub refunded: Amount,
}

impl GivenBack {
    /// How much too much it was, if only `units_left` of the included units went unused.
    pub fn surplus(&self, units_left: i64) -> Amount {
        let share = Share::new(units_left, self.included);
        let by_units = Amount::cents(share.of(Currency::USD.minor(self.fee)));
        self.amount.less(by_units.less(self.refunded))
    }
}
