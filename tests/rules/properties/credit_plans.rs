//! Random histories on credit plans, with a provider that answers on cue.

use basalt::domain::account::Account;
use basalt::domain::charge::Charge;
use basalt::domain::credit::holds::MAX_OPEN_HOLDS;
use basalt::domain::ledger::{Balances, Entry, EntryKind};
use basalt::domain::money::Amount;
use chrono::Duration;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::driver::*;

const PLANS: usize = 6;

#[derive(Debug, Clone)]
enum Step {
    Subscribe(usize),
    BuyBundle,
    /// With `held`, it names the oldest hold.
    Spend {
        price: Amount,
        linked: bool,
        partial: bool,
        held: bool,
    },
    Hold(Amount),
    Adjust(&'static str, Amount),
    Cancel {
        immediately: bool,
    },
    Resume,
    Void,
    SaveCard {
        pays: bool,
    },
    /// The provider answers the oldest attempt in flight.
    Answer {
        pays: bool,
    },
    Wait(Duration),
}

/// Mostly round sums, so that credit often runs out exactly.
fn amount() -> impl Strategy<Value = Amount> {
    prop_oneof![
        3 => (0..30i64).prop_map(Amount::whole),
        2 => (0..Amount::whole(20).picos()).prop_map(Amount::from_picos),
    ]
}

fn step() -> impl Strategy<Value = Step> {
    let balance = prop::sample::select(vec!["cycle", "bundle", "owed"]);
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

/// Plans that differ in every setting.
fn plans(shop: &Scenario) -> Vec<CreditPlan> {
    use BillingInterval::{Day, Month, Week};
    let terms = [(0, Month), (5, Day), (10, Week), (25, Month), (30, Day), (50, Month)];
    let rollover = |full| if full { Rollover::Full } else { Rollover::None };
    let plan = |(number, (fee, interval)): (usize, (i64, _))| {
        let terms = credit_plan(&fee.to_string())
            .every(interval)
            .included_credit(&fee.max(2).to_string())
            .rollover(rollover(number % 2 == 1))
            .bundle_rollover(rollover(number > 2))
            .overage(if number % 3 == 2 { Overage::Block } else { Overage::Charge })
            .overage_limit("40")
            .bundle("10", "15");
        shop.plan(if number > 1 { terms.auto_top_up() } else { terms })
    };
    terms.into_iter().enumerate().map(plan).collect()
}

struct History {
    shop: Scenario,
    plans: Vec<CreditPlan>,
    pat: Customer,
}

impl History {
    fn of(steps: &[Step]) -> Self {
        let shop = Scenario::starting("2028-01-31T10:00");
        shop.meter("unlinked", RateType::Percentage, TierType::Requests, &[("0", "100")]);
        let history = Self { plans: plans(&shop), pat: shop.customer(), shop };
        history.pat.replace_card(TestCard::Pays);
        steps.iter().for_each(|step| history.take(step));
        history
    }

    /// Any command may be refused.
    fn take(&self, step: &Step) {
        let Self { shop, plans, pat } = self;
        match *step {
            Step::Subscribe(plan) => drop(pat.plan_checkout(&plans[plan]).step()),
            Step::BuyBundle => {
                let own = pat.account().subscription.map(|it| it.plan_id);
                let plan = plans.iter().find(|plan| Some(plan.id) == own).unwrap_or(&plans[0]);
                drop(pat.bundle_checkout(plan.bundles[0]).step());
            }
            Step::Spend { price, linked, partial, held } => {
                let meter = if linked { "dollars" } else { "unlinked" };
                let mut usage = usage_on(meter).cost(&price.to_string()).allow_partial(partial);
                if let Some(hold) = pat.account().holds.first().filter(|_| held) {
                    usage = usage.settling(*hold);
                }
                drop(pat.report(usage));
            }
            Step::Hold(amount) => drop(pat.hold_for(&amount.to_string(), Duration::hours(1))),
            Step::Adjust(balance, amount) => drop(pat.adjust(balance, &amount.to_string())),
            Step::Cancel { immediately: true } => drop(pat.cancel_now()),
            Step::Cancel { immediately: false } => drop(pat.cancel()),
            Step::Resume => drop(pat.resume()),
            Step::Void => {
                if let Some(charge) = pat.account().charges.first() {
                    drop(pat.attempt(|it| it.void_charge(charge.id)));
                }
            }
            Step::SaveCard { pays: true } => pat.replace_card(TestCard::Pays),
            Step::SaveCard { pays: false } => pat.replace_card(TestCard::Declines),
            Step::Answer { pays } => _ = pat.answer_oldest_attempt(pays),
            Step::Wait(time) => {
                shop.skip_to(shop.now() + time);
                pat.decide(|_| ());
            }
        }
    }

    /// All that has happened, without the ids, which depend on how it was split into decisions.
    fn outline(&self) -> Vec<String> {
        let entry = |it: Entry| format!("{:?}", (it.created_at, it.sequence, it.kind, it.change));
        let charge = |it: Charge| {
            let tries = (it.attempts, it.next_attempt_at);
            format!("{:?}", (it.created_at, it.purpose, it.status, it.lines, tries))
        };
        let Account { subscription, counters, .. } = &*self.pat.account();
        let state = vec![format!("{subscription:?} {counters:?}")];
        [self.pat.ledger().each(entry), self.pat.charge_records().each(charge), state].concat()
    }
}

#[test]
fn a_customer_has_a_bounded_number_of_open_holds() {
    let tiny = Step::Hold(Amount::from_picos(1));
    let history = History::of(&[Step::Subscribe(0), tiny.clone()]);
    history.pat.edit_account(|it| it.holds.resize(MAX_OPEN_HOLDS - 1, it.holds[0]));
    for _ in 0..2 {
        history.take(&tiny);
        assert_eq!(history.pat.account().holds.len(), MAX_OPEN_HOLDS);
    }
    history.take(&Step::Wait(Duration::hours(1)));
    history.take(&tiny);
    assert_eq!(history.pat.account().holds.len(), 1);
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
        // The driver asserts both after every decision.
        History::of(&steps);
    }

    #[test]
    fn a_card_is_charged_whole_cents_and_owed_falls_by_what_was_paid(steps in steps()) {
        let pat = History::of(&steps).pat;
        let (charges, entries) = (pat.charge_records(), pat.ledger());
        for charge in &charges {
            assert!(charge.amount >= Amount::CARD_MINIMUM, "{charge:?}");
            assert_eq!(charge.amount, charge.amount.floor_cents());
            assert_eq!(charge.refunded, charge.refunded.floor_cents());
            assert!(charge.refunded <= charge.amount);
        }
        let paid = charges.iter().filter(|charge| charge.paid.is_some());
        let payments = entries.iter().filter(|entry| entry.kind == EntryKind::Payment);
        assert_eq!(
            paid.map(|charge| charge.covers).sum::<Amount>(),
            payments.map(|entry| -entry.change.owed).sum(),
        );
    }

    #[test]
    fn a_deleted_customer_ends_with_nothing_open(steps in steps(), pays: bool) {
        let pat = History::of(&steps).pat;
        pat.delete();
        while pat.answer_oldest_attempt(pays) {}
        assert_eq!(pat.account().balances, Balances::default());
        assert_eq!(pat.account().due_at(), None);
    }

    #[test]
    fn one_jump_equals_many_steps(
        steps in steps(),
        hours in prop::collection::vec(1..300i64, 2..12),
    ) {
        let (jumping, stepping) = (History::of(&steps), History::of(&steps));
        jumping.take(&Step::Wait(Duration::hours(hours.iter().sum())));
        for hours in hours {
            stepping.take(&Step::Wait(Duration::hours(hours)));
        }
        assert_eq!(jumping.outline(), stepping.outline());
    }
}
