//! A purchase's trial and periods.

use super::product::Ending;
use crate::domain::calendar::Cycle;
use crate::domain::event::Subject;
use crate::domain::product::purchase::{PurchaseStatus, Span};
use crate::domain::rules::prelude::*;

impl Decision<'_> {
    /// Does what is due now for each purchase.
    pub(in crate::domain) fn cross_purchase_boundaries(&mut self) {
        for at in 0..self.account.purchases.len() {
            let purchase = self.purchase(at).clone();
            if purchase.due_at().is_none_or(|due| due > self.now) {
                continue;
            }
            if purchase.remind_at.is_some() {
                self.purchase_mut(at).remind_at = None;
                if purchase.renews_at().is_some() {
                    self.emit_purchase(EventKind::PurchaseTrialEnding, at);
                }
            }
            if purchase.boundary().is_some_and(|boundary| boundary <= self.now) {
                self.cross_purchase_boundary(at);
            }
        }
    }

    fn cross_purchase_boundary(&mut self, at: usize) {
        let purchase = self.purchase(at).clone();
        let may_change = !self.account.has_unpaid_fee(purchase.id);
        if let Some(offer) = purchase.pending_change.as_ref().filter(|_| may_change) {
            return self.carry_out_change(at, offer);
        }
        let goes_on = purchase.ends_at().is_none_or(|end| end > self.now);
        match purchase.span.filter(|_| goes_on) {
            Some(span) if span.is_trial => self.end_trial(at),
            Some(span) => self.renew_purchase(at, span),
            None if purchase
                .cancellation
                .as_ref()
                .is_some_and(|it| it.effective_at <= self.now) =>
            {
                self.end_purchase(at, Ending::Cancelled);
            }
            None => self.end_purchase(at, Ending::RanOut),
        }
    }

    fn end_trial(&mut self, at: usize) {
        self.close_period(at);
        if self.needs_card_for(&self.purchase(at).offer) && !self.account.has_card() {
            let purchase = self.purchase_mut(at);
            purchase.status = PurchaseStatus::Suspended;
            purchase.span = None;
            return self.emit_purchase(EventKind::PurchaseSuspended, at);
        }
        self.begin_billing(at, EventKind::PurchaseTrialConverted);
        self.bill_first_period(at);
    }

    /// Anchors the periods of a purchase that was on trial or suspended at this instant.
    pub(in crate::domain) fn begin_billing(&mut self, at: usize, event: EventKind) {
        let Some(period) = self.purchase(at).terms().period() else { return };
        self.purchase_mut(at).status = PurchaseStatus::Active;
        self.start_span(at, Span::of(Cycle::first(self.now, period)));
        self.emit_purchase(event, at);
    }

    /// Starts the periods of purchases that were waiting for a card.
    pub(in crate::domain) fn resume_suspended_purchases(&mut self) {
        for at in 0..self.account.purchases.len() {
            if self.purchase(at).status == PurchaseStatus::Suspended {
                self.begin_billing(at, EventKind::PurchaseActivated);
                self.bill_first_period(at);
            }
        }
    }

    fn renew_purchase(&mut self, at: usize, span: Span) {
        self.book_excess(at);
        self.close_period(at);
        let purchase = self.purchase(at);
        let unused = purchase.included_left(&self.account.tally(purchase.id));
        let carried = unused.filter(|_| purchase.terms().rollover_unused_units).unwrap_or(0);
        self.start_span(at, Span { carried, ..Span::of(span.cycle.next(span.cycle.period)) });
        self.emit_purchase(EventKind::PurchaseRenewed, at);
        self.bill_period(at, Amount::ZERO);
    }

    fn start_span(&mut self, at: usize, span: Span) {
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
    pub(super) fn book_excess(&mut self, at: usize) {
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
