//! The one place where a balance changes.

use crate::domain::ledger::Entry;
use crate::domain::rules::prelude::*;

impl Decision<'_> {
    /// Changes balances and writes the entry that says so. A change of nothing leaves no entry.
    pub(in crate::domain) fn post(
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
    pub(in crate::domain) fn book(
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
