//! Keeping credit for holds that outlive a boundary, a change of plan, a decline or an ending.

use std::collections::BTreeSet;

use crate::domain::account::Account;
use crate::domain::charge::Grant;
use crate::domain::credit::carryover::{Carryover, Kept, Leftovers, Origin};
use crate::domain::rules::prelude::*;

impl Decision<'_> {
    /// Ties the open holds to the running subscription as it is now, before that changes.
    pub(in crate::domain) fn carry_open_holds(&mut self) {
        let account = &mut self.account;
        let Some(running) = account.subscription else { return };
        let open = account.holds.iter().filter(|hold| hold.is_open(self.now)).map(|hold| hold.id);
        let holds: BTreeSet<_> = open.filter(|id| account.carryover_of(*id).is_none()).collect();
        if !holds.is_empty() {
            account.counters.carryovers.push(Carryover {
                subscription_id: running.id,
                plan_id: running.plan_id,
                holds,
                kept: Vec::new(),
                last_cycle: None,
            });
        }
    }

    /// Sets free credit aside for a subscription's carried holds, which must claim that much.
    pub(in crate::domain) fn keep(
        &mut self,
        subscription: SubscriptionId,
        origin: Origin,
        mut amount: Amount,
    ) {
        let Account { counters, holds, .. } = &mut self.account;
        for carryover in
            counters.carryovers.iter_mut().filter(|it| it.subscription_id == subscription)
        {
            let share;
            (share, amount) = amount.split_at(carryover.held(holds, self.now) - carryover.kept());
            if share.is_positive() {
                carryover.kept.push(Kept { origin, amount: share });
                carryover.kept.sort_by_key(|part| part.origin);
            }
        }
    }

    /// Leaves the ending subscription's counts with its holds.
    pub(in crate::domain) fn end_carryovers(&mut self, subscription: SubscriptionId) {
        let counters = &mut self.account.counters;
        let last_cycle = std::mem::take(&mut counters.cycle);
        for carryover in
            counters.carryovers.iter_mut().filter(|it| it.subscription_id == subscription)
        {
            carryover.last_cycle = Some(last_cycle.clone());
        }
    }

    /// Says what the credit that is kept of a renewal's grant has become, now that the renewal has
    /// closed. With `None` it is free again.
    pub(in crate::domain) fn reclassify_kept(
        &mut self,
        renewal: ChargeId,
        into: impl Fn(Origin) -> Option<Origin>,
    ) {
        for carryover in &mut self.account.counters.carryovers {
            carryover.kept.retain_mut(|part| {
                part.origin.open_renewal() != Some(renewal)
                    || into(part.origin).inspect(|origin| part.origin = *origin).is_some()
            });
        }
    }

    /// Notes that a settlement has spent kept credit which was never paid for.
    pub(super) fn owe_for_spent(&mut self, subscription: SubscriptionId, spent: &[Kept]) {
        for &Kept { origin, amount } in spent {
            if let Origin::Dropped(renewal) = origin {
                let owed = Balances::owed(amount);
                self.post(Some(subscription), EntryKind::Withheld, owed, Cause::Charge(renewal));
            } else if let Some(grant) = origin.open_renewal().and_then(|id| self.grant_mut(id)) {
                grant.lapsed -= amount;
            }
        }
    }

    fn grant_mut(&mut self, renewal: ChargeId) -> Option<&mut Grant> {
        match &mut self.account.charges.iter_mut().find(|it| it.id == renewal)?.purpose {
            Purpose::Renewal(grant) => Some(grant),
            _ => None,
        }
    }

    /// Lets go of what was kept for holds that have closed or expired.
    pub(in crate::domain) fn review_carryovers(&mut self) {
        let leftovers = self.account.trim_carryovers(self.now);
        self.book_leftovers(leftovers);
    }

    pub(super) fn book_leftovers(&mut self, Leftovers { credit, finished }: Leftovers) {
        for (subscription, part) in credit {
            let (mut kind, mut cause) = (EntryKind::Expiry, Cause::reason("Its hold closed"));
            if let Origin::Withheld(renewal) = part.origin
                && let Some(grant) = self.grant_mut(renewal)
            {
                grant.lapsed -= part.amount;
                grant.withheld += part.amount;
                (kind, cause) = (EntryKind::Withheld, Cause::Charge(renewal));
            }
            let change = Kept { amount: -part.amount, ..part }.balances();
            self.post(Some(subscription), kind, change, cause);
        }
        finished
            .into_iter()
            .for_each(|subscription| self.collect_last(subscription, &Purpose::Overage));
    }
}
