//! Balances, and the entries that are the only way to change them.

use std::ops::AddAssign;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::calendar::Time;
use super::credit::request::Request;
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
    /// Its position among the customer's entries and events.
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

/// Whether a balance has just become low: a fifth or less of what was `last_added` to it.
pub(super) fn fell_low(before: Amount, after: Amount, last_added: Amount) -> bool {
    let low = Amount::from_picos(last_added.picos() / 5);
    before > low && after <= low
}
