//! What a purchase has used, what it may use, and what the excess costs.

use serde::{Deserialize, Serialize};

use super::offer::Share;
use super::purchase::Purchase;
use super::terms::{PlanType, Terms};
use crate::domain::account::Account;
use crate::domain::ids::SubscriptionId;
use crate::domain::money::Amount;
use crate::domain::quantity::Quantity;
use crate::domain::tiers::{self, Tier};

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

    /// Counts an event of `units`, of which `billed` were within every cap.
    pub(crate) fn add(&mut self, units: i64, billed: i64) {
        self.units = self.units.saturating_add(billed);
        self.lifetime = self.lifetime.saturating_add(billed);
        self.unbilled = self.unbilled.saturating_add(units - billed);
        self.events += i64::from(billed > 0 || units == 0);
    }

    pub(crate) fn for_next_period(&self) -> Self {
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

    pub(crate) fn max_usage(&self) -> Option<i64> {
        self.limits.as_ref()?.max_usage.filter(|max| *max > 0)
    }

    pub(crate) fn max_events(&self) -> Option<i64> {
        self.limits.as_ref()?.max_transactions.filter(|max| *max > 0)
    }

    /// Whether it gives access for nothing, for a limited time.
    pub(crate) fn is_free_and_expires(&self) -> bool {
        let runs_out =
            self.access_expiry_days > Some(0) || !(self.auto_renew || self.is_one_time());
        runs_out && !self.requires_payment()
    }

    /// For `share` of a period, to which `carried` unused units came from earlier ones.
    pub(crate) fn allowance(&self, share: Share, carried: i64) -> Allowance {
        let grown = |units: i64| units.saturating_add(carried);
        let limit = (self.limit > 0).then_some(self.limit);
        let is_capped_free = limit.is_none() && self.free_units > 0 && !self.requires_payment();
        if self.plan_type == PlanType::Hybrid && !is_capped_free {
            let included = grown(share.of(self.limit + self.free_units));
            let cap = self.overage_cap().map(|overage| included.saturating_add(overage));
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
pub(crate) fn tighter(one: Option<i64>, other: Option<i64>) -> Option<i64> {
    one.into_iter().chain(other).min()
}

impl Purchase {
    pub fn allowance(&self) -> Allowance {
        self.terms().allowance(self.share_of_period(), self.span.map_or(0, |span| span.carried))
    }

    /// All, unless the period is cut short.
    fn share_of_period(&self) -> Share {
        let short = self.span.filter(|span| span.until < span.cycle.end() && !span.is_trial);
        short.map_or(Share::ALL, |it| Share::of_cycle(&it.cycle, it.cycle.start(), it.until))
    }

    pub(crate) fn usage_terms(&self) -> UsageTerms {
        let (terms, Allowance { included, cap }) = (self.terms(), self.allowance());
        let billed_span = self.span.filter(|span| !span.is_trial && terms.bills_in_arrears());
        UsageTerms {
            included,
            cap,
            max_usage: terms.max_usage(),
            max_events: terms.max_events().map(|max| self.share_of_period().of(max)),
            wallet_rate: self.wallet_rate(),
            rates: billed_span.map(|_| terms.overage_tiers()).unwrap_or_default(),
            billed: billed_span.map_or(0, |span| span.billed),
        }
    }

    /// The included units that are left, if they have an end.
    pub fn included_left(&self, tally: &Tally) -> Option<i64> {
        self.usage_terms().included_left(tally)
    }

    /// The units left under the period's cap and the plan's `maxUsage`.
    pub fn units_left(&self, tally: &Tally) -> Option<i64> {
        self.usage_terms().units_left(tally)
    }

    /// The credits that a unit takes from the wallet now, which during a trial is none.
    pub fn wallet_rate(&self) -> Option<i64> {
        self.terms().wallet_rate().filter(|_| !self.is_in_trial())
    }

    /// What the period's end would bill for `units`. Past the limit on amounts, that limit.
    pub fn excess(&self, units: i64) -> Excess {
        self.usage_terms().excess(units)
    }
}

/// All that one period's usage is capped and priced by. It outlives the period, for late events.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct UsageTerms {
    included: Option<i64>,
    cap: Option<i64>,
    max_usage: Option<i64>,
    max_events: Option<i64>,
    pub wallet_rate: Option<i64>,
    /// For the units beyond the included ones. Empty if those are not billed.
    rates: Vec<Tier>,
    /// Units that were billed when an earlier purchase left this period.
    billed: i64,
}

impl UsageTerms {
    pub fn charges_for_units(&self) -> bool {
        self.wallet_rate.is_some() || self.bills_afterwards()
    }

    pub fn bills_afterwards(&self) -> bool {
        !self.rates.is_empty()
    }

    pub fn included_left(&self, tally: &Tally) -> Option<i64> {
        left_under(self.included, tally.units)
    }

    pub fn units_left(&self, tally: &Tally) -> Option<i64> {
        tighter(self.left_under_cap(tally), left_under(self.max_usage, tally.lifetime))
    }

    pub fn left_under_cap(&self, tally: &Tally) -> Option<i64> {
        left_under(self.cap, tally.units)
    }

    pub fn events_left(&self, tally: &Tally) -> Option<i64> {
        left_under(self.max_events, tally.events)
    }

    pub fn excess(&self, units: i64) -> Excess {
        let Some(included) = self.included.filter(|_| !self.rates.is_empty()) else {
            return Excess::default();
        };
        let billed = (self.billed - included).max(0);
        let units = (units - included - billed).max(0);
        if units == 0 {
            return Excess::default();
        }
        let slices =
            tiers::graduate(&self.rates, Quantity::whole(billed), Quantity::whole(units), 1);
        Excess { units, cost: slices.map_or(Amount::LIMIT, |slices| tiers::total(&slices)) }
    }

    /// Takes away units that had rolled over into the period.
    pub fn lose_carried(&mut self, units: i64) {
        self.included = left_under(self.included, units);
        self.cap = left_under(self.cap, units);
    }
}

impl Account {
    pub fn tally(&self, purchase: SubscriptionId) -> Tally {
        self.counters.tallies.get(&purchase).copied().unwrap_or_default()
    }

    pub(crate) fn set_tally(&mut self, purchase: SubscriptionId, tally: Tally) {
        if tally == Tally::default() {
            self.counters.tallies.remove(&purchase);
        } else {
            self.counters.tallies.insert(purchase, tally);
        }
    }
}
