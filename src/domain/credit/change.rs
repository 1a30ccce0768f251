//! Starting a subscription, changing its plan, and scheduling or dropping its cancellation.

use super::plan::{Plan, UpgradeCycle};
use super::subscription::{PendingChange, Subscription};
use crate::domain::calendar::Cycle;
use crate::domain::decision::Decision;
use crate::domain::event::EventKind;
use crate::domain::ids::{ChargeId, SubscriptionId};
use crate::domain::ledger::Cause;
use crate::domain::money::Amount;
use crate::domain::refusal::Refusal;

/// What subscribing to a plan means for a customer.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PlanChange {
    Start,
    /// Now, for the full fee. With `restarts`, a new cycle begins too.
    Upgrade {
        restarts: bool,
    },
    /// At the boundary, with no charge now.
    Downgrade,
    /// Their own plan again, which drops what was pending.
    Stay,
}

impl Decision<'_> {
    pub fn plan_change(&self, target: &Plan) -> Result<PlanChange, Refusal> {
        let current = self.account.subscription;
        if let Some(subscription) = current.filter(|it| it.plan_id == target.id) {
            let message = "The customer is already on this plan";
            let pending = subscription.pending_change.map(|_| PlanChange::Stay);
            return pending.ok_or_else(|| Refusal::conflict("already_subscribed", message));
        }
        if target.deleted_at.is_some() {
            return Err(Refusal::conflict("plan_deleted", "This plan is no longer offered"));
        }
        let Some(current) = current.map(|it| self.catalog.plan(it.plan_id)) else {
            return Ok(PlanChange::Start);
        };
        let (from, to) = (current.billing_interval.period(), target.billing_interval.period());
        // Going from a paid year to a dearer month at once would forfeit the rest of the year.
        let forfeits_time = !current.is_free() && to.is_shorter_than(from);
        if target.period_amount <= current.period_amount || forfeits_time {
            return Ok(PlanChange::Downgrade);
        }
        Ok(PlanChange::Upgrade {
            restarts: from != to || target.upgrade_cycle == UpgradeCycle::Restart,
        })
    }

    /// Puts the customer on a free plan. Paid ones go through a checkout.
    pub fn subscribe_free(&mut self, plan: &Plan) -> Result<(), Refusal> {
        if !plan.is_free() {
            let cause = "must be a free plan; a paid one needs a checkout session";
            return Err(Refusal::invalid("plan_id", cause));
        }
        self.change_plan(plan, None)
    }

    /// Carries out [`Self::plan_change`]. `charge` has paid for it, if it costs anything.
    pub(super) fn change_plan(
        &mut self,
        plan: &Plan,
        charge: Option<ChargeId>,
    ) -> Result<(), Refusal> {
        let cause = charge.map_or_else(|| Cause::reason("The subscription began"), Cause::Charge);
        match self.plan_change(plan)? {
            PlanChange::Start => self.start_subscription(plan, cause),
            PlanChange::Upgrade { restarts } => {
                self.upgrade(self.running()?.id, plan, restarts, cause)
            }
            PlanChange::Downgrade => self.set_pending(Some(PendingChange::Downgrade(plan.id))),
            PlanChange::Stay => self.set_pending(None),
        }
        Ok(())
    }

    fn start_subscription(&mut self, plan: &Plan, cause: Cause) {
        let id = self.new_id();
        self.account.subscription = Some(Subscription {
            id,
            customer_id: self.account.id(),
            plan_id: plan.id,
            cycle: Cycle::first(self.now, plan.billing_interval.period()),
            pending_change: None,
            last_grant: Amount::ZERO,
            auto_top_up_bundle_id: plan.default_auto_top_up_bundle_id,
            auto_top_up_threshold: Amount::ZERO,
            auto_top_up_resting: false,
            started_at: self.now,
            ended_at: None,
        });
        self.grant(id, plan, cause);
        self.announce_subscription(EventKind::SubscriptionCreated);
    }

    fn upgrade(&mut self, id: SubscriptionId, plan: &Plan, restarts: bool, cause: Cause) {
        self.switch_plan(plan);
        if restarts {
            self.start_cycle(Cycle::first(self.now, plan.billing_interval.period()));
        }
        self.grant(id, plan, cause);
        self.announce_subscription(EventKind::SubscriptionUpgraded);
    }

    pub(super) fn switch_plan(&mut self, plan: &Plan) {
        self.carry_open_holds();
        let catalog = self.catalog;
        self.update_subscription(|subscription| {
            let was_on = subscription.auto_top_up_bundle(catalog).is_some();
            subscription.auto_top_up_bundle_id =
                plan.default_auto_top_up_bundle_id.filter(|_| was_on);
            subscription.plan_id = plan.id;
            subscription.pending_change = None;
        });
    }

    fn set_pending(&mut self, change: Option<PendingChange>) {
        if self.account.subscription.is_some_and(|it| it.pending_change != change) {
            self.update_subscription(|subscription| subscription.pending_change = change);
            self.announce_subscription(match change {
                Some(_) => EventKind::ChangeScheduled,
                None => EventKind::ChangeDropped,
            });
        }
    }

    /// Cancels at the boundary; at once if asked to, or if the running cycle was never paid for.
    pub fn cancel_subscription(&mut self, immediately: bool) -> Result<(), Refusal> {
        let id = self.running()?.id;
        if immediately || self.account.has_unpaid_renewal(id) {
            self.end_subscription();
        } else {
            self.set_pending(Some(PendingChange::Cancellation));
        }
        Ok(())
    }

    /// Drops the pending change, if there is one.
    pub fn resume_subscription(&mut self) -> Result<(), Refusal> {
        let plan = self.running()?.plan_id;
        if !self.catalog.plan(plan).is_free() {
            self.require_card()?;
        }
        self.set_pending(None);
        Ok(())
    }
}
