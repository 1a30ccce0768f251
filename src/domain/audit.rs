//! Works out again, from a customer's history, the state that their next bills will be made from.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;
use std::ops::Add;

use super::account::Account;
use super::ids::{MeterId, SubscriptionId};
use super::money::Amount;
use super::product::purchase::Purchase;
use super::quantity::Quantity;

/// A sum over a period's records. Servers' clocks differ a little, so a record from the moments
/// around the period's start may have counted on either side of it.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Sum<T> {
    pub min: T,
    pub max: T,
}

impl<T: Add<Output = T> + Copy + PartialOrd + Display> Sum<T> {
    pub fn add(&mut self, part: T, is_certain: bool) {
        self.max = self.max + part;
        if is_certain {
            self.min = self.min + part;
        }
    }

    fn check(&self, counted: T, what: impl Display) -> Option<String> {
        let agrees = self.min <= counted && counted <= self.max;
        (!agrees)
            .then(|| format!("counts {counted} {what}, but its records add up to {}", self.min))
    }
}

/// What the ledger, the usage events and the charges say of one account.
#[derive(Debug, Default)]
pub(crate) struct History {
    /// Of the running subscription's cycle.
    pub meters: BTreeMap<MeterId, Sum<Quantity>>,
    pub overage: Sum<Amount>,
    pub purchases: BTreeMap<SubscriptionId, PurchaseHistory>,
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct PurchaseHistory {
    /// Of the running period.
    pub units: Sum<i64>,
    pub unbilled: Sum<i64>,
    pub events: Sum<i64>,
    /// The fees that have been charged, but for the first period's.
    pub later_fees: Amount,
    /// It took another's place, and may have started with a few cents left to pay.
    pub is_replacement: bool,
}

impl Account {
    /// Each way in which its counters and deferred fees differ from `history`, in words.
    pub(crate) fn audit(&self, history: &History) -> Vec<String> {
        let cycle = &self.counters.cycle;
        let mut found =
            Vec::from_iter(history.overage.check(cycle.overage, "of overage in this cycle"));
        for meter in BTreeSet::from_iter(cycle.meters.keys().chain(history.meters.keys())) {
            let counted = cycle.meters.get(meter).copied().unwrap_or_default();
            let sum = history.meters.get(meter).copied().unwrap_or_default();
            found.extend(sum.check(counted, format_args!("on {meter} in this cycle")));
        }
        if !self.carryovers_are_sound() {
            found.push("keeps credit that its open holds do not account for".into());
        }
        for purchase in &self.purchases {
            let own = history.purchases.get(&purchase.id).copied().unwrap_or_default();
            let differences = self.audit_tally(purchase, own).chain(audit_fees(purchase, &own));
            found.extend(differences.map(|what| format!("{} {what}", purchase.reference)));
        }
        found
    }

    fn audit_tally(
        &self,
        purchase: &Purchase,
        mut own: PurchaseHistory,
    ) -> impl Iterator<Item = String> {
        let left = self.buyer.plans.get(&purchase.offer.item.plan_id).and_then(|it| it.left);
        // It picked up a period that an earlier purchase had left, with that one's counts.
        if let Some(span) = purchase.span.filter(|span| Some(span.cycle) == left) {
            own.units.add(span.billed, true);
            (own.unbilled.max, own.events.max) = (i64::MAX, i64::MAX);
        }
        let tally = self.tally(purchase.id);
        let checks = [
            own.units.check(tally.units, "units in this period"),
            own.unbilled.check(tally.unbilled, "unbilled units in this period"),
            own.events.check(tally.events, "events in this period"),
        ];
        checks.into_iter().flatten()
    }
}

/// Each period's fee after the first has been charged, or else is deferred.
fn audit_fees(purchase: &Purchase, own: &PurchaseHistory) -> Option<String> {
    let expected = purchase.fees_after_first_period() - own.later_fees;
    let surplus = purchase.deferred_fee - expected;
    let is_small = !surplus.is_negative() && surplus < purchase.offer.currency.card_minimum();
    let agrees = surplus.is_zero() || (own.is_replacement && is_small);
    (!agrees).then(|| {
        format!(
            "defers {} of fees, but its periods and charges leave {expected}",
            purchase.deferred_fee
        )
    })
}
