//! Random histories on product plans, with a provider that answers at once.

use basalt::domain::ledger::EntryKind;
use basalt::domain::money::Amount;
use basalt::domain::product::offer::Item;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::driver::*;

const PLANS: usize = 7;

#[derive(Debug, Clone, Copy)]
enum Step {
    Buy(usize),
    Use(i64),
    Grant(i64),
    Wait(i64),
    Cancel { immediately: bool },
    Reactivate,
    Declines(bool),
}

fn steps() -> impl Strategy<Value = Vec<Step>> {
    let step = prop_oneof![
        3 => (0..PLANS).prop_map(Step::Buy),
        3 => (0..400i64).prop_map(Step::Use),
        1 => (1..20_000i64).prop_map(Step::Grant),
        3 => (0..40i64).prop_map(Step::Wait),
        1 => any::<bool>().prop_map(|immediately| Step::Cancel { immediately }),
        1 => Just(Step::Reactivate),
        1 => any::<bool>().prop_map(Step::Declines),
    ];
    prop::collection::vec(step, 1..40)
}

fn tiered() -> ProductTerms {
    hybrid(4900, 100)
        .credits_per_unit(0)
        .usage_tier(0, Some(50), 500)
        .usage_tier(51, Some(200), 300)
        .usage_tier(201, None, 100)
        .proration(ProrationMethod::Proportional)
}

fn plans(shop: &Scenario) -> [Item; PLANS] {
    let terms = [
        tiered(),
        monthly(0).free_units(50).rollover_unused_units(true),
        monthly(1900)
            .setup_fee(500)
            .trial_days(14)
            .proration(ProrationMethod::Proportional)
            .cancellation_notice_days(20),
        pre_paid(33).limit(500),
        post_paid(17)
            .price(100)
            .free_units(20)
            .billing_cycle(BillingCycle::Weekly)
            .billing_strategy(BillingStrategy::UsageFirst),
        monthly(6000).access_expiry_days(45),
        one_time(900).limit(200).repeatable(),
    ];
    terms.map(|terms| shop.plan(terms))
}

/// A customer who has taken `steps`, any of which may have been refused.
fn customer_after(steps: &[Step]) -> (Scenario, Customer) {
    let shop = Scenario::starting("2027-04-01");
    let (plans, pat) = (plans(&shop), shop.customer());
    for step in steps {
        let oldest = pat.account().purchases.first().map(|purchase| purchase.id);
        match (*step, oldest) {
            (Step::Buy(plan), _) => drop(pat.buy_with(plans[plan], TestCard::Pays)),
            (Step::Use(units), _) => drop(pat.uses(units)),
            (Step::Grant(credits), _) => pat.grant(credits),
            (Step::Wait(days), _) => shop.wait_days(days),
            (Step::Declines(declines), _) => pat.bank_declines(declines),
            (Step::Cancel { immediately }, Some(id)) => {
                drop(pat.attempt(|it| it.cancel_purchase(id, immediately, None)));
            }
            (Step::Reactivate, Some(id)) => drop(pat.attempt(|it| it.reactivate_purchase(id))),
            (Step::Cancel { .. } | Step::Reactivate, None) => {}
        }
        shop.settle();
    }
    (shop, pat)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 300,
        rng_seed: RngSeed::Fixed(3),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_books_balance_and_nothing_stays_owed_after_the_end(steps in steps()) {
        let (shop, pat) = customer_after(&steps);
        pat.bank_declines(false);
        pat.delete();
        shop.settle();
        prop_assert_eq!(pat.account().balances.owed, Amount::ZERO);
        prop_assert!(pat.charges().iter().all(|it| it.status != "pending"));
        // Nor is that reached by writing off: only a last purchase's ending may, and less than a card takes.
        let purchases = pat.purchases();
        let runs_past = |time| purchases.iter().any(|it| it.started_at <= time && it.ends_at > Some(time));
        let restarts_at = |time| purchases.iter().any(|it| it.started_at == time);
        for entry in pat.ledger().iter().filter(|it| it.kind == EntryKind::WriteOff) {
            prop_assert!(-entry.change.owed < Amount::CARD_MINIMUM, "{entry:?}");
            prop_assert!(!runs_past(entry.created_at) || restarts_at(entry.created_at), "{entry:?}");
            let ended = purchases.iter().find(|it| Some(it.id) == entry.subscription_id).unwrap();
            let was_replaced = ended.status == "expired" && ended.offer.terms.access_expiry_days.is_none();
            prop_assert!(!was_replaced, "{entry:?}");
        }
    }

    #[test]
    fn units_that_a_check_allows_are_billed_in_full(steps in steps(), units in 1..300i64) {
        let (_, pat) = customer_after(&steps);
        let verdict = pat.check(units);
        if verdict.denial.is_none() {
            let event = pat.uses(units).event;
            prop_assert_eq!(event.unbilled_units, 0);
            prop_assert_eq!(event.purchase_id, verdict.purchase.map(|purchase| purchase.id));
        } else {
            prop_assert!(verdict.remaining.is_some_and(|left| left < units));
        }
    }

    #[test]
    fn usage_costs_the_same_however_it_is_grouped(parts in prop::collection::vec(0..150i64, 1..8)) {
        let shop = Scenario::starting("2027-04-01");
        let plan = shop.plan(tiered());
        let (apart, together) = (shop.buyer(plan), shop.buyer(plan));
        parts.iter().for_each(|units| drop(apart.uses(*units)));
        together.uses(parts.iter().sum());
        shop.wait_days(30);
        prop_assert_eq!(apart.net_paid(), together.net_paid());
    }
}
