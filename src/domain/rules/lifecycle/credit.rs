//! A credit subscription's lifecycle.

use crate::domain::calendar::Cycle;
use crate::domain::charge::Grant;
use crate::domain::credit::carryover::Origin;
use crate::domain::credit::plan::{Plan, Rollover};
use crate::domain::credit::subscription::{PendingChange, Subscription};
use crate::domain::credit::usage::CycleUsage;
use crate::domain::event::Subject;
use crate::domain::rules::prelude::*;

impl Decision<'_> {
    /// Crosses the running subscription's boundary, if it is now.
    pub(in crate::domain) fn cross_due_boundary(&mut self) {
        let due = self.account.subscription.filter(|it| it.cycle.end() <= self.now);
        let Some(Subscription { id, plan_id, cycle, pending_change, .. }) = due else { return };
        let mut plan = self.catalog.plan(plan_id);
        self.expire(id, plan.rollover_type, plan.bundle_rollover_type, "The cycle ended");

        let unpaid = self.account.has_unpaid_renewal(id);
        match pending_change {
            Some(PendingChange::Cancellation) => return self.end_subscription(),
            Some(PendingChange::Downgrade(target)) if !unpaid => {
                plan = self.catalog.plan(target);
                self.switch_plan(plan);
            }
            _ => {}
        }
        self.start_cycle(cycle.next(plan.billing_interval.period()));
        if !unpaid {
            self.renew(id, plan, plan.id != plan_id);
        }
    }

    pub(in crate::domain) fn start_cycle(&mut self, cycle: Cycle) {
        self.account.counters.cycle = CycleUsage::default();
        self.update_subscription(|subscription| subscription.cycle = cycle);
        self.wake_auto_top_up();
    }

    /// Grants the credit at once, and charges the fee with whatever is due.
    fn renew(&mut self, id: SubscriptionId, plan: &Plan, downgraded: bool) {
        let renewal = (!plan.is_free()).then(|| self.draft_renewal(id, plan));
        let cause = match &renewal {
            Some(charge) => Cause::Charge(charge.id),
            None => Cause::reason("A new cycle began"),
        };
        self.grant(id, plan, cause);
        if downgraded {
            self.emit_subscription(EventKind::SubscriptionDowngraded);
        }
        self.emit_subscription(EventKind::SubscriptionRenewed);
        match renewal {
            Some(charge) => self.collect(charge),
            None => {
                self.collect_due(id);
            }
        }
    }

    fn draft_renewal(&mut self, id: SubscriptionId, plan: &Plan) -> Charge {
        let grant = Grant { amount: self.grantable(plan), ..Grant::default() };
        let lines = vec![
            Line::new(LineKind::Fee, &plan.name, plan.period_amount),
            Line::new(LineKind::Usage, "Usage beyond what was included", self.account.due(id)),
        ];
        let draft =
            self.draft_charge(Some(id), ChargeKind::Renewal, Purpose::Renewal(grant), lines);
        Charge { period_start: Some(self.now), ..draft }
    }

    /// Withholds the grant at the first decline, and ends the subscription at the last.
    pub(in crate::domain) fn renewal_declined(&mut self, at: usize, is_first: bool, is_last: bool) {
        let subscription_id = self.account.charges[at].subscription_id;
        let Some(subscription) =
            self.account.subscription.filter(|it| Some(it.id) == subscription_id)
        else {
            return self.drop_renewal_after_the_end(at);
        };
        if is_first {
            self.withhold_grant(at, subscription.id);
        }
        if is_last || subscription.pending_change == Some(PendingChange::Cancellation) {
            self.end_subscription();
        }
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

    /// Ends the running subscription now: its credit expires, and its usage gets a last charge. Its
    /// open holds can still be settled.
    pub(super) fn end_subscription(&mut self) {
        let Some(running) = self.account.subscription else { return };
        let (id, now) = (running.id, self.now);
        self.expire(id, Rollover::None, Rollover::None, "The subscription ended");
        self.close_holds(|hold| !hold.is_open(now));
        self.end_carryovers(id);
        self.account.subscription = None;
        for at in 0..self.account.charges.len() {
            let charge = &self.account.charges[at];
            // One whose attempt is in flight may yet be paid, so it waits for its outcome.
            if charge.renews(id) && charge.is_overdue() && charge.in_flight.is_none() {
                self.drop_renewal(at);
            }
        }
        self.collect_last(id);

        let ended = Subscription { ended_at: Some(self.now), pending_change: None, ..running };
        self.effects.ended.push(ended);
        let details = self.account.details_of(ended, self.catalog, self.now);
        self.emit(EventKind::SubscriptionEnded, Subject::Subscription(Box::new(details)));
    }

    /// Fails a renewal. Its fee is dropped, and the customer owes what they spent of its grant.
    fn drop_renewal(&mut self, at: usize) {
        self.fail(at);
        let Charge { id, subscription_id, ref purpose, .. } = self.account.charges[at];
        if let Purpose::Renewal(grant) = purpose {
            let spent = Balances::owed(grant.outstanding());
            self.post(subscription_id, EntryKind::Withheld, spent, Cause::Charge(id));
        }
        self.reclassify_kept(id, |_| Some(Origin::Dropped(id)));
    }

    /// For an unpaid renewal whose retry succeeded after the ending. The customer is left having
    /// paid what they would owe had it been dropped: their usage, and what they spent of its grant.
    pub(in crate::domain) fn refund_dropped_fee(&mut self, charge: &Charge, grant: &Grant) {
        let unearned = (charge.amount - charge.covers).less(grant.outstanding().floor_cents());
        if let (true, Ok(at)) = (unearned.is_positive(), self.find_charge(charge.id)) {
            self.start_refund(at, unearned, Some("The subscription ended before this was paid"));
        }
    }

    /// For a renewal that was in flight when its subscription ended, and has now been declined.
    fn drop_renewal_after_the_end(&mut self, at: usize) {
        self.drop_renewal(at);
        if let Some(subscription) = self.account.charges[at].subscription_id {
            self.collect_last(subscription);
        }
    }
}
