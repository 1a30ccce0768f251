//! A purchase's own records: its periods, its status, and what is pending on it.

use super::plan_change::needs_notice;
use crate::domain::calendar::{Cycle, Time};
use crate::domain::event::Subject;
use crate::domain::product::offer::Offer;
use crate::domain::product::purchase::{Purchase, PurchaseStatus, Span};
use crate::domain::rules::prelude::*;

impl Decision<'_> {
    /// Anchors the periods of a purchase that was on trial or suspended at this instant.
    pub(in crate::domain) fn begin_billing(&mut self, at: PurchaseIndex, event: EventKind) {
        let Some(period) = self.purchase(at).terms().period() else { return };
        self.purchase_mut(at).status = PurchaseStatus::Active;
        self.start_span(at, Span::of(Cycle::first(self.now, period)));
        self.emit_purchase(event, at);
    }

    /// Starts the periods of purchases that were waiting for a card.
    pub(in crate::domain) fn resume_suspended_purchases(&mut self) {
        for at in self.account.purchase_indexes() {
            if self.purchase(at).status == PurchaseStatus::Suspended {
                self.begin_billing(at, EventKind::PurchaseActivated);
                self.bill_first_period(at);
            }
        }
    }

    /// Sets or drops the change that waits. Either drops a pending cancellation.
    pub(in crate::domain) fn set_pending_change(
        &mut self,
        at: PurchaseIndex,
        offer: Option<&Offer>,
    ) {
        let purchase = self.purchase(at).clone();
        let after_notice = offer.filter(|offer| needs_notice(purchase.notice_days(), offer.fee));
        let change_at = after_notice.map(|_| purchase.can_leave_at(self.now));
        if purchase.cancellation.is_some() || purchase.change_at != change_at {
            self.replace_notice(at, change_at);
        }
        if purchase.pending_change.as_ref() != offer {
            self.purchase_mut(at).pending_change = offer.cloned();
            self.emit_purchase(EventKind::PurchaseUpdated, at);
        }
    }

    /// Replaces the notice that was given. A period that it had cut short grows back, and the rest
    /// of its fee is charged.
    fn replace_notice(&mut self, at: PurchaseIndex, change_at: Option<Time>) {
        let now = self.now;
        let purchase = self.purchase_mut(at);
        let charged = purchase.current_fee();
        let cancellation = purchase.cancellation.take();
        purchase.change_at = change_at;
        if let Some(span) = purchase.span {
            purchase.enter(span);
        }
        let rest = purchase.current_fee().less(charged);
        let trial = purchase.span.filter(|span| span.is_trial);
        let warning_at =
            trial.map(|it| (it.cycle.end() - Purchase::TRIAL_WARNING).max(it.cycle.start()));
        if let Some(cancellation) = cancellation {
            self.emit_purchase(EventKind::PurchaseReactivated, at);
            if warning_at.is_some_and(|moment| cancellation.asked_at < moment && moment <= now) {
                self.warn_of_trial_end(at);
            }
        }
        self.bill_extra(at, rest);
    }

    /// A trial that nothing follows needs no warning.
    pub(in crate::domain) fn warn_of_trial_end(&mut self, at: PurchaseIndex) {
        if self.purchase(at).renews_at().is_some() {
            self.emit_purchase(EventKind::PurchaseTrialEnding, at);
        }
    }

    /// Keeps each purchase's status in step with the declined charges.
    pub(in crate::domain) fn review_purchases(&mut self) {
        for at in self.account.purchase_indexes() {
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

    pub(super) fn start_span(&mut self, at: PurchaseIndex, span: Span) {
        let id = self.purchase(at).id;
        let tally = self.account.tally(id);
        self.account.set_tally(id, tally.for_next_period());
        let purchase = self.purchase_mut(at);
        purchase.funding.clear();
        purchase.enter(span);
        if tally.used() > 0 {
            self.emit_purchase(EventKind::UsageReset, at);
        }
        self.wake_auto_recharge();
    }

    /// Adds what the period's usage costs to what the purchase owes.
    pub(super) fn book_excess(&mut self, at: PurchaseIndex) {
        let details = self.purchase_details(at);
        let purchase = &details.purchase;
        let excess = purchase.excess(details.tally.units);
        if excess.cost.is_positive() {
            let why =
                format!("{} units beyond those included in {}", excess.units, purchase.reference);
            let owed = Balances::owed(excess.cost);
            self.post(Some(purchase.id), EntryKind::Usage, owed, Cause::Reason(why));
            self.emit(EventKind::UsageCharged, Subject::Purchase(Box::new(details)));
        }
    }
}
