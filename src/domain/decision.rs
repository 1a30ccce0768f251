//! One pure step: an account, commands and a time go in, and a [`Change`] comes out.

use std::sync::Arc;

use uuid::Uuid;

use super::account::Account;
use super::calendar::Time;
use super::catalog::Catalog;
use super::charge::Charge;
use super::checkout::Closing;
use super::credit::holds::Hold;
use super::credit::subscription::Subscription;
use super::customer::Customer;
use super::event::Event;
use super::ids::{CustomerId, Ids};
use super::ledger::Entry;
use super::payment::Payment;
use super::product::plan::ProductPlan;
use super::product::profile::ProductProfile;
use super::product::purchase::Purchase;
use super::product::revenue::ProductRevenue;
use super::product::usage::UsageEvent;

const MAX_STEPS_AT_ONCE: u32 = 100;

/// An account that is being changed. Each rule adds its commands as methods.
///
/// A command checks first and changes afterwards, so one that is refused leaves nothing half done
/// and the next can run on the same decision.
pub struct Decision<'a> {
    pub(super) account: Account,
    pub(super) effects: Effects,
    pub(super) catalog: &'a Catalog,
    pub(super) now: Time,
    before: Arc<Account>,
    ids: Ids,
}

/// What a decision produced beside the account's new state.
#[derive(Debug, Default)]
pub struct Effects {
    pub entries: Vec<Entry>,
    pub events: Vec<Event>,
    /// Attempts and refunds, for the outbox.
    pub payments: Vec<Payment>,
    pub checkouts: Vec<Closing>,
    pub ended: Vec<Subscription>,
    pub usage: Vec<Arc<UsageEvent>>,
    /// Limited plans whose capacity was reserved. The store refuses the change if one is full.
    pub claims: Vec<ProductPlan>,
    pub takings: Vec<ProductRevenue>,
}

impl<'a> Decision<'a> {
    /// Starts a decision at `now`, first applying all that time has done since the last one.
    pub fn begin(account: Arc<Account>, catalog: &'a Catalog, now: Time, ids: Ids) -> Self {
        let mut decision = Self {
            account: Account::clone(&account),
            effects: Effects::default(),
            catalog,
            now,
            before: account,
            ids,
        };
        decision.catch_up(now);
        decision
    }

    /// Does each piece of due work at its own moment, a boundary before a retry.
    fn catch_up(&mut self, now: Time) {
        let mut stalled_steps = 0;
        while let Some(moment) = self.account.due_at().filter(|moment| *moment <= now) {
            // Only a damaged record does this, such as a period of no length. It would never end.
            stalled_steps = if moment > self.now { 0 } else { stalled_steps + 1 };
            assert!(stalled_steps < MAX_STEPS_AT_ONCE, "work stays due at {moment}");
            self.now = moment;
            self.review_carryovers();
            self.forget_closed_periods(|period| period.closes_at() <= moment);
            self.end_due_periods();
            self.start_due_retries();
        }
        self.now = now;
    }

    /// A copy to try commands on. Its effects begin empty.
    pub(super) fn fork(&self) -> Self {
        let (account, before) = (self.account.clone(), self.before.clone());
        let ids = Ids::from_seed(Uuid::nil());
        Self { account, before, ids, effects: Effects::default(), ..*self }
    }

    pub fn account(&self) -> &Account {
        &self.account
    }

    pub fn catalog(&self) -> &'a Catalog {
        self.catalog
    }

    pub fn now(&self) -> Time {
        self.now
    }

    pub(super) fn new_id<Id: From<Uuid>>(&mut self) -> Id {
        self.ids.take()
    }

    pub(super) fn next_sequence(&mut self) -> i64 {
        self.account.sequence += 1;
        self.account.sequence
    }

    pub fn finish(self) -> Change {
        let Self { account: mut after, mut effects, before, mut ids, now, .. } = self;
        let mut subscriptions = std::mem::take(&mut effects.ended);
        subscriptions
            .extend(changed(after.subscription.as_slice(), before.subscription.as_slice()));
        let same_customer =
            Arc::ptr_eq(&after.customer, &before.customer) || after.customer == before.customer;
        let records = Records {
            customer: (!same_customer).then(|| after.customer.clone()),
            subscriptions,
            holds: changed(&after.holds, &before.holds),
            charges: changed(&after.charges, &before.charges),
            purchases: changed(&after.purchases, &before.purchases),
            buyer: (after.buyer != before.buyer).then(|| after.buyer.clone()),
        };
        after.holds.retain(|hold| hold.closed_at.is_none());
        after.purchases.retain(|purchase| purchase.is_running());
        let mut charges = std::mem::take(&mut after.charges);
        charges.retain(|charge| charge.is_open() || after.is_funded_by(charge.id));
        after.charges = charges;
        let is_empty = records.is_empty()
            && effects.checkouts.is_empty()
            && effects.payments.is_empty()
            && after.sequence == before.sequence
            && after.counters == before.counters;
        if !is_empty {
            after.version = ids.next_version(before.version);
            // They are not worth a write of their own. One that left anything to collect was due.
            after.counters.closed_periods.retain(|period| now < period.closes_at());
        }
        Change { after: Arc::new(after), old_version: before.version, records, effects, is_empty }
    }
}

/// The records of `after` that are new or differ. Records keep their positions during a decision.
pub(super) fn changed<T: Clone + PartialEq>(after: &[T], before: &[T]) -> Vec<T> {
    let differing = after.iter().enumerate().filter(|(at, record)| before.get(*at) != Some(record));
    differing.map(|(_, record)| record.clone()).collect()
}

/// The rows that hang from an account and have to be written.
#[derive(Debug, Default)]
pub struct Records {
    pub customer: Option<Arc<Customer>>,
    /// Ended ones come before the one that replaces them.
    pub subscriptions: Vec<Subscription>,
    pub holds: Vec<Hold>,
    pub charges: Vec<Charge>,
    /// Ended ones come before the one that replaces them.
    pub purchases: Vec<Arc<Purchase>>,
    pub buyer: Option<Arc<ProductProfile>>,
}

impl Records {
    fn is_empty(&self) -> bool {
        self.customer.is_none()
            && self.subscriptions.is_empty()
            && self.holds.is_empty()
            && self.charges.is_empty()
            && self.purchases.is_empty()
            && self.buyer.is_none()
    }
}

/// The outcome of a decision, to be saved whole or not at all.
#[derive(Debug)]
pub struct Change {
    /// The account as it would be loaded after saving.
    pub after: Arc<Account>,
    /// That of the account which was decided on.
    pub old_version: i64,
    pub records: Records,
    pub effects: Effects,
    /// Nothing needs saving, and the version stays.
    pub is_empty: bool,
}

impl Change {
    /// The buyer's record with its customer, if it has to be written.
    pub fn profile(&self) -> Option<(CustomerId, &ProductProfile)> {
        Some((self.after.id(), self.records.buyer.as_deref()?))
    }

    /// Whether the account's own row, its entries and its usage events are all that there is to write.
    pub fn is_only_entries(&self) -> bool {
        let Effects { events, payments, checkouts, .. } = &self.effects;
        self.records.is_empty() && events.is_empty() && payments.is_empty() && checkouts.is_empty()
    }
}
