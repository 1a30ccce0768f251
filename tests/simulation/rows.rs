//! What the database would hold: only what a change lists, under the schema's constraints.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Debug;
use std::sync::Arc;

use basalt::domain::account::Account;
use basalt::domain::calendar::Time;
use basalt::domain::charge::{Charge, ChargeKind};
use basalt::domain::checkout::Checkout;
use basalt::domain::credit::holds::Hold;
use basalt::domain::credit::subscription::Subscription;
use basalt::domain::customer::Customer;
use basalt::domain::decision::Change;
use basalt::domain::ids::{ChargeId, CheckoutId, HoldId, SubscriptionId};
use basalt::domain::payment::PaymentStatus;
use basalt::domain::product::profile::ProductProfile;
use basalt::domain::product::purchase::Purchase;
use serde::Serialize;
use serde::de::DeserializeOwned;

pub struct Rows {
    pub customer: Arc<Customer>,
    pub charges: BTreeMap<ChargeId, Charge>,
    pub checkouts: BTreeMap<CheckoutId, Checkout>,
    /// The periods that have a renewal.
    pub renewed: BTreeSet<(SubscriptionId, Time)>,
    open_charges: BTreeSet<ChargeId>,
    subscription: Option<Subscription>,
    purchases: BTreeMap<SubscriptionId, Arc<Purchase>>,
    holds: BTreeMap<HoldId, Hold>,
    buyer: Arc<ProductProfile>,
}

/// Records are stored as JSON, and must come back as they went in.
fn stored<T: Serialize + DeserializeOwned + PartialEq + Debug>(record: &T) -> T {
    let read: T = serde_json::from_str(&serde_json::to_string(record).unwrap()).unwrap();
    assert_eq!(read, *record);
    read
}

impl Rows {
    pub fn of(account: &Account) -> Self {
        Self {
            customer: account.customer.clone(),
            charges: BTreeMap::new(),
            checkouts: BTreeMap::new(),
            renewed: BTreeSet::new(),
            open_charges: BTreeSet::new(),
            subscription: None,
            purchases: BTreeMap::new(),
            holds: BTreeMap::new(),
            buyer: account.buyer.clone(),
        }
    }

    pub fn save(&mut self, change: &Change) {
        let records = &change.records;
        self.customer = records.customer.as_ref().map_or_else(|| self.customer.clone(), stored);
        self.buyer = records.buyer.as_ref().map_or_else(|| self.buyer.clone(), stored);
        for subscription in records.subscriptions.iter().map(stored) {
            let other = self.subscription.filter(|running| running.id != subscription.id);
            assert!(other.is_none() || subscription.ended_at.is_some(), "two subscriptions run");
            self.subscription = other.or(subscription.ended_at.is_none().then_some(subscription));
        }
        self.purchases.extend(records.purchases.iter().map(|it| (it.id, stored(it))));
        self.purchases.retain(|_, purchase| purchase.is_running());
        self.holds.extend(records.holds.iter().map(|it| (it.id, stored(it))));
        self.holds.retain(|_, hold| hold.closed_at.is_none());
        records.charges.iter().for_each(|charge| self.save_charge(stored(charge)));
        for closing in &change.effects.checkouts {
            let checkout = self.checkouts.get_mut(&closing.id).unwrap();
            assert_eq!(checkout.completed_at, None, "a checkout completes once");
            match closing.completed {
                true => checkout.completed_at = Some(closing.at),
                false => checkout.expires_at = checkout.expires_at.min(closing.at),
            }
        }
        self.check_loads_as(&change.after);
    }

    fn save_charge(&mut self, charge: Charge) {
        if let Some(before) = self.charges.get(&charge.id) {
            assert!(before.is_open() || before.status == charge.status, "reopened: {charge:?}");
            assert_eq!((before.amount, before.covers), (charge.amount, charge.covers));
        } else if let Some(period) = charge.subscription_id.zip(charge.period_start) {
            assert_eq!(charge.kind, ChargeKind::Renewal);
            assert!(self.renewed.insert(period), "a period is charged twice: {charge:?}");
        } else if charge.checkout_id.is_some() {
            let mut twins = self.charges.values().filter(|it| it.checkout_id == charge.checkout_id);
            assert!(twins.all(|it| it.status == PaymentStatus::Failed), "paid twice: {charge:?}");
        }
        match charge.is_open() {
            true => self.open_charges.insert(charge.id),
            false => self.open_charges.remove(&charge.id),
        };
        self.charges.insert(charge.id, charge);
    }

    /// A server that has the account cached and one that loads it must see the same.
    fn check_loads_as(&self, cached: &Account) {
        assert_eq!(cached.customer, self.customer);
        assert_eq!(cached.buyer, self.buyer);
        assert_eq!(cached.subscription, self.subscription);
        assert!(cached.holds.iter().eq(self.holds.values()), "{:?}", cached.holds);
        assert!(cached.purchases.iter().eq(self.purchases.values()), "{:?}", cached.purchases);
        let funding = self.purchases.values().flat_map(|it| &it.funding).map(|it| it.charge_id);
        let loaded: BTreeSet<_> = funding.chain(self.open_charges.iter().copied()).collect();
        let loaded: Vec<_> = loaded.iter().map(|id| &self.charges[id]).collect();
        assert_eq!(cached.charges.iter().collect::<Vec<_>>(), loaded);
        let products = self.purchases.values().filter(|it| !it.terms().is_one_time());
        let products: Vec<_> = products.map(|it| it.product_id()).collect();
        assert_eq!(products.iter().collect::<BTreeSet<_>>().len(), products.len());
    }
}
