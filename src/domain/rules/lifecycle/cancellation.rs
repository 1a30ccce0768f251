//! Cancelling, and taking back a cancellation or a pending change of plan.

use super::{Ending, Lifecycle};
use crate::domain::product::purchase::PurchaseDetails;
use crate::domain::rules::prelude::*;

const HAS_ENDED: &str = "This purchase has already ended";

impl Decision<'_> {
    /// Cancels for later; at once if asked to, or if nothing that is running was paid for.
    fn cancel(&mut self, plan: &dyn Lifecycle, immediately: bool, reason: Option<&str>) {
        let state = plan.state(self);
        if immediately || !state.has_period || self.account.has_unpaid_fee(state.id) {
            self.end(plan, Ending::CancelledNow(reason));
        } else if state.cancellation.is_none() {
            plan.schedule_cancellation(self, reason);
        }
    }

    /// Drops whatever is pending. The card may have been removed meanwhile.
    fn resume(&mut self, plan: &dyn Lifecycle) -> Result<(), Refusal> {
        if plan.state(self).needs_card_to_renew && !self.account.has_card() {
            return Err(Refusal::money(
                "card_required",
                "This plan needs a card to renew. Add one first",
            ));
        }
        plan.drop_pending(self);
        Ok(())
    }

    /// Cancels at the cycle's end; at once if asked to, or if the cycle was never paid for.
    pub fn cancel_subscription(&mut self, immediately: bool) -> Result<(), Refusal> {
        self.cancel(&self.running()?, immediately, None);
        Ok(())
    }

    /// Drops the pending change, if there is one.
    pub fn resume_subscription(&mut self) -> Result<(), Refusal> {
        self.resume(&self.running()?)
    }

    /// As [`Self::cancel_subscription`], but not before the plan's notice period is over.
    pub fn cancel_purchase(
        &mut self,
        id: SubscriptionId,
        immediately: bool,
        reason: Option<&str>,
    ) -> Result<PurchaseDetails, Refusal> {
        let refuse = |message| Refusal::unfit("not_cancellable", message);
        let at = self.running_purchase(Some(id)).ok_or_else(|| refuse(HAS_ENDED))?;
        if self.purchase(at).terms().is_one_time() && !immediately {
            return Err(refuse(
                "A one-time purchase has no period to end; ?immediate=true withdraws it",
            ));
        }
        self.cancel(&at, immediately, reason);
        Ok(self.purchase_details(at))
    }

    pub fn reactivate_purchase(&mut self, id: SubscriptionId) -> Result<PurchaseDetails, Refusal> {
        let refuse = |message| Refusal::unfit("not_reactivatable", message);
        let at = self.running_purchase(Some(id)).ok_or_else(|| refuse(HAS_ENDED))?;
        if self.purchase(at).cancellation.is_none() {
            return Err(refuse("This purchase is not waiting to be cancelled"));
        }
        self.keep_plan(id)
    }

    /// Drops whatever is pending: a change of plan or a cancellation.
    pub fn keep_plan(&mut self, id: SubscriptionId) -> Result<PurchaseDetails, Refusal> {
        let ended = || Refusal::conflict("purchase_ended", HAS_ENDED);
        let at = self.running_purchase(Some(id)).ok_or_else(ended)?;
        self.resume(&at)?;
        Ok(self.purchase_details(at))
    }
}
