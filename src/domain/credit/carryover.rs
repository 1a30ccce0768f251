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
use crate::domain::ids::{ChargeId, HoldId, PlanId, SubscriptionId};
use crate::domain::ledger::Balances;
use crate::domain::money::Amount;

/// The holds that were open at one such moment.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Carryover {
    pub subscription_id: SubscriptionId,
    pub plan_id: PlanId,
    /// Those that are still open.
    pub holds: BTreeSet<HoldId>,
    /// Never more than the holds come to. It is spent from the front, and given up from the back.
    pub kept: Vec<Kept>,
    /// Once the subscription has ended, what its last cycle has used.
    pub last_cycle: Option<CycleUsage>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Kept {
    pub origin: Origin,
    pub amount: Amount,
}

/// What kept credit is. Part of a grant that is not paid for counts as that grant's `lapsed` while
/// it is kept, so the customer owes for it only once they spend it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Origin {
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
    pub fn open_renewal(self) -> Option<ChargeId> {
        match self {
            Self::Lapsed(renewal) | Self::Withheld(renewal) => Some(renewal),
            Self::Cycle | Self::Bundle | Self::Dropped(_) => None,
        }
    }
}

impl Kept {
    pub fn balances(self) -> Balances {
        match self.origin {
            Origin::Bundle => Balances::bundle(self.amount),
            _ => Balances::cycle(self.amount),
        }
    }
}

pub(crate) fn sum<'a>(parts: impl IntoIterator<Item = &'a Kept>) -> Balances {
    let mut total = Balances::default();
    parts.into_iter().for_each(|part| total += part.balances());
    total
}

impl Carryover {
    pub fn has_ended(&self) -> bool {
        self.last_cycle.is_some()
    }

    pub(crate) fn kept(&self) -> Amount {
        sum(&self.kept).credit()
    }

    pub fn held(&self, holds: &[Hold], now: Time) -> Amount {
        let open = holds.iter().filter(|hold| hold.is_open(now) && self.holds.contains(&hold.id));
        open.map(|hold| hold.amount).sum()
    }

    /// Takes up to `amount` out of what is kept.
    pub(crate) fn take(&mut self, mut amount: Amount) -> Vec<Kept> {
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
pub(crate) struct Leftovers {
    pub credit: Vec<(SubscriptionId, Kept)>,
    /// Ended subscriptions whose last hold has closed.
    pub finished: Vec<SubscriptionId>,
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
    pub(crate) fn held_past_endings(&self, now: Time) -> Amount {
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
    pub(crate) fn cycle_usage(&self, subscription: SubscriptionId) -> &CycleUsage {
        self.ended_cycle(subscription).unwrap_or(&self.counters.cycle)
    }

    pub(crate) fn update_cycle_usage(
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

    pub(crate) fn carryover_of(&self, hold: HoldId) -> Option<usize> {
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
    pub(crate) fn trim_carryovers(&mut self, now: Time) -> Leftovers {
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
