//! What holds after any sequence of commands. Single rules are tested over HTTP, in `tests/it`.

mod story;

use std::collections::BTreeSet;
use std::sync::Arc;

use chrono::Duration;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use self::story::{PLANS, Step, Story};
use crate::domain::credit::adjustment::AdjustedBalance;
use crate::domain::credit::holds::MAX_OPEN_HOLDS;
use crate::domain::ledger::{Balances, EntryKind};
use crate::domain::money::Amount;

/// Mostly round sums, so that credit often runs out exactly.
fn amount() -> impl Strategy<Value = Amount> {
    prop_oneof![
        3 => (0..30i64).prop_map(Amount::whole),
        2 => (0..Amount::whole(20).picos()).prop_map(Amount::from_picos),
    ]
}

fn step() -> impl Strategy<Value = Step> {
    use AdjustedBalance::{Bundle, Cycle, Owed};
    let balance = prop::sample::select(vec![Cycle, Bundle, Owed]);
    let minutes = prop_oneof![1..60i64, 60..5_000i64, 5_000..60_000i64];
    prop_oneof![
        4 => (0..PLANS).prop_map(Step::Subscribe),
        8 => (amount(), any::<[bool; 3]>()).prop_map(|(price, [linked, partial, held])| {
            Step::Spend { price, linked, partial, held }
        }),
        2 => amount().prop_map(Step::Hold),
        1 => Just(Step::BuyBundle),
        1 => (balance, amount(), amount()).prop_map(|(it, up, down)| Step::Adjust(it, up - down)),
        1 => any::<bool>().prop_map(|immediately| Step::Cancel { immediately }),
        1 => Just(Step::Resume),
        1 => Just(Step::Void),
        2 => any::<bool>().prop_map(|pays| Step::SaveCard { pays }),
        4 => any::<bool>().prop_map(|pays| Step::Answer { pays }),
        5 => minutes.prop_map(|minutes| Step::Wait(Duration::minutes(minutes))),
    ]
}

fn steps() -> impl Strategy<Value = Vec<Step>> {
    prop::collection::vec(step(), 1..80)
}

fn told(steps: &[Step]) -> Story {
    let mut story = Story::new();
    steps.iter().for_each(|step| story.take(step));
    story
}

fn check_books(story: &Story) {
    let mut sum = Balances::default();
    for entry in &story.entries {
        sum += entry.change;
        assert!([sum.cycle, sum.bundle, sum.owed].iter().all(|it| !it.is_negative()), "{entry:?}");
        if let Some(bill) = entry.request().map(|request| &request.bill) {
            let taken = entry.change.owed - entry.change.credit();
            assert_eq!(taken + bill.drawn.unbilled, bill.price, "{entry:?}");
        }
    }
    let account = &story.account;
    assert_eq!(sum, account.balances);

    let covered: Amount = account.open_charges().map(|charge| charge.covers).sum();
    let carried = account.counters.carryovers.iter().map(|it| it.subscription_id);
    let live: BTreeSet<_> = carried.chain(account.subscription.map(|it| it.id)).collect();
    let uncovered = live.iter().map(|id| account.owed(*id) - account.covered(*id));
    assert!(uncovered.clone().all(|it| !it.is_negative()));
    assert_eq!(sum.owed, covered + uncovered.sum(), "once its holds close, all is charged");
    let held: Amount = account.holds.iter().map(|hold| hold.amount).sum();
    assert!(account.subscription.is_some() || sum.credit() <= held);
    assert!(account.carryovers_are_sound());
}

#[test]
fn a_customer_has_a_bounded_number_of_open_holds() {
    let tiny = Step::Hold(Amount::from_picos(1));
    let mut story = told(&[Step::Subscribe(0), tiny.clone()]);
    let holds = &mut Arc::make_mut(&mut story.account).holds;
    holds.resize(MAX_OPEN_HOLDS - 1, holds[0]);
    for _ in 0..2 {
        story.take(&tiny);
        assert_eq!(story.account.holds.len(), MAX_OPEN_HOLDS);
    }
    story.take(&Step::Wait(Duration::hours(1)));
    story.take(&tiny);
    assert_eq!(story.account.holds.len(), 1);
}

proptest! {
    #![proptest_config(Config {
        cases: 400,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn balances_equal_their_entries_and_never_go_negative(steps in steps()) {
        let mut story = Story::new();
        for step in &steps {
            story.take(step);
            check_books(&story);
        }
    }

    #[test]
    fn a_card_is_charged_whole_cents_and_owed_falls_by_what_was_paid(steps in steps()) {
        let story = told(&steps);
        for charge in story.charges.values() {
            assert!(charge.amount >= Amount::CARD_MINIMUM, "{charge:?}");
            assert_eq!(charge.amount, charge.amount.floor_cents());
            assert_eq!(charge.refunded, charge.refunded.floor_cents());
            assert!(charge.refunded <= charge.amount);
        }
        let paid = story.charges.values().filter(|charge| charge.paid.is_some());
        let payments = story.entries.iter().filter(|entry| entry.kind == EntryKind::Payment);
        assert_eq!(
            paid.map(|charge| charge.covers).sum::<Amount>(),
            payments.map(|entry| -entry.change.owed).sum(),
        );
    }

    #[test]
    fn a_deleted_customer_ends_with_nothing_open(steps in steps(), pays: bool) {
        let mut story = told(&steps);
        story.take(&Step::Delete);
        while story.is_waiting() {
            story.take(&Step::Answer { pays });
        }
        check_books(&story);
        assert_eq!(story.account.balances, Balances::default());
        assert_eq!(story.account.due_at(), None);
    }

    #[test]
    fn one_jump_equals_many_steps(steps in steps(), hours in prop::collection::vec(1..300i64, 2..12)) {
        let mut jumping = told(&steps);
        let mut stepping = jumping.clone();
        jumping.take(&Step::Wait(Duration::hours(hours.iter().sum())));
        for hours in hours {
            stepping.take(&Step::Wait(Duration::hours(hours)));
        }
        assert_eq!(jumping.outline(), stepping.outline());
    }
}
