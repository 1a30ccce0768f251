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

use crate::rng::SeededRng;

/// `dollars` charges a request's whole `cost`, and `tokens` has tiers.
pub const METERS: [&str; 2] = ["dollars", "tokens"];

pub fn random(rng: &mut SeededRng, now: Time) -> Catalog {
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
    (0..5).for_each(|_| add_credit_plan(&mut catalog, rng, &mut ids, now));
    for _ in 0..2 {
        let mut listing = Listing::new(ids.take(), now);
        for kind in PlanType::ALL.iter().chain(&PlanType::ALL[..3]) {
            let mut plan = ProductPlan::new(ids.take(), listing.product.id, *kind, now);
            describe(plan.terms_mut(), rng);
            listing.put_plan(plan, rng.one_in(4).then_some(true), now).expect("a valid plan");
        }
        catalog.products.put(listing);
    }
    catalog
}

fn add_credit_plan(catalog: &mut Catalog, rng: &mut SeededRng, ids: &mut Ids, now: Time) {
    let fee = Amount::cents(rng.pick(&[0, 50, 500, 999, 2_500, 10_000]));
    let mut plan = Plan::new(ids.take(), "Plan".into(), fee, rng.pick(BillingInterval::ALL), now);
    let bundle = Bundle {
        id: ids.take(),
        plan_id: plan.id,
        name: "Bundle".into(),
        cost: Amount::cents(rng.pick(&[50, 1_000])),
        credit_amount: Amount::cents(rng.pick(&[30, 1_500])),
        created_at: now,
        deleted_at: None,
    };
    plan.default_auto_top_up_bundle_id = rng.one_in(2).then_some(bundle.id);
    plan.meter_ids = catalog.meters().keys().copied().filter(|_| !rng.one_in(5)).collect();
    set_editable_terms(&mut plan, rng);
    catalog.put_plan(plan, [bundle]);
}

fn set_editable_terms(plan: &mut Plan, rng: &mut SeededRng) {
    let most = if plan.is_free() { Amount::whole(5) } else { plan.period_amount };
    plan.included_credit = Amount::from_picos(most.picos() * rng.pick(&[0, 1, 3, 3]) / 3);
    plan.rollover_type = rng.pick(Rollover::ALL);
    plan.bundle_rollover_type = rng.pick(Rollover::ALL);
    plan.overage = if rng.one_in(4) { Overage::Block } else { Overage::Charge };
    plan.overage_limit = rng.pick(&[None, Some(20), Some(10_000)]).map(Amount::whole);
    plan.overage_threshold = Amount::cents(rng.pick(&[50, 1_000, 5_000]));
    plan.upgrade_cycle = rng.pick(UpgradeCycle::ALL);
}

fn describe(terms: &mut Terms, rng: &mut SeededRng) {
    terms.currency =
        Currency::parse(rng.pick(&["USD", "USD", "USD", "USD", "EUR", "JPY"])).unwrap();
    terms.price = rng.pick(&[0, 0, 50, 999, 1_020, 4_900]);
    terms.setup_fee = rng.pick(&[0, 0, 0, 500]);
    terms.limit = rng.pick(&[0, 100, 1_000]);
    terms.free_units = rng.pick(&[0, 0, 50]);
    terms.access_expiry_days = rng.one_in(4).then(|| rng.pick(&[1, 30, 45, 400]));
    terms.limits = rng.one_in(6).then(|| Limits { max_usage: Some(2_000), ..Limits::default() });
    if terms.is_one_time() {
        terms.is_recurring = rng.one_in(2);
        return;
    }
    terms.billing_cycle = Some(rng.pick(BillingCycle::ALL));
    terms.billing_cycle_days = Some(rng.pick(&[1, 3, 30]));
    terms.billing_strategy = rng.pick(BillingStrategy::ALL);
    terms.proration = match rng.one_in(2) {
        true => ProrationMethod::Proportional,
        false => rng.pick(ProrationMethod::ALL),
    };
    terms.trial_days = rng.pick(&[0, 0, 2, 14]);
    terms.auto_renew = !rng.one_in(6);
    terms.cancellation_notice_days = rng.pick(&[0, 1, 10, 45]);
    terms.rollover_unused_units = rng.one_in(3);
    describe_usage(terms, rng);
}

fn describe_usage(terms: &mut Terms, rng: &mut SeededRng) {
    let level = |name: &str, price| PricingTier { name: name.into(), price, features: None };
    let tier = |min_usage, max_usage, credits_per_unit| UsageTier {
        name: None,
        min_usage,
        max_usage,
        credits_per_unit,
    };
    match terms.plan_type {
        PlanType::Recurring if rng.one_in(3) => {
            terms.pricing_tiers = vec![level("Small", 700), level("Large", 2_100)];
        }
        PlanType::UsageBased => {
            terms.billing_model = Some(rng.pick(BillingModel::ALL));
            terms.credits_per_unit = rng.pick(&[0, 17, 100, 1_000]);
        }
        PlanType::Hybrid if rng.one_in(2) => {
            terms.usage_tiers = vec![tier(0, Some(50), 500), tier(51, None, 33)];
        }
        PlanType::Hybrid => {
            terms.overage_policy = Some(OveragePolicy {
                allow_overage: !rng.one_in(4),
                overage_rate: Some(rng.pick(&[7, 250])),
                max_overage: rng.one_in(2).then_some(300),
            });
        }
        PlanType::Recurring | PlanType::OneTime => {}
    }
}

/// Changes or deletes one plan or bundle.
pub fn edit(catalog: &mut Catalog, rng: &mut SeededRng, now: Time) {
    let deleted_at = rng.one_in(8).then_some(now);
    match rng.below(5) {
        0 => {
            let id = rng.pick(&catalog.bundles.keys().copied().collect::<Vec<_>>());
            let bundle = catalog.bundles.get_mut(&id).unwrap();
            bundle.cost = Amount::cents(50 + rng.below(2_000));
            bundle.deleted_at = bundle.deleted_at.or(deleted_at);
        }
        1 | 2 => {
            let id = rng.pick(&catalog.plans.keys().copied().collect::<Vec<_>>());
            let plan = catalog.plans.get_mut(&id).unwrap();
            set_editable_terms(plan, rng);
            plan.deleted_at = plan.deleted_at.or(deleted_at);
        }
        _ => {
            let listing = rng.pick(&catalog.products.live().cloned().collect::<Vec<_>>());
            let mut listing = Listing::clone(&listing);
            let mut plan = rng.pick(&listing.plans);
            if deleted_at.is_some() {
                listing.delete_plan(plan.id, now);
            } else {
                *plan.terms_mut() = Terms::new(plan.terms.plan_type);
                describe(plan.terms_mut(), rng);
                listing.put_plan(plan, None, now).expect("a valid plan");
            }
            catalog.products.put(listing);
        }
    }
}
