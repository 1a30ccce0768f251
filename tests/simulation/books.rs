//! The ledger, added up apart from the rules that write it.

use std::collections::{BTreeMap, BTreeSet};

use basalt::domain::account::Account;
use basalt::domain::charge::{Charge, ChargeKind, Purpose, RetryPolicy};
use basalt::domain::decision::Change;
use basalt::domain::ids::{ChargeId, HoldId, SubscriptionId};
use basalt::domain::ledger::{Balances, Cause, Entry, EntryKind};
use basalt::domain::money::Amount;
use basalt::domain::payment::PaymentStatus;
use basalt::domain::product::credits;

use crate::rows::Rows;

#[derive(Default)]
pub struct Books {
    pub entries: Vec<Entry>,
    sum: Balances,
    owed: BTreeMap<SubscriptionId, Amount>,
    by_charge: BTreeMap<ChargeId, OfCharge>,
    /// The subscription that admitted each hold.
    holders: BTreeMap<HoldId, SubscriptionId>,
    /// The purchases that have taken an event for a period that had ended.
    pub used_late: BTreeSet<SubscriptionId>,
    /// Of all three kinds of credit. `spent` comes from the requests and usage events themselves.
    granted: Amount,
    spent: Amount,
    expired: Amount,
    withheld: Amount,
}

#[derive(Default, Clone, Copy)]
struct OfCharge {
    deliveries: u32,
    paid_off: Amount,
    withheld: Amount,
}

impl Books {
    pub fn keep(&mut self, before: &Account, change: &Change) {
        let held = held(before);
        change.effects.entries.iter().for_each(|entry| self.enter(entry, held));
        for hold in &change.after.holds {
            self.holders.entry(hold.id).or_insert_with(|| change.after.subscription.unwrap().id);
        }
        let events = change.effects.usage.iter().filter(|event| event.is_late);
        self.used_late.extend(events.filter_map(|event| event.purchase_id));
        let debits = change.effects.usage.iter().map(|event| credits::to_dollars(event.credits));
        self.spent += debits.sum::<Amount>();
        self.check_balances(&change.after);
    }

    fn enter(&mut self, entry: &Entry, held: Amount) {
        let follows =
            |it: &Entry| it.sequence < entry.sequence && it.created_at <= entry.created_at;
        assert!(self.entries.last().is_none_or(follows), "out of order: {entry:?}");
        self.sum += entry.change;
        let Balances { cycle, bundle, owed, wallet } = self.sum;
        assert!([cycle, bundle, owed, wallet].iter().all(|it| !it.is_negative()), "{entry:?}");
        if !entry.change.owed.is_zero() {
            *self.owed.entry(entry.subscription_id.unwrap()).or_default() += entry.change.owed;
            self.owed.retain(|_, owed| !owed.is_zero());
        }
        let credit = entry.change.credit() + entry.change.wallet;
        match entry.kind {
            EntryKind::Grant | EntryKind::Bundle | EntryKind::Adjustment => self.granted += credit,
            EntryKind::Expiry => self.expired -= credit,
            EntryKind::Withheld | EntryKind::Released => self.withheld -= credit,
            EntryKind::Usage | EntryKind::Payment | EntryKind::WriteOff => {}
        }
        if let Some(bill) = entry.request().map(|request| &request.bill) {
            let drawn = bill.drawn;
            assert_eq!(drawn.cycle + drawn.bundle + drawn.overage + drawn.unbilled, bill.price);
            assert_eq!(entry.change.owed, drawn.overage);
            // A settlement starts with what was kept for it, and nothing else may draw on that.
            let is_in_order = drawn.bundle <= held || cycle <= held;
            assert!(is_in_order, "cycle credit first: {entry:?}");
            self.spent += drawn.cycle + drawn.bundle;
        }
        if let Cause::Charge(id) = entry.cause {
            let of_charge = self.by_charge.entry(id).or_default();
            match entry.kind {
                EntryKind::Grant | EntryKind::Bundle => of_charge.deliveries += 1,
                EntryKind::Payment => of_charge.paid_off -= entry.change.owed,
                EntryKind::Withheld | EntryKind::Released => of_charge.withheld -= credit,
                _ => {}
            }
        }
        self.entries.push(entry.clone());
    }

    fn check_balances(&self, account: &Account) {
        assert_eq!(self.sum, account.balances, "balances equal their entries");
        let remaining = account.balances.credit() + account.balances.wallet;
        assert_eq!(self.granted, self.spent + self.expired + self.withheld + remaining);
        assert!(account.subscription.is_some() || account.balances.credit() <= held(account));
        assert!(account.subscription.is_some() || account.counters.cycle == Default::default());
        let charged = account.open_charges().filter_map(|charge| charge.subscription_id);
        for id in self.owed.keys().copied().chain(charged) {
            let owed = self.owed.get(&id).copied().unwrap_or_default();
            assert_eq!(owed, account.owed(id));
            let has_holds = account.holds.iter().any(|hold| self.holders[&hold.id] == id);
            let awaits_more =
                (has_holds || self.used_late.contains(&id)) && account.due_at().is_some();
            match runs(account, id) || awaits_more {
                true => assert!(account.covered(id) <= owed, "{id} is charged more than it owes"),
                false => assert_eq!(account.covered(id), owed, "{id} ended, and goes uncharged"),
            }
        }
    }

    /// A charge that has just changed got what it paid for, once, and nothing that it did not.
    pub fn check_charge(&self, charge: &Charge, was_open: bool, account: &Account, rows: &Rows) {
        let entered = self.by_charge.get(&charge.id).copied().unwrap_or_default();
        let is_paid = charge.status == PaymentStatus::Succeeded;
        assert_eq!(charge.lines.iter().map(|line| line.amount).sum::<Amount>(), charge.amount);
        assert_eq!(entered.paid_off, if is_paid { charge.covers } else { Amount::ZERO });
        let may_deliver = is_paid || matches!(charge.purpose, Purpose::Renewal(_));
        assert!(entered.deliveries <= u32::from(may_deliver), "{charge:?}");
        if !(is_paid && was_open) {
            return;
        }
        let is_refunded = charge.refunded == charge.amount;
        if matches!(charge.kind, ChargeKind::Bundle | ChargeKind::AutoTopUp | ChargeKind::TopUp) {
            assert_ne!(entered.deliveries == 1, is_refunded, "credit or a refund: {charge:?}");
        }
        if let Some(checkout) = charge.checkout_id {
            let is_fulfilled = rows.checkouts[&checkout].completed_at.is_some();
            assert_ne!(is_fulfilled, is_refunded, "the order or a refund: {charge:?}");
        }
        if charge.purpose.retry_policy() == RetryPolicy::Fee {
            check_paid_fee(charge, entered.withheld, account);
        }
    }
}

/// The most credit that can have been kept from expiring or being withheld.
pub fn held(account: &Account) -> Amount {
    account.holds.iter().filter(|hold| hold.closed_at.is_none()).map(|hold| hold.amount).sum()
}

fn runs(account: &Account, id: SubscriptionId) -> bool {
    account.subscription.is_some_and(|it| it.id == id)
        || account.purchases.iter().any(|it| it.id == id)
}

/// A fee that was unpaid when its subscription ended is dropped, even if a retry then gets it.
fn check_paid_fee(charge: &Charge, withheld: Amount, account: &Account) {
    if runs(account, charge.subscription_id.unwrap()) {
        assert!(withheld.is_zero(), "the grant stays withheld: {charge:?}");
    } else if charge.first_declined_at.is_some() {
        let had = match charge.purpose {
            Purpose::Renewal(grant) => grant.amount - withheld,
            // What was used of the plan is kept. The valuation checks how much that is.
            _ => charge.amount,
        };
        let kept = charge.amount - charge.refunded;
        assert!(kept <= charge.covers + had, "a dropped fee is kept: {charge:?}");
    }
}
