//! What the database would hold for one customer.

use std::collections::BTreeMap;
use std::sync::Arc;

use basalt::domain::account::Account;
use basalt::domain::charge::Charge;
use basalt::domain::checkout::Checkout;
use basalt::domain::credit::subscription::Subscription;
use basalt::domain::decision::Change;
use basalt::domain::event::Event;
use basalt::domain::ids::{ChargeId, CheckoutId, SubscriptionId};
use basalt::domain::ledger::Entry;
use basalt::domain::payment::Payment;
use basalt::domain::product::purchase::Purchase;

/// Ids ascend with time, so every collection is oldest first.
pub struct Records {
    pub account: Arc<Account>,
    pub entries: Vec<Entry>,
    pub events: Vec<Event>,
    pub charges: BTreeMap<ChargeId, Charge>,
    pub subscriptions: BTreeMap<SubscriptionId, Subscription>,
    pub purchases: BTreeMap<SubscriptionId, Arc<Purchase>>,
    pub checkouts: BTreeMap<CheckoutId, Checkout>,
    /// Attempts and refunds that the provider has yet to answer.
    pub outbox: Vec<Payment>,
    /// Every attempt and refund that was ever started.
    pub started: Vec<Payment>,
    /// The customer's bank declines every attempt, whatever the card.
    pub bank_declines: bool,
}

impl Records {
    pub fn new(account: Account) -> Self {
        Self {
            account: Arc::new(account),
            entries: Vec::new(),
            events: Vec::new(),
            charges: BTreeMap::new(),
            subscriptions: BTreeMap::new(),
            purchases: BTreeMap::new(),
            checkouts: BTreeMap::new(),
            outbox: Vec::new(),
            started: Vec::new(),
            bank_declines: false,
        }
    }

    pub fn save(&mut self, change: Change) {
        // The services write nothing for such a change, so whatever it altered is lost.
        if change.is_empty {
            return;
        }
        let Change { after, records, effects, .. } = change;
        self.account = after;
        self.events.extend(effects.events);
        self.entries.extend(effects.entries);
        self.started.extend(effects.payments.iter().cloned());
        self.outbox.extend(effects.payments);
        self.charges.extend(records.charges.into_iter().map(|it| (it.id, it)));
        self.subscriptions.extend(records.subscriptions.into_iter().map(|it| (it.id, it)));
        self.purchases.extend(records.purchases.into_iter().map(|it| (it.id, it)));
        for closing in effects.checkouts {
            let checkout = self.checkouts.get_mut(&closing.id).expect("a known checkout");
            if closing.completed {
                checkout.completed_at = Some(closing.at);
            } else {
                checkout.expires_at = closing.at;
            }
        }
    }

    /// Shows the next decision a charge that may have closed.
    pub fn load_charge(&mut self, id: ChargeId) {
        if self.account.charges.iter().all(|charge| charge.id != id) {
            Arc::make_mut(&mut self.account).charges.push(self.charges[&id].clone());
        }
    }
}
