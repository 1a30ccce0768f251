//! The catalog of credit plans: plans, bundles and meters.

use basalt::domain::credit::meter::{Meter, RateType, TierType};
use basalt::domain::credit::plan::{
    BillingInterval, BundleEdit, Overage, Plan, PlanEdit, Rollover, UpgradeCycle,
};
use basalt::domain::decimal::Excess;
use basalt::domain::ids::{BundleId, MeterId, PlanId};
use basalt::domain::quantity::Quantity;
use basalt::domain::tiers::Tier;

use super::scenario::PlanTerms;
use super::{Customer, Scenario, TestCard, dollars};

pub struct CreditPlan {
    pub id: PlanId,
    /// In the order in which they were given.
    pub bundles: Vec<BundleId>,
}

/// The terms of a new credit plan, or changes to those of an existing one.
#[derive(Debug, Clone, Default)]
pub struct CreditTerms(PlanEdit);

/// A monthly plan at this fee, which links the `dollars` meter unless it names others.
pub fn credit_plan(fee: &str) -> CreditTerms {
    CreditTerms::default().with(|it| it.period_amount = Some(dollars(fee)))
}

impl CreditTerms {
    fn with(mut self, edit: impl FnOnce(&mut PlanEdit)) -> Self {
        edit(&mut self.0);
        self
    }

    pub fn every(self, interval: BillingInterval) -> Self {
        self.with(|it| it.billing_interval = Some(interval))
    }

    pub fn included_credit(self, amount: &str) -> Self {
        self.with(|it| it.included_credit = Some(dollars(amount)))
    }

    pub fn rollover(self, rollover: Rollover) -> Self {
        self.with(|it| it.rollover_type = Some(rollover))
    }

    pub fn bundle_rollover(self, rollover: Rollover) -> Self {
        self.with(|it| it.bundle_rollover_type = Some(rollover))
    }

    pub fn overage(self, overage: Overage) -> Self {
        self.with(|it| it.overage = Some(overage))
    }

    pub fn overage_limit(self, amount: &str) -> Self {
        self.with(|it| it.overage_limit = Some(Some(dollars(amount))))
    }

    pub fn no_overage_limit(self) -> Self {
        self.with(|it| it.overage_limit = Some(None))
    }

    pub fn overage_threshold(self, amount: &str) -> Self {
        self.with(|it| it.overage_threshold = Some(dollars(amount)))
    }

    pub fn upgrade_cycle(self, cycle: UpgradeCycle) -> Self {
        self.with(|it| it.upgrade_cycle = Some(cycle))
    }

    pub fn meters(self, meters: &[MeterId]) -> Self {
        self.with(|it| it.meter_ids = Some(meters.iter().map(MeterId::to_string).collect()))
    }

    pub fn bundle(self, cost: &str, credit: &str) -> Self {
        self.with(|it| it.credit_bundles.push(bundle(cost, credit)))
    }

    pub fn reprice_bundle(self, id: BundleId, cost: &str, credit: &str) -> Self {
        let edit = BundleEdit { id: Some(id.to_string()), ..bundle(cost, credit) };
        self.with(|it| it.credit_bundles.push(edit))
    }

    pub fn delete_bundle(self, id: BundleId) -> Self {
        let edit = BundleEdit { id: Some(id.to_string()), is_deleted: true, ..Default::default() };
        self.with(|it| it.credit_bundles.push(edit))
    }

    /// New subscriptions top up automatically with the first bundle.
    pub fn auto_top_up(self) -> Self {
        self.with(|it| it.default_auto_top_up_bundle_index = Some(0))
    }

    pub fn auto_top_up_with(self, bundle: BundleId) -> Self {
        self.with(|it| it.default_auto_top_up_bundle_id = Some(Some(bundle.to_string())))
    }
}

fn bundle(cost: &str, credit: &str) -> BundleEdit {
    BundleEdit {
        name: Some(format!("{credit} for {cost}")),
        cost: Some(dollars(cost)),
        credit_amount: Some(dollars(credit)),
        ..BundleEdit::default()
    }
}

impl PlanTerms for CreditTerms {
    type Plan = CreditPlan;

    fn add_to(self, scenario: &Scenario) -> CreditPlan {
        let Self(mut edit) = self;
        edit.meter_ids.get_or_insert_with(|| vec![scenario.dollars_meter().to_string()]);
        let fee = edit.period_amount.expect("a fee");
        let interval = edit.billing_interval.unwrap_or(BillingInterval::Month);
        let id = scenario.state.borrow_mut().ids().take();
        let plan = Plan::new(id, format!("Plan at {fee}"), fee, interval, scenario.now());
        CreditPlan { id, bundles: scenario.put_credit_plan(plan, &edit) }
    }
}

impl Scenario {
    /// Adds a meter with `(start, rate)` tiers.
    pub fn meter(
        &self,
        slug: &str,
        rate_type: RateType,
        tier_type: TierType,
        tiers: &[(&str, &str)],
    ) -> MeterId {
        let mut state = self.state.borrow_mut();
        let id = state.ids().take();
        let meter = Meter {
            id,
            slug: slug.into(),
            name: slug.into(),
            rate_type,
            tier_type,
            tiers: parse_tiers(tiers),
            created_at: state.now,
            deleted_at: None,
        };
        meter.check().expect("a valid meter");
        state.catalog.put_meter(meter);
        id
    }

    pub fn dollars_meter(&self) -> MeterId {
        self.state.borrow().catalog.meter_by_slug("dollars").expect("the dollars meter").id
    }

    pub fn reprice_meter(&self, id: MeterId, tiers: &[(&str, &str)]) {
        let catalog = &mut self.state.borrow_mut().catalog;
        catalog.put_meter(Meter { tiers: parse_tiers(tiers), ..catalog.meters()[&id].clone() });
    }

    /// The plan as the catalog now has it.
    pub fn stored_plan(&self, plan: &CreditPlan) -> Plan {
        self.state.borrow().catalog.plan(plan.id).clone()
    }

    pub fn edit_credit_plan(
        &self,
        plan: &CreditPlan,
        edit: impl FnOnce(CreditTerms) -> CreditTerms,
    ) {
        self.put_credit_plan(self.stored_plan(plan), &edit(CreditTerms::default()).0);
    }

    pub fn delete_credit_plan(&self, plan: &CreditPlan) {
        let deleted = Plan { deleted_at: Some(self.now()), ..self.stored_plan(plan) };
        self.state.borrow_mut().catalog.put_plan(deleted, []);
    }

    fn put_credit_plan(&self, plan: Plan, edit: &PlanEdit) -> Vec<BundleId> {
        let mut state = self.state.borrow_mut();
        let mut ids = state.ids();
        let edited = plan.edited(edit, &state.catalog, state.now, &mut ids);
        let (plan, bundles) = edited.expect("a valid plan");
        let bundle_ids = bundles.iter().map(|bundle| bundle.id).collect();
        state.catalog.put_plan(plan, bundles);
        bundle_ids
    }

    /// A customer who has checked out with a card that always pays.
    pub fn subscriber(&self, plan: &CreditPlan) -> Customer {
        self.subscriber_with(plan, TestCard::Pays)
    }

    /// Adds a plan, and a customer who subscribes to it.
    pub fn subscriber_of(&self, terms: CreditTerms) -> Customer {
        self.subscriber(&self.plan(terms))
    }

    pub fn subscriber_with(&self, plan: &CreditPlan, card: TestCard) -> Customer {
        let customer = self.customer();
        customer.subscribe_with(plan, card).expect("a subscription");
        customer
    }

    /// A customer who was put on a free plan, and has no card.
    pub fn cardless_subscriber(&self, plan: &CreditPlan) -> Customer {
        let customer = self.customer();
        customer.assign(plan).expect("a subscription");
        customer
    }
}

fn parse_tiers(tiers: &[(&str, &str)]) -> Vec<Tier> {
    let tier = |(start, rate): &(&str, &str)| Tier { start: quantity(start), rate: dollars(rate) };
    tiers.iter().map(tier).collect()
}

pub(super) fn quantity(count: &str) -> Quantity {
    Quantity::parse(count, Excess::Refuse).expect("a quantity")
}
