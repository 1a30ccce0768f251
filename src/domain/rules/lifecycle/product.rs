//! A purchase's lifecycle.

use chrono::Duration;

use crate::domain::product::allowance::Tally;
use crate::domain::product::offer::{Item, Offer};
use crate::domain::product::purchase::{Cancellation, PurchaseDetails, PurchaseStatus};
use crate::domain::rules::prelude::*;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::domain) enum Ending {
    Cancelled,
    /// It did not renew, or its access expired.
    RanOut,
    /// Another plan of the product takes its place.
    Replaced,
}

impl Decision<'_> {
    /// Cancels at the period's end or after the notice; at once if asked to, or if nothing that
    /// is running was paid for.
    pub fn cancel_purchase(
        &mut self,
        id: SubscriptionId,
        immediately: bool,
        reason: Option<&str>,
    ) -> Result<PurchaseDetails, Refusal> {
        let ended = || Refusal::unfit("not_cancellable", "This purchase has already ended");
        let at = self.running_purchase(Some(id)).ok_or_else(ended)?;
        let purchase = self.purchase(at);
        if purchase.terms().is_one_time() && !immediately {
            let message = "A one-time purchase has no period to end; ?immediate=true withdraws it";
            return Err(Refusal::unfit("not_cancellable", message));
        }
        match purchase.span.filter(|_| !immediately && !self.account.has_unpaid_fee(id)) {
            None => self.cut_off(at, reason),
            Some(_) if purchase.cancellation.is_some() => {}
            Some(span) => {
                let needs_notice = !span.is_trial && purchase.offer.fee.is_positive();
                let days = if needs_notice { purchase.terms().cancellation_notice_days } else { 0 };
                let earliest = span.until.max(self.now + Duration::days(days.into()));
                let cancellation = Cancellation {
                    asked_at: self.now,
                    effective_at: purchase.runs_out_at().map_or(earliest, |end| end.min(earliest)),
                    reason: reason.map(String::from),
                };
                let purchase = self.purchase_mut(at);
                purchase.cancellation = Some(cancellation);
                purchase.pending_change = None;
                self.emit_purchase(EventKind::PurchaseCancellationScheduled, at);
            }
        }
        Ok(self.purchase_details(at))
    }

    pub fn reactivate_purchase(&mut self, id: SubscriptionId) -> Result<PurchaseDetails, Refusal> {
        let refuse = |message| Refusal::unfit("not_reactivatable", message);
        let at = self.running_purchase(Some(id));
        let at = at.ok_or_else(|| refuse("This purchase has already ended"))?;
        if self.purchase(at).cancellation.is_none() {
            return Err(refuse("This purchase is not waiting to be cancelled"));
        }
        self.require_card_to_go_on(at)?;
        self.drop_cancellation(at);
        Ok(self.purchase_details(at))
    }

    /// Drops whatever is pending: a change of plan or a cancellation.
    pub fn keep_plan(&mut self, id: SubscriptionId) -> Result<PurchaseDetails, Refusal> {
        let ended = || Refusal::conflict("purchase_ended", "This purchase has already ended");
        let at = self.running_purchase(Some(id)).ok_or_else(ended)?;
        self.require_card_to_go_on(at)?;
        self.set_pending_change(at, None);
        Ok(self.purchase_details(at))
    }

    /// A trial may go on without one, and is suspended at its end.
    fn require_card_to_go_on(&self, at: usize) -> Result<(), Refusal> {
        let purchase = self.purchase(at);
        let is_billed = purchase.span.is_some() && !purchase.is_in_trial();
        if is_billed && self.needs_card_for(&purchase.offer) { self.require_card() } else { Ok(()) }
    }

    /// A period that the cancellation had cut short grows back, and the rest of its fee is charged.
    fn drop_cancellation(&mut self, at: usize) {
        if self.purchase(at).cancellation.is_none() {
            return;
        }
        let purchase = self.purchase_mut(at);
        let charged = purchase.current_fee();
        purchase.cancellation = None;
        if let Some(span) = purchase.span {
            purchase.enter(span);
        }
        let rest = purchase.current_fee().less(charged);
        self.emit_purchase(EventKind::PurchaseReactivated, at);
        self.bill_extra(at, rest);
    }

    /// Puts the plan that was waiting in place of the purchase at `old`, and charges its fee.
    pub(super) fn carry_out_change(&mut self, old: usize, offer: &Offer) {
        let at = self.start_purchase(offer, Some(old));
        self.emit_start(at, true);
        self.bill_first_period(at);
    }

    /// Sets or drops the change that waits. Either drops a pending cancellation.
    pub(in crate::domain) fn set_pending_change(&mut self, at: usize, offer: Option<&Offer>) {
        self.drop_cancellation(at);
        if self.purchase(at).pending_change.as_ref() != offer {
            self.purchase_mut(at).pending_change = offer.cloned();
            self.emit_purchase(EventKind::PurchaseUpdated, at);
        }
    }

    /// Notes a payment for a plan, and charges the fees that were waiting for it.
    pub(in crate::domain) fn purchase_paid(&mut self, charge: &Charge, item: Item) {
        self.profile_mut().past_trial.insert(item.product_id);
        if charge.lines.iter().any(|line| line.kind == LineKind::SetupFee) {
            self.history_mut(item.plan_id).setup_paid = true;
        }
        if let Some(at) = self.running_purchase(charge.subscription_id) {
            self.purchase_mut(at).paid_at = Some(self.now);
            self.bill_extra(at, Amount::ZERO);
        } else if let Some(ended) = charge.subscription_id {
            if charge.first_declined_at.is_some() {
                self.refund_dropped_purchase_fee(charge);
            }
            self.collect_late_usage(ended, item);
        }
    }

    /// An ending drops an unpaid fee, so one whose retry was in flight then is given back.
    fn refund_dropped_purchase_fee(&mut self, charge: &Charge) {
        let fee = charge.amount - charge.covers;
        if let (true, Ok(at)) = (fee.is_positive(), self.find_charge(charge.id)) {
            self.start_refund(at, fee, Some("The purchase ended before this was paid"));
        }
    }

    /// Ends the purchase at the last decline, or if it was cancelled while this was in flight.
    pub(in crate::domain) fn purchase_fee_declined(
        &mut self,
        at: usize,
        item: Item,
        is_last: bool,
    ) {
        let Charge { subscription_id, created_at, .. } = self.account.charges[at];
        let Some(purchase) = self.running_purchase(subscription_id) else {
            self.fail(at);
            if let Some(id) = subscription_id {
                self.collect_last_as(id, &Purpose::PurchaseUsage(item));
            }
            return;
        };
        let cancellation = self.purchase(purchase).cancellation.as_ref();
        if cancellation.is_some_and(|cancellation| cancellation.asked_at >= created_at) {
            self.cut_off(purchase, None);
        } else if is_last {
            self.cut_off(purchase, Some("payment_failed"));
        }
    }

    /// Keeps each purchase's status in step with the declined charges.
    pub(in crate::domain) fn review_purchases(&mut self) {
        for at in 0..self.account.purchases.len() {
            let purchase = self.purchase(at);
            let past_due = self.account.is_past_due_on(purchase.product_id());
            let (status, event) = match purchase.status {
                PurchaseStatus::Active if past_due && !purchase.terms().is_one_time() => {
                    (PurchaseStatus::PastDue, EventKind::PurchasePastDue)
                }
                PurchaseStatus::PastDue if !past_due => {
                    (PurchaseStatus::Active, EventKind::PurchaseUpdated)
                }
                _ => continue,
            };
            self.purchase_mut(at).status = status;
            self.emit_purchase(event, at);
        }
    }

    /// Ends a purchase now. An unpaid fee is dropped, and its usage gets a last charge.
    pub(in crate::domain) fn end_purchase(&mut self, at: usize, ending: Ending) {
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
        self.emit_purchase(event, at);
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
    fn cut_off(&mut self, at: usize, reason: Option<&str>) {
        let now = self.now;
        let purchase = self.purchase_mut(at);
        let earlier = purchase.cancellation.take().and_then(|earlier| earlier.reason);
        let reason = reason.map(String::from).or(earlier);
        purchase.cancellation = Some(Cancellation { asked_at: now, effective_at: now, reason });
        self.end_purchase(at, Ending::Cancelled);
    }

    pub(super) fn end_all_purchases(&mut self) {
        for at in 0..self.account.purchases.len() {
            if self.purchase(at).is_running() {
                self.cut_off(at, Some("customer_deleted"));
            }
        }
    }
}
