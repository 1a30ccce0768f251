//! The lifecycle's hook for a product's plan: frozen terms, trials, and a notice period.

use super::plan_change::{ChangePolicy, Fee};
use super::{Ending, Lifecycle, PlanState};
use crate::domain::product::allowance::Tally;
use crate::domain::product::purchase::{Cancellation, PurchaseStatus, Span};
use crate::domain::product::terms::ProrationMethod;
use crate::domain::rules::prelude::*;

impl Lifecycle for PurchaseIndex {
    fn state(&self, decision: &Decision<'_>) -> PlanState {
        let purchase = decision.purchase(*self);
        // A trial may go on without a card, and is suspended at its end.
        let is_billed = purchase.span.is_some_and(|span| !span.is_trial);
        PlanState {
            id: purchase.id,
            boundary: purchase.boundary(),
            has_period: purchase.span.is_some(),
            is_in_trial: purchase.is_in_trial(),
            runs_out_at: purchase.runs_out_at(),
            cancellation: purchase.cancellation.clone(),
            has_pending_change: purchase.pending_change.is_some(),
            change_at: purchase.change_at,
            notice_days: purchase.notice_days(),
            needs_card_to_renew: is_billed && decision.needs_card_for(&purchase.offer),
            fee: Fee::of_offer(&purchase.offer),
            change_policy: match purchase.terms().proration {
                _ if !is_billed || purchase.offer.fee.is_zero() => ChangePolicy::NoFee,
                ProrationMethod::Proportional => ChangePolicy::Prorated,
                ProrationMethod::Full => ChangePolicy::UpgradesNow,
                ProrationMethod::None => ChangePolicy::AtPeriodEnd,
            },
            usage_purpose: Purpose::PurchaseUsage(purchase.offer.item),
        }
    }

    fn warn_if_due(&self, decision: &mut Decision<'_>) {
        let purchase = decision.purchase(*self).clone();
        if purchase.remind_at.is_some() && purchase.due_at() <= Some(decision.now) {
            decision.purchase_mut(*self).remind_at = None;
            decision.warn_of_trial_end(*self);
        }
    }

    fn renew(&self, decision: &mut Decision<'_>) {
        let at = *self;
        let Some(Span { cycle, .. }) = decision.purchase(at).span else { return };
        decision.book_excess(at);
        decision.close_period(at);
        decision.note_unpaid_use(at);
        let purchase = decision.purchase(at);
        let unused = purchase.included_left(&decision.account.tally(purchase.id));
        let carried = unused.filter(|_| purchase.terms().rollover_unused_units).unwrap_or(0);
        decision.start_span(at, Span { carried, ..Span::of(cycle.next(cycle.period)) });
        decision.emit_purchase(EventKind::PurchaseRenewed, at);
        decision.bill_period(at, Amount::ZERO);
    }

    fn end_trial(&self, decision: &mut Decision<'_>) {
        let at = *self;
        decision.close_period(at);
        if decision.needs_card_for(&decision.purchase(at).offer) && !decision.account.has_card() {
            let purchase = decision.purchase_mut(at);
            purchase.status = PurchaseStatus::Suspended;
            purchase.span = None;
            return decision.emit_purchase(EventKind::PurchaseSuspended, at);
        }
        decision.begin_billing(at, EventKind::PurchaseTrialConverted);
        decision.bill_first_period(at);
    }

    fn apply_pending_change(&self, decision: &mut Decision<'_>) {
        if let Some(offer) = decision.purchase(*self).pending_change.clone() {
            let at = decision.start_purchase(&offer, Some(*self));
            decision.emit_start(at, true);
            decision.bill_first_period(at);
        }
    }

    /// For the period's end, or for the end of the notice period if that is later.
    fn schedule_cancellation(&self, decision: &mut Decision<'_>, reason: Option<&str>) {
        let now = decision.now;
        let purchase = decision.purchase_mut(*self);
        let (effective_at, reason) = (purchase.can_leave_at(now), reason.map(String::from));
        purchase.cancellation = Some(Cancellation { asked_at: now, effective_at, reason });
        (purchase.pending_change, purchase.change_at) = (None, None);
        decision.emit_purchase(EventKind::PurchaseCancellationScheduled, *self);
    }

    fn drop_pending(&self, decision: &mut Decision<'_>) {
        decision.set_pending_change(*self, None);
    }

    fn stop(&self, decision: &mut Decision<'_>, ending: Ending<'_>) {
        let (at, now) = (*self, decision.now);
        if let Ending::CancelledNow(reason) = ending {
            let cancellation = &mut decision.purchase_mut(at).cancellation;
            let reason = reason.map(String::from).or(cancellation.take().and_then(|it| it.reason));
            *cancellation = Some(Cancellation { asked_at: now, effective_at: now, reason });
        }
        decision.book_excess(at);
        decision.close_period(at);
        decision.note_unpaid_use(at);
        let id = decision.purchase(at).id;
        let tally = decision.account.tally(id);
        decision.record_plan_history(at, tally, ending);
        decision.remember_access_end(at);
        decision.settle_deferred_fee(at);
        decision.account.set_tally(id, Tally::default());
        let purchase = decision.purchase_mut(at);
        purchase.status = match ending {
            Ending::Cancelled | Ending::CancelledNow(_) => PurchaseStatus::Cancelled,
            Ending::RanOut | Ending::Replaced => PurchaseStatus::Expired,
        };
        purchase.ended_at = Some(now);
        purchase.last_tally = Some(tally);
        (purchase.pending_change, purchase.change_at) = (None, None);
        purchase.remind_at = None;
    }

    fn finish(&self, decision: &mut Decision<'_>, collect: &dyn Fn(&mut Decision<'_>)) {
        let event = match decision.purchase(*self).status {
            PurchaseStatus::Cancelled => EventKind::PurchaseCancelled,
            _ => EventKind::PurchaseExpired,
        };
        decision.emit_purchase(event, *self);
        collect(decision);
    }
}

impl Decision<'_> {
    /// Keeps what a later purchase of the same plan has to know, so that leaving resets no limit.
    fn record_plan_history(&mut self, at: PurchaseIndex, tally: Tally, ending: Ending<'_>) {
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
}
