//! The billing rules under a seeded simulation, with no database and no server.
//!
//! One seed makes one [`scenario::Scenario`]: a merchant's random catalog, and years of one customer's
//! dealings in both dialects. `scripts/simulate.sh` runs it for as long as asked.

mod books;
mod catalog;
mod events;
mod greedy;
mod operations;
mod periods;
mod provider;
mod rng;
mod rows;
mod scenario;
mod valuation;

use std::collections::BTreeSet;
use std::panic::{AssertUnwindSafe, catch_unwind};

use basalt::domain::charge::ChargeKind;
use basalt::domain::ledger::EntryKind;
use basalt::domain::word::Word;

use rng::setting;
use scenario::Scenario;

const OPERATIONS_PER_SCENARIO: u64 = 500;

/// Short, since what a customer overpays in one step can hide what they gain in a later one.
const GREEDY_OPERATIONS: u64 = 50;

fn live(seed: u64) -> Scenario {
    run(Scenario::new(seed), OPERATIONS_PER_SCENARIO, Scenario::operate, ("core", seed))
}

fn run(
    mut scenario: Scenario,
    operations: u64,
    operate: fn(&mut Scenario),
    (kind, seed): (&str, u64),
) -> Scenario {
    let living = catch_unwind(AssertUnwindSafe(|| {
        (0..operations).for_each(|_| operate(&mut scenario));
        scenario.valuation = None;
        scenario.end();
    }));
    if living.is_err() {
        let last = &scenario.story[scenario.story.len().saturating_sub(40)..];
        panic!(
            "seed {seed} failed after:\n{}\nReplay it with: scripts/simulate.sh {kind} 1 {seed}",
            last.join("\n")
        );
    }
    scenario
}

#[test]
fn the_books_hold_after_every_operation() {
    let first = setting("BASALT_SIMULATION_SEED", 1);
    let lives = setting("BASALT_SIMULATION_OPERATIONS", 100_000).div_ceil(OPERATIONS_PER_SCENARIO);
    let (mut entries, mut charges, mut days) = (0, 0, 0);
    for seed in first..first + lives {
        let scenario = live(seed);
        entries += scenario.books.entries.len();
        charges += scenario.rows.charges.len();
        days += (scenario.now - scenario.rows.customer.created_at).num_days();
    }
    let operations = lives * OPERATIONS_PER_SCENARIO;
    println!("{operations} operations, {entries} entries, {charges} charges, {} years", days / 365);
}

#[test]
fn a_greedy_customer_gets_no_service_for_nothing() {
    let first = setting("BASALT_SIMULATION_SEED", 1);
    let scenarios = setting("BASALT_SIMULATION_OPERATIONS", 50_000).div_ceil(GREEDY_OPERATIONS);
    let mut charges = 0;
    for seed in first..first + scenarios {
        let scenario = run(
            Scenario::greedy(seed),
            GREEDY_OPERATIONS,
            Scenario::operate_greedily,
            ("greedy", seed),
        );
        charges += scenario.rows.charges.len();
    }
    println!("{} operations, {charges} charges", scenarios * GREEDY_OPERATIONS);
}

#[test]
fn a_seed_replays_exactly() {
    let (one, again, other) = (live(7), live(7), live(8));
    assert_eq!(one.books.entries, again.books.entries);
    assert_eq!(one.rows.charges, again.rows.charges);
    assert_ne!(one.books.entries, other.books.entries);
}

/// A simulation whose commands were all refused would pass, and show nothing.
#[test]
fn it_reaches_every_kind_of_entry_and_has_every_kind_of_charge_paid_and_declined() {
    let (mut entries, mut paid, mut declined) = (BTreeSet::new(), BTreeSet::new(), BTreeSet::new());
    let mut used_late = 0;
    for scenario in (1..=30).map(live) {
        used_late += scenario.books.used_late.len();
        entries.extend(scenario.books.entries.iter().map(|entry| entry.kind.as_str()));
        for charge in scenario.rows.charges.values() {
            paid.extend(charge.paid_at.map(|_| charge.kind.as_str()));
            declined.extend(charge.first_declined_at.map(|_| charge.kind.as_str()));
        }
    }
    assert_eq!(entries, EntryKind::ALL.iter().map(|kind| kind.as_str()).collect());
    assert_eq!(paid, ChargeKind::ALL.iter().map(|kind| kind.as_str()).collect());
    assert_eq!(declined, paid);
    assert!(used_late > 0, "no event came late");
}
