//! Cancelling a purchase, and taking that back.

use chrono::Duration;

use super::purchase::{Cancellation, PurchaseStanding};
use crate::domain::decision::Decision;
use crate::domain::event::EventKind;
use crate::domain::ids::SubscriptionId;
use crate::domain::refusal::Refusal;

impl Decision<'_> {
    /// Cancels at the period's end or after the notice; at once if asked to, or if nothing that
    /// is running was paid for.
    pub fn cancel_purchase(
        &mut self,
        id: SubscriptionId,
        immediately: bool,
        reason: Option<&str>,
    ) -> Result<PurchaseStanding, Refusal> {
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
                self.announce_purchase(EventKind::PurchaseCancellationScheduled, at);
            }
        }
        Ok(self.purchase_standing(at))
    }

    pub fn reactivate_purchase(&mut self, id: SubscriptionId) -> Result<PurchaseStanding, Refusal> {
        let refuse = |message| Refusal::unfit("not_reactivatable", message);
        let at = self.running_purchase(Some(id));
        let at = at.ok_or_else(|| refuse("This purchase has already ended"))?;
        if self.purchase(at).cancellation.is_none() {
            return Err(refuse("This purchase is not waiting to be cancelled"));
        }
        self.require_card_to_go_on(at)?;
        self.drop_cancellation(at);
        Ok(self.purchase_standing(at))
    }

    /// Drops whatever is pending: a change of plan or a cancellation.
    pub fn keep_plan(&mut self, id: SubscriptionId) -> Result<PurchaseStanding, Refusal> {
        let ended = || Refusal::conflict("purchase_ended", "This purchase has already ended");
        let at = self.running_purchase(Some(id)).ok_or_else(ended)?;
        self.require_card_to_go_on(at)?;
        self.set_pending_change(at, None);
        Ok(self.purchase_standing(at))
    }

    /// A trial may go on without one, and is suspended at its end.
    fn require_card_to_go_on(&self, at: usize) -> Result<(), Refusal> {
        let purchase = self.purchase(at);
        let is_billed = purchase.span.is_some() && !purchase.is_in_trial();
        if is_billed && self.needs_card_for(&purchase.offer) { self.require_card() } else { Ok(()) }
    }

    /// A period that the cancellation had cut short grows back, and the rest of its fee is charged.
    pub(super) fn drop_cancellation(&mut self, at: usize) {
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
        self.announce_purchase(EventKind::PurchaseReactivated, at);
        self.bill_extra(at, rest);
    }
}
