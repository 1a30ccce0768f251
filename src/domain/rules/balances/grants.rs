//! A credit plan's included credit: granting it, expiring it, and withholding it while a fee is unpaid.

use crate::domain::charge::Grant;
use crate::domain::credit::carryover::Origin;
use crate::domain::credit::plan::{Plan, Rollover};
use crate::domain::rules::prelude::*;

impl Decision<'_> {
    pub(in crate::domain) fn grantable(&self, plan: &Plan) -> Amount {
        plan.included_credit.fitting_on(self.account.balances.cycle)
    }

    pub(in crate::domain) fn grant(&mut self, id: SubscriptionId, plan: &Plan, cause: Cause) {
        let amount = self.grantable(plan);
        self.update_subscription(|subscription| subscription.last_grant = amount);
        self.post(Some(id), EntryKind::Grant, Balances::cycle(amount), cause);
    }

    /// Expires each kind of credit that does not roll over, except what open holds count on.
    pub(in crate::domain) fn expire(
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
    /// grant. Returns what the expiring `credit` is made of, the part that is paid for first.
    fn lapse_grants(&mut self, id: SubscriptionId, mut credit: Amount) -> Vec<(Origin, Amount)> {
        let mut parts = Vec::new();
        for charge in self.account.charges.iter_mut().rev() {
            let undecided = charge.is_fee_of(id) && charge.is_open() && !charge.is_overdue();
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

    /// Takes back what is unspent of a renewal's grant, except what open holds count on.
    pub(in crate::domain) fn withhold_grant(
        &mut self,
        at: ChargeIndex,
        subscription: SubscriptionId,
    ) {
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

    /// When a renewal's fee is dropped, the customer owes what they spent of its grant.
    pub(in crate::domain) fn owe_spent_grant(&mut self, fee: ChargeIndex) {
        let Charge { id, subscription_id, ref purpose, .. } = self.account.charges[fee];
        if let Purpose::Renewal(grant) = purpose {
            let spent = Balances::owed(grant.outstanding());
            self.post(subscription_id, EntryKind::Withheld, spent, Cause::Charge(id));
            self.reclassify_kept(id, |_| Some(Origin::Dropped(id)));
        }
    }

    /// Returns what was withheld to the cycle that is running now.
    pub(in crate::domain) fn release_grant(&mut self, charge: &Charge, grant: &Grant) {
        let Charge { id, subscription_id, first_declined_at, .. } = *charge;
        if self.is_running(subscription_id) {
            let change = Balances::cycle(grant.withheld.fitting_on(self.account.balances.cycle));
            self.post(subscription_id, EntryKind::Released, change, Cause::Charge(id));
            self.reclassify_kept(id, |was| (was == Origin::Lapsed(id)).then_some(Origin::Cycle));
        } else if first_declined_at.is_some() {
            self.reclassify_kept(id, |_| Some(Origin::Dropped(id)));
        } else {
            self.reclassify_kept(id, |_| Some(Origin::Cycle));
        }
    }
}
