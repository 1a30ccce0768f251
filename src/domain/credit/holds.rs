//! Holds: credit reserved for work whose price is not yet known.

use serde::{Deserialize, Serialize};

use crate::domain::account::Account;
use crate::domain::calendar::Time;
use crate::domain::ids::{CustomerId, HoldId};
use crate::domain::money::Amount;

/// Every decision about a customer reads all their open holds, so their number is bounded.
pub const MAX_OPEN_HOLDS: usize = 10_000;

/// A hold moves no balance. It expires by being compared with the time, so it needs no worker
/// unless credit is [kept](super::carryover) for it.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Hold {
    pub id: HoldId,
    pub customer_id: CustomerId,
    pub amount: Amount,
    pub created_at: Time,
    pub expires_at: Time,
    /// When it was released or used, or when it was found to have expired.
    pub closed_at: Option<Time>,
}

impl Hold {
    pub fn is_open(&self, now: Time) -> bool {
        self.closed_at.is_none() && now < self.expires_at
    }
}

impl Account {
    pub fn held(&self, now: Time) -> Amount {
        self.holds.iter().filter(|hold| hold.is_open(now)).map(|hold| hold.amount).sum()
    }

    pub(crate) fn open_hold(&self, id: HoldId, now: Time) -> Option<usize> {
        self.holds.iter().position(|hold| hold.id == id && hold.is_open(now))
    }
}

#[doc(hidden)]
pub use self::MAX_OPEN_HOLDS as MOST_OPEN_HOLDS;
