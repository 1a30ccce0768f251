use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::Story;
use crate::domain::ids::ProductPlanId;
use crate::domain::ledger::Balances;
use crate::domain::money::Amount;
use crate::domain::payment::PaymentStatus;
use crate::domain::product::terms::{
    BillingCycle, BillingModel, BillingStrategy, PlanType, ProrationMethod, UsageTier,
};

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

const PLANS: usize = 7;

fn tiered(story: &mut Story) -> ProductPlanId {
    let tier = |min_usage, max_usage, credits_per_unit| UsageTier {
        name: None,
        min_usage,
        max_usage,
        credits_per_unit,
    };
    story.plan(PlanType::Hybrid, |terms| {
        (terms.base_price, terms.limit) = (Some(4900), 100);
        terms.usage_tiers =
            vec![tier(0, Some(50), 500), tier(51, Some(200), 300), tier(201, None, 100)];
        terms.proration = ProrationMethod::Proportional;
    })
}

fn plans(story: &mut Story) -> [ProductPlanId; PLANS] {
    [
        tiered(story),
        story
            .plan(PlanType::Recurring, |it| (it.free_units, it.rollover_unused_units) = (50, true)),
        story.plan(PlanType::Recurring, |terms| {
            (terms.price, terms.setup_fee, terms.trial_days) = (1900, 500, 14);
            (terms.proration, terms.cancellation_notice_days) = (ProrationMethod::Proportional, 20);
        }),
        story.plan(PlanType::UsageBased, |it| (it.credits_per_unit, it.limit) = (33, 500)),
        story.plan(PlanType::UsageBased, |terms| {
            terms.billing_model = Some(BillingModel::PostPaid);
            terms.billing_cycle = Some(BillingCycle::Weekly);
            terms.billing_strategy = BillingStrategy::UsageFirst;
            (terms.price, terms.credits_per_unit, terms.free_units) = (100, 17, 20);
        }),
        story.plan(PlanType::Recurring, |it| (it.price, it.access_expiry_days) = (6000, Some(45))),
        story
            .plan(PlanType::OneTime, |it| (it.price, it.limit, it.is_recurring) = (900, 200, true)),
    ]
}

fn take(story: &mut Story, plans: &[ProductPlanId], step: Step) {
    match step {
        Step::Buy(plan) => drop(story.checks_out(plans[plan], Some(super::card()))),
        Step::Use(units) => drop(story.uses(units)),
        Step::Grant(credits) => drop(story.does(|it| it.grant_credits(credits, None))),
        Step::Wait(days) => story.waits(days),
        Step::Cancel { immediately } => story.cancels(immediately),
        Step::Reactivate => story.reactivates(),
        Step::Declines(declines) => story.declines = declines,
    }
}

fn assert_sound(story: &Story) {
    let mut sum = Balances::default();
    story.entries.iter().for_each(|entry| sum += entry.change);
    assert_eq!(sum, story.account.balances);
    assert!(!sum.wallet.is_negative() && !sum.owed.is_negative());
    for charge in &story.charges {
        assert!(charge.amount >= charge.currency.card_minimum(), "{charge:?}");
        assert!(charge.currency.can_express(charge.amount) && charge.refunded <= charge.amount);
    }
    let recurring = story.account.purchases.iter().filter(|it| !it.terms().is_one_time());
    assert!(recurring.count() <= 1);
    assert!(story.account.due_at().is_none_or(|due| due > story.now));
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
        let mut story = Story::new();
        let plans = plans(&mut story);
        for step in steps {
            take(&mut story, &plans, step);
            assert_sound(&story);
        }
        story.declines = false;
        story.does(|decision| decision.delete_customer());
        assert_sound(&story);
        prop_assert_eq!(story.account.balances.owed, Amount::ZERO);
        prop_assert!(story.charges.iter().all(|it| it.status != PaymentStatus::Pending));
    }

    #[test]
    fn units_that_a_check_allows_are_billed_in_full(steps in steps(), units in 1..300i64) {
        let mut story = Story::new();
        let plans = plans(&mut story);
        steps.into_iter().for_each(|step| take(&mut story, &plans, step));
        let verdict = story.asks_for(units);
        if verdict.denial.is_none() {
            let event = story.uses(units).event;
            prop_assert_eq!(event.unbilled_units, 0);
            prop_assert_eq!(event.purchase_id, verdict.purchase.map(|purchase| purchase.id));
        } else {
            prop_assert!(verdict.remaining.is_some_and(|left| left < units));
        }
    }

    #[test]
    fn usage_costs_the_same_however_it_is_grouped(parts in prop::collection::vec(0..150i64, 1..8)) {
        let mut apart = Story::new();
        let plan = tiered(&mut apart);
        apart.buys(plan);
        let mut together = apart.clone();
        parts.iter().for_each(|units| drop(apart.uses(*units)));
        together.uses(parts.iter().sum());
        apart.waits(30);
        together.waits(30);
        prop_assert_eq!(apart.has_paid(), together.has_paid());
    }
}
