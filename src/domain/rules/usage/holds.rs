//! Opening and releasing holds.

use chrono::Duration;

use crate::domain::credit::holds::{Hold, MAX_OPEN_HOLDS};
use crate::domain::ids::HoldId;
use crate::domain::rules::prelude::*;

impl Decision<'_> {
    /// Admits a hold as a request of that price on a linked meter would be.
    pub fn open_hold(&mut self, amount: Amount, lifetime: Duration) -> Result<Hold, Refusal> {
        let payer = self.payer_of_hold()?;
        let now = self.now;
        if self.account.holds.iter().filter(|hold| hold.is_open(now)).count() >= MAX_OPEN_HOLDS {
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

    pub(in crate::domain) fn close_holds(&mut self, which: impl Fn(&Hold) -> bool) {
        for hold in self.account.holds.iter_mut().filter(|hold| which(hold)) {
            hold.closed_at.get_or_insert(self.now);
        }
    }
}
