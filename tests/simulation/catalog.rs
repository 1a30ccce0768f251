//! A merchant's random catalog, with plans of every type, and the edits that it makes later.

use basalt::domain::calendar::Time;
use basalt::domain::catalog::Catalog;
use basalt::domain::credit::meter::{Meter, RateType, TierType};
use basalt::domain::credit::plan::{
    BillingInterval, Bundle, Overage, Plan, Rollover, UpgradeCycle,
};
use basalt::domain::currency::Currency;
use basalt::domain::ids::Ids;
use basalt::domain::money::Amount;
use basalt::domain::product::listing::Listing;
use basalt::domain::product::plan::ProductPlan;
use basalt::domain::product::terms::{
    BillingCycle, BillingModel, BillingStrategy, Limits, OveragePolicy, PlanType, PricingTier,
    ProrationMethod, Terms, UsageTier,
};
use basalt::domain::quantity::Quantity;
use basalt::domain::tiers::Tier;
use basalt::domain::word::Word;
use uuid::Uuid;

use crate::dice::Dice;

/// `dollars` charges a request's whole `cost`, and `tokens` has tiers.
pub const METERS: [&str; 2] = ["dollars", "tokens"];

pub fn random(dice: &mut Dice, now: Time) -> Catalog {
    let (mut catalog, mut ids) = (Catalog::default(), Ids::from_seed(Uuid::nil()));
    let tier = |start, cents| Tier { start: Quantity::whole(start), rate: Amount::cents(cents) };
    let pricing = [
        (RateType::Percentage, TierType::Requests, vec![tier(0, 10_000)]),
        (RateType::Fixed, TierType::Tokens, vec![tier(0, 333), tier(2_000_000, 101)]),
    ];
    for (slug, (rate_type, tier_type, tiers)) in METERS.into_iter().zip(pricing) {
        let (id, slug, name) = (ids.take(), slug.into(), slug.into());
        let (created_at, deleted_at) = (now, None);
        catalog.put_meter(Meter {
            id,
            slug,
            name,
            rate_type,
            tier_type,
            tiers,
            created_at,
            deleted_at,
        });
    }
    (0..5).for_each(|_| add_credit_plan(&mut catalog, dice, &mut ids, now));
    for _ in 0..2 {
        let mut listing = Listing::new(ids.take(), now);
        for kind in PlanType::ALL.iter().chain(&PlanType::ALL[..3]) {
            let mut plan = ProductPlan::new(ids.take(), listing.product.id, *kind, now);
            describe(plan.terms_mut(), dice);
            listing.put_plan(plan, dice.one_in(4).then_some(true), now).expect("a valid plan");
        }
        catalog.products.put(listing);
    }
    catalog
}

fn add_credit_plan(catalog: &mut Catalog, dice: &mut Dice, ids: &mut Ids, now: Time) {
    let fee = Amount::cents(dice.pick(&[0, 50, 500, 999, 2_500, 10_000]));
    let mut plan = Plan::new(ids.take(), "Plan".into(), fee, dice.pick(BillingInterval::ALL), now);
    let bundle = Bundle {
        id: ids.take(),
        plan_id: plan.id,
        name: "Bundle".into(),
        cost: Amount::cents(dice.pick(&[50, 1_000])),
        credit_amount: Amount::cents(dice.pick(&[30, 1_500])),
        created_at: now,
        deleted_at: None,
    };
    plan.default_auto_top_up_bundle_id = dice.one_in(2).then_some(bundle.id);
    plan.meter_ids = catalog.meters().keys().copied().filter(|_| !dice.one_in(5)).collect();
    set_editable_terms(&mut plan, dice);
    catalog.put_plan(plan, [bundle]);
}

fn set_editable_terms(plan: &mut Plan, dice: &mut Dice) {
    let most = if plan.is_free() { Amount::whole(5) } else { plan.period_amount };
    plan.included_credit = Amount::from_picos(most.picos() * dice.pick(&[0, 1, 3, 3]) / 3);
    plan.rollover_type = dice.pick(Rollover::ALL);
    plan.bundle_rollover_type = dice.pick(Rollover::ALL);
    plan.overage = if dice.one_in(4) { Overage::Block } else { Overage::Charge };
    plan.overage_limit = dice.pick(&[None, Some(20), Some(10_000)]).map(Amount::whole);
    plan.overage_threshold = Amount::cents(dice.pick(&[50, 1_000, 5_000]));
    plan.upgrade_cycle = dice.pick(UpgradeCycle::ALL);
}

fn describe(terms: &mut Terms, dice: &mut Dice) {
    terms.currency =
        Currency::parse(dice.pick(&["USD", "USD", "USD", "USD", "EUR", "JPY"])).unwrap();
    terms.price = dice.pick(&[0, 0, 50, 999, 1_020, 4_900]);
    terms.setup_fee = dice.pick(&[0, 0, 0, 500]);
    terms.limit = dice.pick(&[0, 100, 1_000]);
    terms.free_units = dice.pick(&[0, 0, 50]);
    terms.access_expiry_days = dice.one_in(4).then(|| dice.pick(&[1, 30, 45, 400]));
    terms.limits = dice.one_in(6).then(|| Limits { max_usage: Some(2_000), ..Limits::default() });
    if terms.is_one_time() {
        terms.is_recurring = dice.one_in(2);
        return;
    }
    terms.billing_cycle = Some(dice.pick(BillingCycle::ALL));
    terms.billing_cycle_days = Some(dice.pick(&[1, 3, 30]));
    terms.billing_strategy = dice.pick(BillingStrategy::ALL);
    terms.proration = match dice.one_in(2) {
        true => ProrationMethod::Proportional,
        false => dice.pick(ProrationMethod::ALL),
    };
    terms.trial_days = dice.pick(&[0, 0, 2, 14]);
    terms.auto_renew = !dice.one_in(6);
    terms.cancellation_notice_days = dice.pick(&[0, 1, 10, 45]);
    terms.rollover_unused_units = dice.one_in(3);
    describe_usage(terms, dice);
}

fn describe_usage(terms: &mut Terms, dice: &mut Dice) {
    let level = |name: &str, price| PricingTier { name: name.into(), price, features: None };
    let tier = |min_usage, max_usage, credits_per_unit| UsageTier {
        name: None,
        min_usage,
        max_usage,
        credits_per_unit,
    };
    match terms.plan_type {
        PlanType::Recurring if dice.one_in(3) => {
            terms.pricing_tiers = vec![level("Small", 700), level("Large", 2_100)];
        }
        PlanType::UsageBased => {
            terms.billing_model = Some(dice.pick(BillingModel::ALL));
            terms.credits_per_unit = dice.pick(&[0, 17, 100, 1_000]);
        }
        PlanType::Hybrid if dice.one_in(2) => {
            terms.usage_tiers = vec![tier(0, Some(50), 500), tier(51, None, 33)];
        }
        PlanType::Hybrid => {
            terms.overage_policy = Some(OveragePolicy {
                allow_overage: !dice.one_in(4),
                overage_rate: Some(dice.pick(&[7, 250])),
                max_overage: dice.one_in(2).then_some(300),
            });
        }
        PlanType::Recurring | PlanType::OneTime => {}
    }
}

/// Changes or deletes one plan or bundle.
pub fn edit(catalog: &mut Catalog, dice: &mut Dice, now: Time) {
    let deleted_at = dice.one_in(8).then_some(now);
    match dice.below(5) {
        0 => {
            let id = dice.pick(&catalog.bundles.keys().copied().collect::<Vec<_>>());
            let bundle = catalog.bundles.get_mut(&id).unwrap();
            bundle.cost = Amount::cents(50 + dice.below(2_000));
            bundle.deleted_at = bundle.deleted_at.or(deleted_at);
        }
        1 | 2 => {
            let id = dice.pick(&catalog.plans.keys().copied().collect::<Vec<_>>());
            let plan = catalog.plans.get_mut(&id).unwrap();
            set_editable_terms(plan, dice);
            plan.deleted_at = plan.deleted_at.or(deleted_at);
        }
        _ => {
            let listing = dice.pick(&catalog.products.live().cloned().collect::<Vec<_>>());
            let mut listing = Listing::clone(&listing);
            let mut plan = dice.pick(&listing.plans);
            if deleted_at.is_some() {
                listing.delete_plan(plan.id, now);
            } else {
                *plan.terms_mut() = Terms::new(plan.terms.plan_type);
                describe(plan.terms_mut(), dice);
                listing.put_plan(plan, None, now).expect("a valid plan");
            }
            catalog.products.put(listing);
        }
    }
}
