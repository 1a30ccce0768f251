//! The end of a subscription.

use super::carryover::Origin;
use super::plan::Rollover;
use super::subscription::Subscription;
use crate::domain::charge::{Charge, Grant, Purpose};
use crate::domain::decision::Decision;
use crate::domain::event::{EventKind, Subject};
use crate::domain::ledger::{Balances, Cause, EntryKind};

impl Decision<'_> {
    /// Ends the running subscription now: its credit expires, and its usage gets a last charge. Its
    /// open holds can still be settled.
    pub(in crate::domain) fn end_subscription(&mut self) {
        let Some(running) = self.account.subscription else { return };
        let (id, now) = (running.id, self.now);
        self.expire(id, Rollover::None, Rollover::None, "The subscription ended");
        self.close_holds(|hold| !hold.is_open(now));
        self.end_carryovers(id);
        self.account.subscription = None;
        for at in 0..self.account.charges.len() {
            let charge = &self.account.charges[at];
            // One whose attempt is in flight may yet be paid, so it waits for its outcome.
            if charge.renews(id) && charge.is_overdue() && charge.in_flight.is_none() {
                self.drop_renewal(at);
            }
        }
        self.collect_last(id);

        let ended = Subscription { ended_at: Some(self.now), pending_change: None, ..running };
        self.effects.ended.push(ended);
        let standing = self.account.standing_of(ended, self.catalog, self.now);
        self.announce(EventKind::SubscriptionEnded, Subject::Subscription(Box::new(standing)));
    }

    /// Fails a renewal. Its fee is dropped, and the customer owes what they spent of its grant.
    fn drop_renewal(&mut self, at: usize) {
        self.fail(at);
        let Charge { id, subscription_id, ref purpose, .. } = self.account.charges[at];
        if let Purpose::Renewal(grant) = purpose {
            let spent = Balances::owed(grant.outstanding());
            self.post(subscription_id, EntryKind::Withheld, spent, Cause::Charge(id));
        }
        self.reclassify_kept(id, |_| Some(Origin::Dropped(id)));
    }

    /// For an unpaid renewal whose retry succeeded after the ending. The customer is left having
    /// paid what they would owe had it been dropped: their usage, and what they spent of its grant.
    pub(super) fn refund_dropped_fee(&mut self, charge: &Charge, grant: &Grant) {
        let unearned = (charge.amount - charge.covers).less(grant.outstanding().floor_cents());
        if let (true, Ok(at)) = (unearned.is_positive(), self.find_charge(charge.id)) {
            self.start_refund(at, unearned, Some("The subscription ended before this was paid"));
        }
    }

    /// For a renewal that was in flight when its subscription ended, and has now been declined.
    pub(super) fn drop_renewal_after_the_end(&mut self, at: usize) {
        self.drop_renewal(at);
        if let Some(subscription) = self.account.charges[at].subscription_id {
            self.collect_last(subscription);
        }
    }
}
