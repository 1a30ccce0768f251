//! The lifecycle's hook for a credit plan: live terms, and credit that is granted in advance.

use super::plan_change::{ChangePolicy, Fee};
use super::{Ending, Lifecycle, PlanState};
use crate::domain::calendar::Cycle;
use crate::domain::charge::Grant;
use crate::domain::credit::plan::{Plan, Rollover};
use crate::domain::credit::subscription::{PendingChange, Subscription};
use crate::domain::credit::usage::CycleUsage;
use crate::domain::event::Subject;
use crate::domain::product::purchase::Cancellation;
use crate::domain::rules::prelude::*;

/// `self` is a copy of the running subscription from just before the rule began.
impl Lifecycle for Subscription {
    fn state(&self, decision: &Decision<'_>) -> PlanState {
        let plan = decision.catalog.plan(self.plan_id);
        // When it was asked for is not recorded. It was no earlier than the cycle's start.
        let cancellation =
            (self.pending_change == Some(PendingChange::Cancellation)).then(|| Cancellation {
                asked_at: self.cycle.start(),
                effective_at: self.cycle.end(),
                reason: None,
            });
        PlanState {
            id: self.id,
            boundary: Some(self.cycle.end()),
            has_period: true,
            is_in_trial: false,
            runs_out_at: None,
            cancellation,
            has_pending_change: matches!(self.pending_change, Some(PendingChange::Downgrade(_))),
            change_at: None,
            notice_days: 0,
            needs_card_to_renew: !plan.is_free(),
            fee: Fee::of_plan(plan),
            change_policy: ChangePolicy::UpgradesNow,
            usage_purpose: Purpose::Overage,
        }
    }

    fn expire_credit(&self, decision: &mut Decision<'_>) {
        let plan = decision.catalog.plan(self.plan_id);
        decision.expire(self.id, plan.rollover_type, plan.bundle_rollover_type, "The cycle ended");
    }

    fn renew(&self, decision: &mut Decision<'_>) {
        decision.renew_subscription(self, decision.catalog.plan(self.plan_id));
    }

    fn apply_pending_change(&self, decision: &mut Decision<'_>) {
        if let Some(PendingChange::Downgrade(target)) = self.pending_change {
            let plan = decision.catalog.plan(target);
            decision.switch_plan(plan);
            decision.renew_subscription(self, plan);
        }
    }

    fn schedule_cancellation(&self, decision: &mut Decision<'_>, _: Option<&str>) {
        decision.set_pending(Some(PendingChange::Cancellation));
    }

    fn drop_pending(&self, decision: &mut Decision<'_>) {
        decision.set_pending(None);
    }

    fn withhold(&self, decision: &mut Decision<'_>, fee: ChargeIndex) {
        decision.withhold_grant(fee, self.id);
    }

    /// Its credit expires. Its open holds can still be settled.
    fn stop(&self, decision: &mut Decision<'_>, _: Ending<'_>) {
        let now = decision.now;
        decision.expire(self.id, Rollover::None, Rollover::None, "The subscription ended");
        decision.close_holds(|hold| !hold.is_open(now));
        decision.end_carryovers(self.id);
        decision.account.subscription = None;
    }

    /// The event shows what is owed after the last charge.
    fn finish(&self, decision: &mut Decision<'_>, collect: &dyn Fn(&mut Decision<'_>)) {
        collect(decision);
        let ended = Self { ended_at: Some(decision.now), pending_change: None, ..*self };
        decision.effects.ended.push(ended);
        let details = decision.account.details_of(ended, decision.catalog, decision.now);
        decision.emit(EventKind::SubscriptionEnded, Subject::Subscription(Box::new(details)));
    }
}

impl Decision<'_> {
    /// Begins the next cycle on `plan`: grants its credit at once, and charges its fee with whatever
    /// is due. While an earlier fee is unpaid, the cycle gets neither.
    fn renew_subscription(&mut self, old: &Subscription, plan: &Plan) {
        self.start_cycle(old.cycle.next(plan.billing_interval.period()));
        if self.account.has_unpaid_fee(old.id) {
            return self.emit_subscription(EventKind::SubscriptionUpdated);
        }
        let renewal = (!plan.is_free()).then(|| self.draft_renewal(old.id, plan));
        let charge = renewal.as_ref().map(|charge| Cause::Charge(charge.id));
        self.grant(old.id, plan, charge.unwrap_or_else(|| Cause::reason("A new cycle began")));
        if plan.id != old.plan_id {
            self.emit_subscription(EventKind::SubscriptionDowngraded);
        }
        self.emit_subscription(EventKind::SubscriptionRenewed);
        match renewal {
            Some(charge) => self.collect(charge),
            None => {
                self.collect_due(old.id, &Purpose::Overage);
            }
        }
    }

    fn draft_renewal(&mut self, id: SubscriptionId, plan: &Plan) -> Charge {
        let grant = Grant { amount: self.grantable(plan), ..Grant::default() };
        let fee = Line::new(LineKind::Fee, &plan.name, plan.period_amount);
        let lines = vec![fee, Line::usage(self.account.due(id))];
        let quote = price(Sale::new(ChargeKind::Renewal, Some(id), lines)).quote;
        Charge { period_start: Some(self.now), ..self.draft_charge(quote, Purpose::Renewal(grant)) }
    }

    pub(in crate::domain) fn start_cycle(&mut self, cycle: Cycle) {
        self.account.counters.cycle = CycleUsage::default();
        self.update_subscription(|subscription| subscription.cycle = cycle);
        self.wake_auto_top_up();
    }

    pub(in crate::domain) fn switch_plan(&mut self, plan: &Plan) {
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

    pub(in crate::domain) fn set_pending(&mut self, change: Option<PendingChange>) {
        if self.account.subscription.is_some_and(|it| it.pending_change != change) {
            self.update_subscription(|subscription| subscription.pending_change = change);
            self.emit_subscription(match change {
                Some(_) => EventKind::ChangeScheduled,
                None => EventKind::ChangeDropped,
            });
        }
    }
}
