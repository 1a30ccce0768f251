//! One lifecycle for a subscription to a credit plan and a purchase of a product's plan.
//!
//! Each file named after an event decides that event for both kinds. [`Lifecycle`] is the hook for what
//! differs, and `credit.rs` and `product.rs` implement it.

mod cancellation;
mod credit;
mod customer;
mod ending;
mod period_end;
mod plan_change;
mod product;
mod purchase_periods;
mod unpaid_fee;
mod unpaid_use;

pub(super) use ending::Ending;
use plan_change::{ChangePolicy, Fee};

use crate::domain::calendar::Time;
use crate::domain::product::purchase::Cancellation;
use crate::domain::rules::prelude::*;

/// What the shared rules need to know of a running subscription or purchase.
pub(super) struct PlanState {
    id: SubscriptionId,
    /// When the period ends or, with no period, when access does.
    boundary: Option<Time>,
    /// False for a one-time purchase, and while suspended.
    has_period: bool,
    is_in_trial: bool,
    /// When it ends if nobody cancels it.
    runs_out_at: Option<Time>,
    cancellation: Option<Cancellation>,
    has_pending_change: bool,
    /// When that takes effect, if it waits for the notice period.
    change_at: Option<Time>,
    notice_days: u32,
    needs_card_to_renew: bool,
    fee: Fee,
    change_policy: ChangePolicy,
    /// What a charge for its usage alone is for.
    usage_purpose: Purpose,
}

/// What differs between the two kinds of plan. Each method carries out what a shared rule has decided.
pub(super) trait Lifecycle {
    fn state(&self, decision: &Decision<'_>) -> PlanState;

    /// Warns the merchant that a trial's end is near.
    fn warn_if_due(&self, _: &mut Decision<'_>) {}

    /// Expires the credit that does not roll over, whatever follows the boundary.
    fn expire_credit(&self, _: &mut Decision<'_>) {}

    fn renew(&self, decision: &mut Decision<'_>);

    fn end_trial(&self, decision: &mut Decision<'_>) {
        self.renew(decision);
    }

    /// Begins the next period on the plan that was waiting.
    fn apply_pending_change(&self, decision: &mut Decision<'_>);

    fn schedule_cancellation(&self, decision: &mut Decision<'_>, reason: Option<&str>);

    /// Drops a pending change of plan or cancellation.
    fn drop_pending(&self, decision: &mut Decision<'_>);

    /// Takes back what `fee` gave in advance, now that it is declined.
    fn withhold(&self, _: &mut Decision<'_>, _fee: ChargeIndex) {}

    /// Stops the service and books the last period's usage.
    fn stop(&self, decision: &mut Decision<'_>, ending: Ending<'_>);

    /// Emits the end, and calls `collect` for the last charge. The dialects differ in which is first.
    fn finish(&self, decision: &mut Decision<'_>, collect: &dyn Fn(&mut Decision<'_>));
}

impl Decision<'_> {
    /// The subscription, and then the purchases, oldest first.
    fn running_plans(&self) -> Vec<Box<dyn Lifecycle>> {
        let subscription = self.account.subscription.map(|it| Box::new(it) as Box<dyn Lifecycle>);
        let purchases =
            self.account.purchase_indexes().filter(|at| self.purchase(*at).is_running());
        subscription.into_iter().chain(purchases.map(|at| Box::new(at) as _)).collect()
    }

    fn running_plan(&self, id: Option<SubscriptionId>) -> Option<Box<dyn Lifecycle>> {
        self.running_plans().into_iter().find(|plan| Some(plan.state(self).id) == id)
    }
}
