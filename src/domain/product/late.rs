//! Late usage: an event whose `timestamp` lies in a period that has just ended belongs to that period.
//!
//! The period's terms and counts stay with the account for that long, even if its purchase has
//! ended. What a late event adds to the period's bill is owed.

use chrono::Duration;
use serde::{Deserialize, Serialize};

use super::allowance::{Tally, UsageTerms};
use super::listing::Listing;
use super::offer::Item;
use super::proration::GivenBack;
use crate::domain::account::Account;
use crate::domain::calendar::{Cycle, Time};
use crate::domain::ids::SubscriptionId;
use crate::domain::money::Amount;

/// How long after its end a period still takes events.
const GRACE: Duration = Duration::hours(72);

/// A trial, a billing period, or the life of a one-time purchase.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct ClosedPeriod {
    pub purchase_id: SubscriptionId,
    pub item: Item,
    pub rank: u8,
    /// None for a one-time purchase.
    pub cycle: Option<Cycle>,
    pub start: Time,
    pub end: Time,
    pub terms: UsageTerms,
    pub tally: Tally,
    /// What it left of its included units went to the next period.
    pub rolls_over: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub given_back: Option<GivenBack>,
    /// What `given_back` becomes, should the period's fee be dropped.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unused_of_unpaid_fee: Option<GivenBack>,
}

impl ClosedPeriod {
    /// When it stops taking events.
    pub fn closes_at(&self) -> Time {
        self.end + GRACE
    }

    /// Whether an event could still come that a card would have to pay for.
    pub fn may_need_a_card(&self, now: Time) -> bool {
        now < self.closes_at() && (self.terms.bills_afterwards() || self.given_back.is_some())
    }

    pub fn takes(&self, listing: &Listing, timestamp: Time, now: Time) -> bool {
        self.item.product_id == listing.product.id
            && (self.start..self.end).contains(&timestamp)
            && now < self.closes_at()
    }

    /// Makes a change, and returns what that adds to the bill and takes from the rollover.
    pub fn reprice(&mut self, change: impl FnOnce(&mut Self)) -> (Amount, i64) {
        let figures = |it: &Self| {
            let unused = it.terms.included_left(&it.tally).unwrap_or(0);
            let surplus =
                it.given_back.map_or(Amount::ZERO, |given| given.surplus(&it.terms, &it.tally));
            (it.terms.excess(it.tally.units).cost + surplus, if it.rolls_over { unused } else { 0 })
        };
        let before = figures(self);
        change(self);
        let after = figures(self);
        (after.0 - before.0, before.1 - after.1)
    }
}

impl Account {
    pub(crate) fn is_running(&self, purchase: SubscriptionId) -> bool {
        self.running_purchases().any(|running| running.id == purchase)
    }

    /// When the last chance comes to collect what late usage has left an ended purchase owing.
    pub(crate) fn late_usage_due_at(&self) -> Option<Time> {
        let is_owing = |id| !self.is_running(id) && self.owed(id) > self.covered(id);
        let owing = self.counters.closed_periods.iter().filter(|it| is_owing(it.purchase_id));
        owing.map(ClosedPeriod::closes_at).min()
    }
}
