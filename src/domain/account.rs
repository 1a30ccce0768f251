//! Everything about one customer that a decision needs. It is loaded, locked and saved as a unit.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::calendar::Time;
use super::charge::Charge;
use super::credit::carryover::Carryover;
use super::credit::holds::Hold;
use super::credit::subscription::Subscription;
use super::credit::top_up::TopUpCount;
use super::credit::usage::CycleUsage;
use super::customer::Customer;
use super::ids::{ChargeId, CustomerId, SubscriptionId};
use super::ledger::Balances;
use super::money::Amount;
use super::product::allowance::Tally;
use super::product::late::ClosedPeriod;
use super::product::profile::ProductProfile;
use super::product::purchase::Purchase;
use super::refund::DisputeStatus;

#[derive(Debug, Clone, PartialEq, Deserialize)]
pub struct Account {
    pub customer: Arc<Customer>,
    /// Goes up with every saved change. A cached account is good while this is the stored one.
    pub version: i64,
    /// The last position given to an entry or an event.
    pub sequence: i64,
    pub balances: Balances,
    pub counters: Counters,
    /// The running subscription to a credit plan.
    pub subscription: Option<Subscription>,
    /// Holds that were neither released nor used; some may have expired.
    pub holds: Vec<Hold>,
    /// Charges that are in flight or waiting for a retry, and those that a change of plan might
    /// refund. Oldest first.
    pub charges: Vec<Charge>,
    /// The running purchases of product plans, oldest first.
    pub purchases: Vec<Arc<Purchase>>,
    pub buyer: Arc<ProductProfile>,
}

/// What usage changes beside the balances. It shares their row, so a debit updates one row.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Counters {
    /// How the customer's `owed` divides among their subscriptions, ended ones too.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    owed: BTreeMap<SubscriptionId, Amount>,
    pub cycle: CycleUsage,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub top_ups: Option<TopUpCount>,
    /// What each running purchase has used.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub tallies: BTreeMap<SubscriptionId, Tally>,
    /// Oldest first.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) carryovers: Vec<Carryover>,
    /// Oldest first.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) closed_periods: Vec<ClosedPeriod>,
    /// The value of what was used in the periods that each open fee is for. It is owed if that is dropped.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) used_on_fee: BTreeMap<ChargeId, Amount>,
    /// The same for the fees of each purchase that wait behind an unpaid one.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) used_on_deferred: BTreeMap<SubscriptionId, Amount>,
    /// The open and lost disputes that keep the saved card from being charged with the customer away.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) card_disputes: BTreeMap<ChargeId, DisputeStatus>,
}

impl Counters {
    pub(super) fn add_owed(&mut self, subscription: SubscriptionId, change: Amount) {
        if change.is_zero() {
            return;
        }
        let owed = self.owed.entry(subscription).or_default();
        *owed += change;
        if owed.is_zero() {
            self.owed.remove(&subscription);
        }
    }
}

impl Account {
    /// The newest format that this build reads and writes. See [`Self::format`].
    pub(crate) const FORMAT: i16 = 2;

    /// The oldest format that has room for all of this account. The database refuses a write from a
    /// release that knows only an older one, which would drop the rest. Release 1 knows format 1.
    pub(crate) fn format(&self) -> i16 {
        let counters = &self.counters;
        let fits_release_1 = counters.carryovers.is_empty()
            && counters.closed_periods.is_empty()
            && counters.used_on_fee.is_empty()
            && counters.used_on_deferred.is_empty()
            && counters.card_disputes.is_empty()
            && self.charges.iter().all(|it| it.dispute.is_none())
            && self
                .purchases
                .iter()
                .all(|it| it.change_at.is_none() && it.access_ends_at.is_none())
            && self.buyer.plans.values().all(|it| it.access_ends_at.is_none());
        if fits_release_1 { 1 } else { 2 }
    }

    pub fn new(customer: Customer) -> Self {
        Self {
            customer: Arc::new(customer),
            version: 0,
            sequence: 0,
            balances: Balances::default(),
            counters: Counters::default(),
            subscription: None,
            holds: Vec::new(),
            charges: Vec::new(),
            purchases: Vec::new(),
            buyer: Arc::default(),
        }
    }

    pub fn id(&self) -> CustomerId {
        self.customer.id
    }

    pub fn has_card(&self) -> bool {
        self.customer.card.is_some()
    }

    pub fn open_charges(&self) -> impl Iterator<Item = &Charge> {
        self.charges.iter().filter(|charge| charge.is_open())
    }

    pub fn overdue_charges(&self) -> impl Iterator<Item = &Charge> {
        self.charges.iter().filter(|charge| charge.is_overdue())
    }

    /// Whether a fee of this subscription or purchase was declined and is still open.
    pub(crate) fn has_unpaid_fee(&self, id: SubscriptionId) -> bool {
        self.overdue_charges().any(|charge| charge.is_fee_of(id))
    }

    pub fn owed(&self, subscription: SubscriptionId) -> Amount {
        self.counters.owed.get(&subscription).copied().unwrap_or_default()
    }

    /// The part of what `subscription` owes that open charges will pay.
    pub fn covered(&self, subscription: SubscriptionId) -> Amount {
        let charges = self.open_charges().filter(|it| it.subscription_id == Some(subscription));
        charges.map(|charge| charge.covers).sum()
    }

    /// The whole cents of owed that no open charge covers, up to what one charge may cover.
    pub fn due(&self, subscription: SubscriptionId) -> Amount {
        let uncovered = self.owed(subscription).less(self.covered(subscription));
        uncovered.floor_cents().min(Amount::CARD_MAXIMUM)
    }

    /// When time alone next changes this account.
    pub fn due_at(&self) -> Option<Time> {
        let boundary = self.subscription.as_ref().map(|subscription| subscription.cycle.end());
        let purchases = self.purchases.iter().filter_map(|purchase| purchase.due_at());
        let retries = self.open_charges().filter_map(Charge::retry_due_at);
        let after_the_fact = self.carryovers_due_at().into_iter().chain(self.late_usage_due_at());
        boundary.into_iter().chain(purchases).chain(retries).chain(after_the_fact).min()
    }
}
