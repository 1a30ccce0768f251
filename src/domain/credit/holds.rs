//! Holds: credit reserved for work whose price is not yet known.

use chrono::Duration;
use serde::{Deserialize, Serialize};

use crate::domain::account::Account;
use crate::domain::calendar::Time;
use crate::domain::decision::Decision;
use crate::domain::ids::{CustomerId, HoldId};
use crate::domain::money::Amount;
use crate::domain::refusal::Refusal;

/// Every decision about a customer reads all their open holds, so their number is bounded.
pub const MOST_OPEN_HOLDS: usize = 10_000;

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

    pub(super) fn open_hold(&self, id: HoldId, now: Time) -> Option<usize> {
        self.holds.iter().position(|hold| hold.id == id && hold.is_open(now))
    }
}

impl Decision<'_> {
    /// Admits a hold as a request of that price on a linked meter would be.
    pub fn open_hold(&mut self, amount: Amount, lifetime: Duration) -> Result<Hold, Refusal> {
        let payer = self.payer_of_hold()?;
        let now = self.now;
        if self.account.holds.iter().filter(|hold| hold.is_open(now)).count() >= MOST_OPEN_HOLDS {
            let message = "The customer has 10,000 open holds; settle or release some first";
            return Err(Refusal::conflict("too_many_holds", message));
        }
        self.admit(&payer, amount)?;
        // Closing the expired ones keeps them from being loaded for ever.
        self.close_holds(|hold| !hold.is_open(now));
        let hold = Hold {
            id: self.new_id(),
            customer_id: self.account.id(),
            amount,
            created_at: now,
            expires_at: now + lifetime,
            closed_at: None,
        };
        self.account.holds.push(hold);
        Ok(hold)
    }

    pub fn release_hold(&mut self, id: HoldId) {
        self.close_holds(|hold| hold.id == id);
        self.review_carryovers();
    }

    pub(in crate::domain) fn release_all_holds(&mut self) {
        self.close_holds(|_| true);
        self.review_carryovers();
    }

    pub(super) fn close_holds(&mut self, which: impl Fn(&Hold) -> bool) {
        for hold in self.account.holds.iter_mut().filter(|hold| which(hold)) {
            hold.closed_at.get_or_insert(self.now);
        }
    }
}
