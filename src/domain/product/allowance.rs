//! What a purchase has used, what it may use, and what the excess costs.

use serde::{Deserialize, Serialize};

use super::offer::Share;
use super::purchase::Purchase;
use super::terms::{PlanType, Terms};
use crate::domain::account::Account;
use crate::domain::ids::SubscriptionId;
use crate::domain::money::Amount;
use crate::domain::quantity::Quantity;
use crate::domain::tiers;

/// A purchase's counters. All but `lifetime` start at 0 with each period.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Tally {
    /// Units that were within every cap.
    pub units: i64,
    /// Units that were reported beyond a cap or the wallet.
    #[serde(skip_serializing_if = "is_zero")]
    pub unbilled: i64,
    pub events: i64,
    /// The customer's `units` on the plan, ever; on a one-time plan, of this purchase.
    pub lifetime: i64,
}

fn is_zero(count: &i64) -> bool {
    *count == 0
}

impl Tally {
    /// Every unit that was reported.
    pub fn used(&self) -> i64 {
        self.units.saturating_add(self.unbilled)
    }

    pub(super) fn for_next_period(&self) -> Self {
        Self { lifetime: self.lifetime, ..Self::default() }
    }
}

/// The units of one period.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Allowance {
    /// Those that cost nothing more, where there is an end to them.
    pub included: Option<i64>,
    pub cap: Option<i64>,
}

impl Terms {
    /// For a whole period with nothing carried over, as a buyer is told of it.
    pub fn full_allowance(&self) -> Allowance {
        self.allowance(Share::ALL, 0)
    }

    /// For `share` of a period, to which `carried` unused units came from earlier ones.
    pub(super) fn allowance(&self, share: Share, carried: i64) -> Allowance {
        let grown = |units: i64| units.saturating_add(carried);
        let limit = (self.limit > 0).then_some(self.limit);
        let is_capped_free = limit.is_none() && self.free_units > 0 && !self.requires_payment();
        if self.plan_type == PlanType::Hybrid && !is_capped_free {
            let included = grown(share.of(self.limit + self.free_units));
            let cap = self.most_overage().map(|overage| included.saturating_add(overage));
            return Allowance { included: Some(included), cap };
        }
        if self.wallet_rate().is_some() {
            return Allowance { included: Some(0), cap: limit };
        }
        if self.bills_in_arrears() {
            let free = share.of(self.free_units).min(limit.unwrap_or(i64::MAX));
            return Allowance { included: Some(grown(free)), cap: limit.map(grown) };
        }
        let quota = limit.or(is_capped_free.then_some(self.free_units));
        let quota = quota.map(|units| grown(share.of(units)));
        Allowance { included: quota, cap: quota }
    }
}

/// The units of a period beyond the included ones that have yet to be billed, and their price.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Excess {
    pub units: i64,
    pub cost: Amount,
}

fn left_under(cap: Option<i64>, used: i64) -> Option<i64> {
    cap.map(|cap| (cap - used).max(0))
}

/// The lesser of two bounds, where `None` is no bound.
pub(super) fn tighter(one: Option<i64>, other: Option<i64>) -> Option<i64> {
    one.into_iter().chain(other).min()
}

impl Purchase {
    pub fn allowance(&self) -> Allowance {
        match self.span {
            Some(span) if span.until < span.cycle.end() && !span.is_trial => {
                let share = Share::of_cycle(&span.cycle, span.cycle.start(), span.until);
                self.terms().allowance(share, span.carried)
            }
            span => self.terms().allowance(Share::ALL, span.map_or(0, |span| span.carried)),
        }
    }

    /// The included units that are left, if they have an end.
    pub fn included_left(&self, tally: &Tally) -> Option<i64> {
        left_under(self.allowance().included, tally.units)
    }

    /// The units left under the period's cap and the plan's `maxUsage`.
    pub fn units_left(&self, tally: &Tally) -> Option<i64> {
        let ever = self.terms().limits.as_ref().and_then(|it| it.max_usage).filter(|it| *it > 0);
        tighter(left_under(self.allowance().cap, tally.units), left_under(ever, tally.lifetime))
    }

    pub(super) fn events_left(&self, tally: &Tally) -> Option<i64> {
        let most = self.terms().limits.as_ref().and_then(|limits| limits.max_transactions);
        left_under(most.filter(|most| *most > 0), tally.events)
    }

    /// The credits that a unit takes from the wallet now, which during a trial is none.
    pub fn wallet_rate(&self) -> Option<i64> {
        self.terms().wallet_rate().filter(|_| !self.is_in_trial())
    }

    /// What the period's end would bill for `units`. Past the limit on amounts, that limit.
    pub fn excess(&self, units: i64) -> Excess {
        let span = self.span.filter(|span| !span.is_trial && self.terms().bills_in_arrears());
        let Some((span, included)) = span.zip(self.allowance().included) else {
            return Excess::default();
        };
        let billed = (span.billed - included).max(0);
        let units = (units - included - billed).max(0);
        if units == 0 {
            return Excess::default();
        }
        let rates = self.terms().overage_tiers();
        let slices = tiers::graduate(&rates, Quantity::whole(billed), Quantity::whole(units), 1);
        Excess { units, cost: slices.map_or(Amount::LIMIT, |slices| tiers::total(&slices)) }
    }
}

impl Account {
    pub fn tally(&self, purchase: SubscriptionId) -> Tally {
        self.counters.tallies.get(&purchase).copied().unwrap_or_default()
    }

    pub(super) fn set_tally(&mut self, purchase: SubscriptionId, tally: Tally) {
        if tally == Tally::default() {
            self.counters.tallies.remove(&purchase);
        } else {
            self.counters.tallies.insert(purchase, tally);
        }
    }
}
