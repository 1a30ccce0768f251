//! The events that usage would cause on every call. Each sums up what has happened to a customer
//! since the last of them, so a debit writes none.

use serde::{Deserialize, Serialize};

use crate::domain::account::Account;
use crate::domain::calendar::Time;
use crate::domain::catalog::Catalog;
use crate::domain::customer::CustomerStatus;
use crate::domain::event::{Event, EventKind, Subject};
use crate::domain::product::credits;
use crate::domain::product::wallet::WalletNews;

/// In the order in which they are sent.
pub const KINDS: [EventKind; 3] =
    [EventKind::UsageRecorded, EventKind::WalletDebited, EventKind::BalanceUpdated];

/// Usage events of product plans, added up.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct UsageTotals {
    pub events: i64,
    /// Of the events that succeeded.
    pub units: i64,
    /// Taken from the wallet.
    pub credits: i64,
}

/// What has happened to an account and is in no event yet.
#[derive(Debug, Clone, Copy)]
pub struct Activity {
    pub moved_a_balance: bool,
    pub usage: UsageTotals,
}

impl Account {
    /// They take no sequence of their own, so the account's version stays, and with it the caches
    /// that the next debit relies on.
    pub fn merged_events(&self, activity: Activity, catalog: &Catalog, now: Time) -> Vec<Event> {
        let Activity { moved_a_balance, usage } = activity;
        let event = |kind| {
            let customer = self.customer.clone();
            let subject = match kind {
                EventKind::UsageRecorded if usage.events > 0 => {
                    Subject::Usage { customer, totals: usage }
                }
                EventKind::WalletDebited if usage.credits > 0 => Subject::Wallet(WalletNews {
                    customer,
                    change: -usage.credits,
                    balance: credits::from_dollars(self.balances.wallet),
                    reason: None,
                }),
                EventKind::BalanceUpdated if moved_a_balance => Subject::Customer {
                    customer,
                    subscription: self.subscription_details(catalog, now).map(Box::new),
                },
                _ => return None,
            };
            let (customer_id, sequence) = (self.id(), self.sequence);
            Some(Event { customer_id, sequence, kind, subject, created_at: now })
        };
        match self.customer.status {
            CustomerStatus::Active => KINDS.into_iter().filter_map(event).collect(),
            CustomerStatus::Provisional | CustomerStatus::Deleted => Vec::new(),
        }
    }
}
