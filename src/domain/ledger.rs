//! Balances, and the entries that are the only way to change them.

use std::ops::AddAssign;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::calendar::Time;
use super::credit::request::Request;
use super::decision::Decision;
use super::ids::{ChargeId, CustomerId, EntryId, SubscriptionId, UsageId};
use super::money::Amount;

/// A customer's four balances in dollars, or a signed change to them.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Balances {
    /// Credit that the plan included.
    pub cycle: Amount,
    /// Credit that was bought.
    pub bundle: Amount,
    /// Usage that credit did not cover and the card has not yet paid.
    pub owed: Amount,
    /// Pre-paid credit for product plans.
    pub wallet: Amount,
}

impl Balances {
    pub fn cycle(cycle: Amount) -> Self {
        Self { cycle, ..Self::default() }
    }

    pub fn bundle(bundle: Amount) -> Self {
        Self { bundle, ..Self::default() }
    }

    pub fn owed(owed: Amount) -> Self {
        Self { owed, ..Self::default() }
    }

    pub fn wallet(wallet: Amount) -> Self {
        Self { wallet, ..Self::default() }
    }

    /// What a credit plan's linked meters can draw.
    pub fn credit(&self) -> Amount {
        self.cycle + self.bundle
    }
}

impl AddAssign for Balances {
    fn add_assign(&mut self, change: Self) {
        self.cycle += change.cycle;
        self.bundle += change.bundle;
        self.owed += change.owed;
        self.wallet += change.wallet;
    }
}

crate::words! {
    pub enum EntryKind {
        Grant = "grant",
        Bundle = "bundle",
        Usage = "usage",
        Expiry = "expiry",
        Payment = "payment",
        Withheld = "withheld",
        Released = "released",
        Adjustment = "adjustment",
        WriteOff = "write_off",
    }
}

/// What led to an entry.
#[derive(Debug, Clone, PartialEq)]
pub enum Cause {
    Request(Arc<Request>),
    Charge(ChargeId),
    /// A product's usage event, which the wallet paid for.
    Usage(UsageId),
    /// In words: the merchant's for an adjustment, otherwise ours.
    Reason(String),
}

impl Cause {
    pub fn reason(words: &str) -> Self {
        Self::Reason(words.to_owned())
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Entry {
    pub id: EntryId,
    pub customer_id: CustomerId,
    /// Its place among the customer's entries and events.
    pub sequence: i64,
    pub subscription_id: Option<SubscriptionId>,
    pub kind: EntryKind,
    pub change: Balances,
    pub cause: Cause,
    pub created_at: Time,
}

impl Entry {
    pub fn request(&self) -> Option<&Arc<Request>> {
        match &self.cause {
            Cause::Request(request) => Some(request),
            _ => None,
        }
    }
}

impl Decision<'_> {
    /// Changes balances and writes the entry that says so. A change of nothing leaves no entry.
    pub(super) fn post(
        &mut self,
        subscription_id: Option<SubscriptionId>,
        kind: EntryKind,
        change: Balances,
        cause: Cause,
    ) {
        if change != Balances::default() {
            self.book(subscription_id, kind, change, cause);
        }
    }

    /// As [`Self::post`], but always writes the entry: a free request still has to be remembered.
    pub(super) fn book(
        &mut self,
        subscription_id: Option<SubscriptionId>,
        kind: EntryKind,
        change: Balances,
        cause: Cause,
    ) -> Entry {
        self.account.balances += change;
        if let Some(id) = subscription_id {
            self.account.counters.add_owed(id, change.owed);
        }
        let entry = Entry {
            id: self.new_id(),
            customer_id: self.account.id(),
            sequence: self.next_sequence(),
            subscription_id,
            kind,
            change,
            cause,
            created_at: self.now,
        };
        self.effects.entries.push(entry.clone());
        entry
    }
}
