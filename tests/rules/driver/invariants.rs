//! What must hold of a customer's records after every decision.

use std::collections::BTreeSet;

use basalt::domain::account::{Account, Counters};
use basalt::domain::calendar::Time;
use basalt::domain::ids::{HoldId, SubscriptionId};
use basalt::domain::ledger::{Balances, EntryKind};
use basalt::domain::money::Amount;
use serde::Deserialize;
use serde_json::Value;

use super::records::Records;

/// The counters that are private to the domain, read from their stored form.
#[derive(Default, Deserialize)]
#[serde(default)]
struct StoredCounters {
    carryovers: Vec<Carryover>,
    closed_periods: Vec<ClosedPeriod>,
}

#[derive(Deserialize)]
struct Carryover {
    subscription_id: SubscriptionId,
    holds: Vec<HoldId>,
    kept: Vec<KeptCredit>,
}

#[derive(Deserialize)]
struct KeptCredit {
    origin: Value,
    amount: Amount,
}

#[derive(Deserialize)]
struct ClosedPeriod {
    purchase_id: SubscriptionId,
}

pub fn check(records: &Records, now: Time) {
    let account = &*records.account;
    let json = serde_json::to_string(&account.counters).unwrap();
    let reloaded: Counters = serde_json::from_str(&json).unwrap();
    assert_eq!(reloaded, account.counters, "the counters change when they are stored");
    let counters: StoredCounters = serde_json::from_str(&json).unwrap();

    check_entries(records);
    check_charges(records);
    check_owed(account, &counters);
    check_kept_credit(account, &counters.carryovers);
    check_purchases(account);
    assert!(account.due_at().is_none_or(|due| due > now), "work is left due");
}

/// Balances equal their entries and were never negative, and each request's entry adds up to its
/// price.
fn check_entries(records: &Records) {
    let mut sum = Balances::default();
    for entry in &records.entries {
        sum += entry.change;
        let balances = [sum.cycle, sum.bundle, sum.owed, sum.wallet];
        assert!(balances.iter().all(|it| !it.is_negative()), "overdrawn by {entry:?}");
        if let Some(bill) = entry.request().map(|request| &request.bill) {
            let taken = entry.change.owed - entry.change.credit();
            assert_eq!(taken + bill.drawn.unbilled, bill.price, "{entry:?}");
        }
    }
    assert_eq!(sum, records.account.balances, "balances differ from their entries");
}

/// Each charge is one that a card can pay, and owed has fallen by what the paid ones covered.
fn check_charges(records: &Records) {
    for charge in records.charges.values() {
        let currency = charge.currency;
        assert!(charge.amount >= currency.card_minimum(), "{charge:?}");
        assert!(currency.can_express(charge.amount), "{charge:?}");
        assert!(currency.can_express(charge.refunded), "{charge:?}");
        assert!(charge.refunded <= charge.amount, "{charge:?}");
    }
    let paid = records.charges.values().filter(|charge| charge.paid.is_some());
    let payments = records.entries.iter().filter(|entry| entry.kind == EntryKind::Payment);
    assert_eq!(
        paid.map(|charge| charge.covers).sum::<Amount>(),
        payments.map(|entry| -entry.change.owed).sum(),
    );
}

/// All that is owed is being charged, unless its subscription or purchase can still take usage.
fn check_owed(account: &Account, counters: &StoredCounters) {
    let live: BTreeSet<_> = (account.subscription.iter().map(|it| it.id))
        .chain(account.purchases.iter().map(|it| it.id))
        .chain(counters.carryovers.iter().map(|it| it.subscription_id))
        .chain(counters.closed_periods.iter().map(|it| it.purchase_id))
        .collect();
    let uncovered = live.iter().map(|id| account.owed(*id) - account.covered(*id));
    assert!(uncovered.clone().all(|it| !it.is_negative()), "more is charged than is owed");
    let covered: Amount = account.open_charges().map(|charge| charge.covers).sum();
    assert_eq!(account.balances.owed, covered + uncovered.sum(), "a debt goes uncharged");
}

/// Credit outlives its cycle or subscription only as far as open holds need it, and it exists.
fn check_kept_credit(account: &Account, carryovers: &[Carryover]) {
    let held: Amount = account.holds.iter().map(|hold| hold.amount).sum();
    assert!(account.subscription.is_some() || account.balances.credit() <= held);

    let amount_of = |id: &HoldId| {
        let mut open = account.holds.iter().filter(|hold| hold.closed_at.is_none());
        open.find(|hold| hold.id == *id).expect("a carried hold is open").amount
    };
    let mut free = account.balances;
    for Carryover { holds, kept, .. } in carryovers {
        assert!(!holds.is_empty(), "a carryover outlives its holds");
        let needed: Amount = holds.iter().map(amount_of).sum();
        assert!(kept.iter().map(|part| part.amount).sum::<Amount>() <= needed, "too much is kept");
        for part in kept {
            let balance = if part.origin == "bundle" { &mut free.bundle } else { &mut free.cycle };
            *balance -= part.amount;
        }
    }
    assert!(!free.cycle.is_negative() && !free.bundle.is_negative(), "kept credit is missing");
}

/// A product has one running purchase at most, beside one-time ones.
fn check_purchases(account: &Account) {
    let mut products = BTreeSet::new();
    for purchase in account.purchases.iter().filter(|it| !it.terms().is_one_time()) {
        assert!(products.insert(purchase.product_id()), "a second purchase: {purchase:?}");
    }
}

mod tests {
    use crate::driver::*;

    #[test]
    #[should_panic(expected = "balances differ from their entries")]
    fn a_balance_with_no_entry_is_caught() {
        let pat = Scenario::starting("2027-03-01").subscriber_of(credit_plan("25"));
        pat.edit_account(|it| it.balances.cycle += dollars("1"));
        pat.spend("1").unwrap();
    }

    #[test]
    #[should_panic(expected = "too much is kept")]
    fn credit_kept_beyond_its_hold_is_caught() {
        let shop = Scenario::starting("2027-03-01");
        let pat = shop.subscriber_of(credit_plan("25"));
        shop.go_to("2027-03-31T23:59");
        pat.hold("20").unwrap();
        shop.go_to("2027-04-01");
        pat.edit_account(|it| it.holds[0].amount = dollars("19"));
        pat.decide(|_| ());
    }
}
