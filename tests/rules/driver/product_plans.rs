//! The catalog of product plans. Prices are in the currency's smallest unit, and rates in credits.

use basalt::domain::calendar::Time;
use basalt::domain::currency::Currency;
use basalt::domain::product::listing::Listing;
use basalt::domain::product::offer::Item;
use basalt::domain::product::plan::{Availability, PlanStatus, ProductPlan};
use basalt::domain::product::terms::{
    BillingCycle, BillingModel, BillingStrategy, OveragePolicy, PlanType, PricingOption,
    PricingTier, ProrationMethod, Terms, UsageTier,
};
use serde_json::Value;
use uuid::Uuid;

use super::scenario::PlanTerms;
use super::{Customer, Scenario, TestCard, at};

/// The terms of a new product plan, or of one that is being edited.
#[derive(Debug, Clone)]
pub struct ProductTerms {
    plan: ProductPlan,
    is_default: Option<bool>,
}

pub fn monthly(price: i64) -> ProductTerms {
    ProductTerms::new(PlanType::Recurring).billing_cycle(BillingCycle::Monthly).price(price)
}

pub fn pre_paid(credits_per_unit: i64) -> ProductTerms {
    ProductTerms::new(PlanType::UsageBased).credits_per_unit(credits_per_unit)
}

pub fn post_paid(credits_per_unit: i64) -> ProductTerms {
    let terms = pre_paid(credits_per_unit).billing_cycle(BillingCycle::Monthly);
    terms.with(|it| it.billing_model = Some(BillingModel::PostPaid))
}

/// A monthly fee that includes `limit` units. Each further unit costs a cent.
pub fn hybrid(base_price: i64, limit: i64) -> ProductTerms {
    let terms = ProductTerms::new(PlanType::Hybrid).billing_cycle(BillingCycle::Monthly);
    terms.base_price(base_price).limit(limit).credits_per_unit(100)
}

pub fn one_time(price: i64) -> ProductTerms {
    ProductTerms::new(PlanType::OneTime).price(price)
}

/// Declares a method for each field of [`Terms`] that is simply set.
macro_rules! setters {
    ($($field:ident: $value:ty),+ $(,)?) => {$(
        pub fn $field(self, value: $value) -> Self {
            self.with(|it| it.$field = value.into())
        }
    )+};
}

impl ProductTerms {
    /// A free plan with every default. It gets its ids when it is added.
    pub fn new(plan_type: PlanType) -> Self {
        let unset = Uuid::nil();
        let plan = ProductPlan::new(unset.into(), unset.into(), plan_type, Time::UNIX_EPOCH);
        Self { plan, is_default: None }
    }

    fn with(mut self, edit: impl FnOnce(&mut Terms)) -> Self {
        edit(self.plan.terms_mut());
        self
    }

    setters! {
        price: i64,
        base_price: i64,
        setup_fee: i64,
        billing_cycle: BillingCycle,
        billing_cycle_days: u32,
        billing_strategy: BillingStrategy,
        proration: ProrationMethod,
        trial_days: u32,
        auto_renew: bool,
        cancellation_notice_days: u32,
        access_expiry_days: u32,
        credits_per_unit: i64,
        limit: i64,
        free_units: i64,
        rollover_unused_units: bool,
        features: Value,
    }

    pub fn currency(self, code: &str) -> Self {
        self.with(|it| it.currency = Currency::parse(code).expect("a currency"))
    }

    /// A one-time plan that can be bought again.
    pub fn repeatable(self) -> Self {
        self.with(|it| it.is_recurring = true)
    }

    pub fn pricing_tier(self, name: &str, price: i64, features: Option<Value>) -> Self {
        self.with(|it| it.pricing_tiers.push(PricingTier { name: name.into(), price, features }))
    }

    /// The fees in another currency.
    pub fn pricing_option(self, code: &str, price: i64, setup_fee: i64) -> Self {
        let option = PricingOption {
            currency: Currency::parse(code).expect("a currency"),
            price,
            base_price: None,
            setup_fee: Some(setup_fee),
            default: false,
        };
        self.with(|it| it.pricing_options.push(option))
    }

    pub fn usage_tier(self, min_usage: i64, max_usage: Option<i64>, credits_per_unit: i64) -> Self {
        let tier = UsageTier { name: None, min_usage, max_usage, credits_per_unit };
        self.with(|it| it.usage_tiers.push(tier))
    }

    fn overage_policy(self, edit: impl FnOnce(&mut OveragePolicy)) -> Self {
        let unbounded =
            OveragePolicy { allow_overage: true, overage_rate: None, max_overage: None };
        self.with(|it| edit(it.overage_policy.get_or_insert(unbounded)))
    }

    pub fn no_overage(self) -> Self {
        self.overage_policy(|it| it.allow_overage = false)
    }

    pub fn overage_rate(self, credits: i64) -> Self {
        self.overage_policy(|it| it.overage_rate = Some(credits))
    }

    pub fn max_overage(self, units: i64) -> Self {
        self.overage_policy(|it| it.max_overage = Some(units))
    }

    pub fn max_transactions(self, events: i64) -> Self {
        self.with(|it| it.limits.get_or_insert_default().max_transactions = Some(events))
    }

    pub fn max_usage(self, units: i64) -> Self {
        self.with(|it| it.limits.get_or_insert_default().max_usage = Some(units))
    }

    pub fn default_plan(self) -> Self {
        Self { is_default: Some(true), ..self }
    }

    pub fn inactive(mut self) -> Self {
        self.plan.status = PlanStatus::Inactive;
        self
    }

    pub fn on_sale_between(mut self, start: &str, end: &str) -> Self {
        let (start_date, end_date) = (Some(at(start)), Some(at(end)));
        self.plan.availability = Some(Availability { start_date, end_date, max_quantity: None });
        self
    }
}

impl PlanTerms for ProductTerms {
    type Plan = Item;

    fn add_to(mut self, scenario: &Scenario) -> Item {
        let plan_id = scenario.state.borrow_mut().ids().take();
        let item = Item { product_id: scenario.product, plan_id };
        (self.plan.id, self.plan.product_id) = (plan_id, item.product_id);
        (self.plan.reference, self.plan.created_at) = (plan_id.reference(), scenario.now());
        scenario.put_product_plan(self);
        item
    }
}

impl Scenario {
    pub(super) fn listing(&self) -> Listing {
        Listing::clone(self.state.borrow().catalog.products.get(self.product))
    }

    pub(super) fn product_plan(&self, plan: Item) -> ProductPlan {
        self.listing().plan(plan.plan_id).expect("a plan of this product").clone()
    }

    pub fn edit_product_plan(&self, plan: Item, edit: impl FnOnce(ProductTerms) -> ProductTerms) {
        self.put_product_plan(edit(ProductTerms {
            plan: self.product_plan(plan),
            is_default: None,
        }));
    }

    pub fn delete_product_plan(&self, plan: Item) {
        let mut listing = self.listing();
        listing.delete_plan(plan.plan_id, self.now());
        self.state.borrow_mut().catalog.products.put(listing);
    }

    fn put_product_plan(&self, terms: ProductTerms) {
        let mut listing = self.listing();
        listing.put_plan(terms.plan, terms.is_default, self.now()).expect("a valid plan");
        self.state.borrow_mut().catalog.products.put(listing);
    }

    /// A customer who has bought the plan with a card that always pays.
    pub fn buyer(&self, plan: Item) -> Customer {
        self.buyer_with(plan, TestCard::Pays)
    }

    /// Adds a plan, and a customer who buys it.
    pub fn buyer_of(&self, terms: ProductTerms) -> Customer {
        self.buyer(self.plan(terms))
    }

    pub fn buyer_with(&self, plan: Item, card: TestCard) -> Customer {
        let customer = self.customer();
        customer.buy_with(plan, card).expect("a purchase");
        customer
    }
}
