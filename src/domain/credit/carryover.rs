//! Holds that were open when something happened to their subscription: a boundary, a change of
//! plan, a declined renewal or its ending.
//!
//! They settle on the plan that admitted them. Credit that they counted on, and that would have
//! expired or been withheld, stays in the balances and is theirs alone. It goes when they close.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::holds::Hold;
use super::usage::CycleUsage;
use crate::domain::account::Account;
use crate::domain::calendar::Time;
use crate::domain::charge::{Grant, Purpose};
use crate::domain::decision::Decision;
use crate::domain::ids::{ChargeId, HoldId, PlanId, SubscriptionId};
use crate::domain::ledger::{Balances, Cause, EntryKind};
use crate::domain::money::Amount;

/// The holds that were open at one such moment.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Carryover {
    pub subscription_id: SubscriptionId,
    pub plan_id: PlanId,
    /// Those that are still open.
    holds: BTreeSet<HoldId>,
    /// Never more than the holds come to. It is spent from the front, and given up from the back.
    kept: Vec<Kept>,
    /// Once the subscription has ended, what its last cycle has used.
    last_cycle: Option<CycleUsage>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct Kept {
    pub origin: Origin,
    pub amount: Amount,
}

/// What kept credit is. Part of a grant that is not paid for counts as that grant's `lapsed` while
/// it is kept, so the customer owes for it only once they spend it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Origin {
    Cycle,
    Bundle,
    /// It would have expired while this renewal was in flight.
    Lapsed(ChargeId),
    /// It would have been withheld when this renewal was declined.
    Withheld(ChargeId),
    /// This renewal has been given up.
    Dropped(ChargeId),
}

impl Origin {
    fn open_renewal(self) -> Option<ChargeId> {
        match self {
            Self::Lapsed(renewal) | Self::Withheld(renewal) => Some(renewal),
            Self::Cycle | Self::Bundle | Self::Dropped(_) => None,
        }
    }
}

impl Kept {
    fn balances(self) -> Balances {
        match self.origin {
            Origin::Bundle => Balances::bundle(self.amount),
            _ => Balances::cycle(self.amount),
        }
    }
}

pub(super) fn sum<'a>(parts: impl IntoIterator<Item = &'a Kept>) -> Balances {
    let mut total = Balances::default();
    parts.into_iter().for_each(|part| total += part.balances());
    total
}

impl Carryover {
    pub fn has_ended(&self) -> bool {
        self.last_cycle.is_some()
    }

    pub(super) fn kept(&self) -> Amount {
        sum(&self.kept).credit()
    }

    fn held(&self, holds: &[Hold], now: Time) -> Amount {
        let open = holds.iter().filter(|hold| hold.is_open(now) && self.holds.contains(&hold.id));
        open.map(|hold| hold.amount).sum()
    }

    /// Takes up to `amount` out of what is kept.
    pub(super) fn take(&mut self, mut amount: Amount) -> Vec<Kept> {
        let mut taken = Vec::new();
        for part in &mut self.kept {
            let share;
            (share, amount) = amount.split_at(part.amount);
            part.amount -= share;
            taken.push(Kept { amount: share, ..*part });
        }
        self.kept.retain(|part| part.amount.is_positive());
        taken.retain(|part| part.amount.is_positive());
        taken
    }

    /// Takes out what is kept beyond `needed`.
    fn take_beyond(&mut self, needed: Amount) -> Vec<Kept> {
        let still_kept = self.take(needed);
        std::mem::replace(&mut self.kept, still_kept)
    }
}

/// What is left to book after carried holds have closed.
#[derive(Default)]
pub(super) struct Leftovers {
    credit: Vec<(SubscriptionId, Kept)>,
    /// Ended subscriptions whose last hold has closed.
    finished: Vec<SubscriptionId>,
}

impl Leftovers {
    pub fn credit(&self) -> Balances {
        sum(self.credit.iter().map(|(_, part)| part))
    }
}

impl Account {
    /// The credit that is kept in those carryovers that `which` picks.
    pub(crate) fn kept(&self, which: impl Fn(&Carryover) -> bool) -> Balances {
        sum(self.counters.carryovers.iter().filter(|it| which(it)).flat_map(|it| &it.kept))
    }

    /// The credit that any request may draw.
    pub(crate) fn free_credit(&self) -> Balances {
        let (Balances { cycle, bundle, .. }, kept) = (self.balances, self.kept(|_| true));
        Balances { cycle: cycle - kept.cycle, ..Balances::bundle(bundle - kept.bundle) }
    }

    /// What the open holds of ended subscriptions come to.
    pub(super) fn held_past_endings(&self, now: Time) -> Amount {
        let ended = self.counters.carryovers.iter().filter(|it| it.has_ended());
        ended.map(|it| it.held(&self.holds, now)).sum()
    }

    /// What a subscription's open holds claim beyond the credit that is kept for them.
    pub(crate) fn claimed(&self, subscription: SubscriptionId, now: Time) -> Amount {
        let own = |it: &Carryover| it.subscription_id == subscription;
        let held = match self.ended_cycle(subscription) {
            None => self.held(now) - self.held_past_endings(now),
            Some(_) => {
                let carryovers = self.counters.carryovers.iter().filter(|it| own(it));
                carryovers.map(|it| it.held(&self.holds, now)).sum()
            }
        };
        held.less(self.kept(own).credit())
    }

    fn ended_cycle(&self, subscription: SubscriptionId) -> Option<&CycleUsage> {
        let carryover =
            self.counters.carryovers.iter().find(|it| it.subscription_id == subscription);
        carryover?.last_cycle.as_ref()
    }

    /// What a subscription has used in its running cycle, or in its last.
    pub(super) fn cycle_usage(&self, subscription: SubscriptionId) -> &CycleUsage {
        self.ended_cycle(subscription).unwrap_or(&self.counters.cycle)
    }

    pub(super) fn update_cycle_usage(
        &mut self,
        subscription: SubscriptionId,
        update: impl Fn(&mut CycleUsage),
    ) {
        if self.subscription.is_some_and(|running| running.id == subscription) {
            return update(&mut self.counters.cycle);
        }
        let own =
            self.counters.carryovers.iter_mut().filter(|it| it.subscription_id == subscription);
        own.filter_map(|it| it.last_cycle.as_mut()).for_each(update);
    }

    pub(super) fn carryover_of(&self, hold: HoldId) -> Option<usize> {
        self.counters.carryovers.iter().position(|it| it.holds.contains(&hold))
    }

    /// Whether each carryover keeps no more than its holds need, and all no more than there is.
    pub(crate) fn carryovers_are_sound(&self) -> bool {
        let free = self.free_credit();
        let is_needed = |it: &Carryover| {
            !it.holds.is_empty()
                && it.holds.iter().all(|id| self.holds.iter().any(|hold| hold.id == *id))
                && it.kept() <= it.held(&self.holds, Time::MIN_UTC)
        };
        !free.cycle.is_negative()
            && !free.bundle.is_negative()
            && self.counters.carryovers.iter().all(is_needed)
    }

    /// When the next carried hold expires.
    pub(crate) fn carryovers_due_at(&self) -> Option<Time> {
        let expiries = self.counters.carryovers.iter().flat_map(|carryover| {
            self.holds.iter().filter(|hold| carryover.holds.contains(&hold.id))
        });
        expiries.map(|hold| hold.expires_at).min()
    }

    /// Takes closed and expired holds out of their carryovers, with the credit that they leave.
    pub(super) fn trim_carryovers(&mut self, now: Time) -> Leftovers {
        let mut leftovers = Leftovers::default();
        for carryover in &mut self.counters.carryovers {
            let carried = std::mem::take(&mut carryover.holds);
            for hold in self.holds.iter_mut().filter(|hold| carried.contains(&hold.id)) {
                match hold.is_open(now) {
                    true => _ = carryover.holds.insert(hold.id),
                    false => _ = hold.closed_at.get_or_insert(now),
                }
            }
            let (id, rest) = (carryover.subscription_id, carryover.held(&self.holds, now));
            leftovers.credit.extend(carryover.take_beyond(rest).into_iter().map(|part| (id, part)));
            if carryover.has_ended() && carryover.holds.is_empty() {
                leftovers.finished.push(id);
            }
        }
        self.counters.carryovers.retain(|carryover| !carryover.holds.is_empty());
        leftovers.finished.retain(|id| self.ended_cycle(*id).is_none());
        leftovers
    }
}

impl Decision<'_> {
    /// Ties the open holds to the running subscription as it is now, before that changes.
    pub(super) fn carry_open_holds(&mut self) {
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
    pub(super) fn keep(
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
    pub(super) fn end_carryovers(&mut self, subscription: SubscriptionId) {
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
    pub(super) fn reclassify_kept(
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
        finished.into_iter().for_each(|subscription| self.collect_last(subscription));
    }
}
