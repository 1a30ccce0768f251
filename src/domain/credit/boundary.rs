//! The end of a cycle, and the renewal that follows it.

use super::carryover::Origin;
use super::plan::{Plan, Rollover};
use super::subscription::{PendingChange, Subscription};
use super::usage::CycleUsage;
use crate::domain::calendar::Cycle;
use crate::domain::charge::{Charge, ChargeKind, Grant, Line, LineKind, Purpose};
use crate::domain::decision::Decision;
use crate::domain::event::EventKind;
use crate::domain::ids::SubscriptionId;
use crate::domain::ledger::{Balances, Cause, EntryKind};
use crate::domain::money::Amount;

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

    pub(super) fn start_cycle(&mut self, cycle: Cycle) {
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
            self.announce_subscription(EventKind::SubscriptionDowngraded);
        }
        self.announce_subscription(EventKind::SubscriptionRenewed);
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

    fn grantable(&self, plan: &Plan) -> Amount {
        plan.included_credit.fitting_on(self.account.balances.cycle)
    }

    pub(super) fn grant(&mut self, id: SubscriptionId, plan: &Plan, cause: Cause) {
        let amount = self.grantable(plan);
        self.update_subscription(|subscription| subscription.last_grant = amount);
        self.post(Some(id), EntryKind::Grant, Balances::cycle(amount), cause);
    }

    /// Expires each kind of credit that does not roll over, except what open holds count on.
    pub(super) fn expire(
        &mut self,
        id: SubscriptionId,
        cycle: Rollover,
        bundle: Rollover,
        why: &str,
    ) {
        self.carry_open_holds();
        let free = self.account.free_credit();
        let (on_cycle, rest) = self.account.claimed(id, self.now).split_at(free.cycle);
        let mut expired = Balances::default();
        if cycle == Rollover::None {
            expired.cycle = on_cycle - free.cycle;
            let mut to_keep = on_cycle;
            for (origin, amount) in self.lapse_grants(id, free.cycle) {
                let kept;
                (kept, to_keep) = to_keep.split_at(amount);
                self.keep(id, origin, kept);
            }
        }
        if bundle == Rollover::None {
            let kept = rest.min(free.bundle);
            expired.bundle = kept - free.bundle;
            self.keep(id, Origin::Bundle, kept);
        }
        self.post(Some(id), EntryKind::Expiry, expired, Cause::reason(why));
    }

    /// Should a renewal in flight be declined, the customer does not owe for what they lost of its
    /// grant. Answers with what the expiring `credit` is made of, the part that is paid for first.
    fn lapse_grants(&mut self, id: SubscriptionId, mut credit: Amount) -> Vec<(Origin, Amount)> {
        let mut parts = Vec::new();
        for charge in self.account.charges.iter_mut().rev() {
            let undecided = charge.renews(id) && charge.is_open() && !charge.is_overdue();
            if let (true, Purpose::Renewal(grant)) = (undecided, &mut charge.purpose) {
                let lapsed;
                (lapsed, credit) = credit.split_at(grant.outstanding());
                grant.lapsed += lapsed;
                parts.push((Origin::Lapsed(charge.id), lapsed));
            }
        }
        parts.push((Origin::Cycle, credit));
        parts.reverse();
        parts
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

    /// Takes back what is unspent of a renewal's grant, except what open holds count on.
    fn withhold_grant(&mut self, at: usize, subscription: SubscriptionId) {
        self.carry_open_holds();
        let free = self.account.free_credit().cycle;
        let claimed = self.account.claimed(subscription, self.now);
        let Charge { id, purpose: Purpose::Renewal(ref mut grant), .. } = self.account.charges[at]
        else {
            return;
        };
        let unspent = grant.outstanding().min(free);
        let (kept, withheld) = unspent.split_at(claimed.less(free - unspent));
        grant.lapsed += kept;
        grant.withheld = withheld;
        self.keep(subscription, Origin::Withheld(id), kept);
        let change = Balances::cycle(-withheld);
        self.post(Some(subscription), EntryKind::Withheld, change, Cause::Charge(id));
    }

    /// Returns what was withheld to the cycle that is running now.
    pub(in crate::domain) fn release_grant(&mut self, charge: &Charge, grant: &Grant) {
        let Charge { id, subscription_id, first_declined_at, .. } = *charge;
        if self.is_running(subscription_id) {
            let change = Balances::cycle(grant.withheld.fitting_on(self.account.balances.cycle));
            self.post(subscription_id, EntryKind::Released, change, Cause::Charge(id));
            self.reclassify_kept(id, |was| (was == Origin::Lapsed(id)).then_some(Origin::Cycle));
        } else if first_declined_at.is_some() {
            self.refund_dropped_fee(charge, grant);
            self.reclassify_kept(id, |_| Some(Origin::Dropped(id)));
        } else {
            self.reclassify_kept(id, |_| Some(Origin::Cycle));
        }
    }
}
