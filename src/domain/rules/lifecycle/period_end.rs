//! A period's end: change plan, end, end a trial, or renew.

use super::{Ending, Lifecycle};
use crate::domain::rules::prelude::*;

impl Decision<'_> {
    /// Ends each period that is over now.
    pub(in crate::domain) fn end_due_periods(&mut self) {
        for plan in self.running_plans() {
            plan.warn_if_due(self);
            self.end_period_if_due(plan.as_ref());
        }
    }

    fn end_period_if_due(&mut self, plan: &dyn Lifecycle) {
        let (state, now) = (plan.state(self), self.now);
        if state.boundary.is_none_or(|boundary| boundary > now) {
            return;
        }
        plan.expire_credit(self);
        // A change of plan would drop the unpaid fee, so it waits until that is paid. One for which
        // notice was given comes when that is over, as a cancellation does.
        let may_change =
            state.change_at.map_or(!self.account.has_unpaid_fee(state.id), |at| at <= now);
        if state.has_pending_change && may_change {
            plan.apply_pending_change(self);
        } else if state.cancellation.is_some_and(|it| it.effective_at <= now) {
            self.end(plan, Ending::Cancelled);
        } else if state.runs_out_at.is_some_and(|end| end <= now) {
            self.end(plan, Ending::RanOut);
        } else if state.is_in_trial {
            plan.end_trial(self);
        } else {
            plan.renew(self);
        }
    }
}
