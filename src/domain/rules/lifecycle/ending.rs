//! An ending: the service stops, an unpaid fee is dropped, and usage gets a last charge.

use super::Lifecycle;
use crate::domain::rules::prelude::*;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::domain::rules) enum Ending<'r> {
    /// Its scheduled cancellation has come.
    Cancelled,
    /// Cancelled as of now. A reason replaces any that was given before.
    CancelledNow(Option<&'r str>),
    /// It did not renew, or its access expired.
    RanOut,
    /// Another plan of the product takes over.
    Replaced,
}

impl Decision<'_> {
    pub(in crate::domain::rules) fn end(&mut self, plan: &dyn Lifecycle, ending: Ending<'_>) {
        let state = plan.state(self);
        plan.stop(self, ending);
        self.drop_unpaid_fees(state.id);
        plan.finish(self, &|decision| match ending {
            // What is too small to charge goes to the new purchase, once there is one.
            Ending::Replaced => decision.collect_all_due(state.id, &state.usage_purpose),
            _ => decision.collect_last(state.id, &state.usage_purpose),
        });
    }

    /// Ends what a charge paid for: its own plan, or the purchase that took over its unused share.
    pub(in crate::domain) fn end_paid_for(&mut self, charge: &Charge, reason: &str) {
        let funded = self.find_purchase(|it| it.funding.iter().any(|it| it.charge_id == charge.id));
        let id = funded.map(|at| self.purchase(at).id).or(charge.subscription_id);
        if let Some(plan) = self.running_plan(id) {
            self.end(plan.as_ref(), Ending::CancelledNow(Some(reason)));
        }
    }

    pub(super) fn end_all(&mut self, reason: &str) {
        for plan in self.running_plans() {
            self.end(plan.as_ref(), Ending::CancelledNow(Some(reason)));
        }
    }
}
