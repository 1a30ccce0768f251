//! The end of a purchase.

use super::allowance::Tally;
use super::purchase::{Cancellation, PurchaseStatus};
use crate::domain::charge::Purpose;
use crate::domain::decision::Decision;
use crate::domain::event::EventKind;
use crate::domain::money::Amount;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Ending {
    Cancelled,
    /// It did not renew, or its access expired.
    RanOut,
    /// Another plan of the product takes its place.
    Replaced,
}

impl Decision<'_> {
    /// Ends a purchase now. An unpaid fee is dropped, and its usage gets a last charge.
    pub(super) fn end_purchase(&mut self, at: usize, ending: Ending) {
        self.book_excess(at);
        self.close_period(at);
        let (id, item) = (self.purchase(at).id, self.purchase(at).offer.item);
        let tally = self.account.tally(id);
        self.remember(at, tally, ending);
        self.account.set_tally(id, Tally::default());
        let (status, event) = match ending {
            Ending::Cancelled => (PurchaseStatus::Cancelled, EventKind::PurchaseCancelled),
            Ending::RanOut | Ending::Replaced => {
                (PurchaseStatus::Expired, EventKind::PurchaseExpired)
            }
        };
        let now = self.now;
        let purchase = self.purchase_mut(at);
        purchase.status = status;
        purchase.ended_at = Some(now);
        purchase.last_tally = Some(tally);
        purchase.pending_change = None;
        purchase.remind_at = None;
        purchase.deferred_fee = Amount::ZERO;
        for at in 0..self.account.charges.len() {
            let charge = &self.account.charges[at];
            // One whose attempt is in flight may yet be paid, so it waits for its outcome.
            if charge.is_fee_of(id) && charge.is_overdue() && charge.in_flight.is_none() {
                self.fail(at);
            }
        }
        self.announce_purchase(event, at);
        self.collect_last_as(id, &Purpose::PurchaseUsage(item));
    }

    fn remember(&mut self, at: usize, tally: Tally, ending: Ending) {
        let purchase = self.purchase(at).clone();
        if purchase.terms().is_one_time() {
            return;
        }
        let without_fee = purchase.span.filter(|it| !it.is_trial && purchase.offer.fee.is_zero());
        let history = self.history_mut(purchase.offer.item.plan_id);
        history.expired = ending == Ending::RanOut;
        history.tally = tally;
        history.left = without_fee.map(|span| span.cycle);
    }

    /// Cancels a purchase as of now. A `reason` replaces any that was given before.
    pub(super) fn cut_off(&mut self, at: usize, reason: Option<&str>) {
        let now = self.now;
        let purchase = self.purchase_mut(at);
        let earlier = purchase.cancellation.take().and_then(|earlier| earlier.reason);
        let reason = reason.map(String::from).or(earlier);
        purchase.cancellation = Some(Cancellation { asked_at: now, effective_at: now, reason });
        self.end_purchase(at, Ending::Cancelled);
    }

    pub(in crate::domain) fn end_all_purchases(&mut self) {
        for at in 0..self.account.purchases.len() {
            if self.purchase(at).is_running() {
                self.cut_off(at, Some("customer_deleted"));
            }
        }
    }
}
