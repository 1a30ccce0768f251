//! A customer who wants the service for nothing, and has only the portal and checkouts to get it with.

use std::sync::Arc;

use basalt::domain::calendar::Time;
use basalt::domain::checkout::{Choices, Order};
use basalt::domain::currency::Currency;
use basalt::domain::ids::Ids;
use basalt::domain::product::listing::Listing;
use basalt::domain::product::order::{Menu, ProductOrder};
use basalt::domain::product::plan::ProductPlan;
use basalt::domain::product::priced_offer::PricedOffer;
use basalt::domain::product::terms::{
    BillingCycle, BillingModel, Limits, PlanType, PricingOption, ProrationMethod, Terms,
};
use basalt::domain::word::Word;
use chrono::Duration;
use uuid::Uuid;

use crate::operations::usage_of;
use crate::provider;
use crate::rng::SeededRng;
use crate::scenario::Scenario;
use crate::valuation::{self, Valuation};

impl Scenario {
    /// With one product. Money that a customer forfeits would hide what they gain elsewhere, so most
    /// of its plans prorate.
    pub fn greedy(seed: u64) -> Self {
        let mut scenario = Self::new(seed);
        let listing = product(&mut scenario.rng, scenario.now);
        scenario.catalog.products = Default::default();
        scenario.catalog.products.put(listing);
        scenario.valuation = Some(Valuation::default());
        scenario.provider.refunds_fail = false;
        scenario.replace_card();
        scenario
    }

    pub fn operate_greedily(&mut self) {
        let pace = self.pace;
        match self.rng.below(100) {
            0..30 => self.switch_plan(),
            30..50 => self.use_all_that_is_allowed(),
            50..55 => self.leave_or_stay(),
            55..58 => self.replace_card(),
            58..60 => self.block_the_card(),
            60..62 => self.buy_credit(),
            62..65 => self.request(),
            65..75 => self.settle_all(),
            _ => self.wait_briefly(pace),
        }
        if let Some(valuation) = &self.valuation {
            valuation.check(&self.account, &self.rows);
            valuation::check_credit(&self.books.entries, &self.account, &self.rows);
        }
    }

    /// By a checkout, or by a payment intent that is paid only after the old plan has been used up.
    fn switch_plan(&mut self) {
        let listing = self.listing();
        let plan = self.rng.pick(&listing.plans);
        let currency = self
            .rng
            .any(&plan.terms.pricing_options)
            .map(|it| it.currency)
            .filter(|_| self.rng.one_in(2));
        let menu = Menu { currency, ..Menu::of(&listing, Some(&plan), self.now) };
        if !self.rng.one_in(4) {
            return self.open_checkout(Order::Product(ProductOrder::Menu(menu)));
        }
        let intent = |priced| Order::Product(ProductOrder::Deal(Box::new(priced)));
        let order = self.attempt(("intent", plan.id), |it| {
            let priced = it.price_offer(menu.pick(&Choices::default())?);
            let total = Some(it.quote(&intent(priced.clone()))?.total());
            Ok(intent(PricedOffer { total, ..priced }))
        });
        if let Some(order) = order {
            self.use_all_that_is_allowed();
            self.open_checkout(order);
        }
    }

    /// In one event or in many, and never more than a check allows.
    fn use_all_that_is_allowed(&mut self) {
        let listing = self.listing();
        let (events, units) = self.rng.pick(&[(1, 1), (1, 30), (1, 100), (4, 25), (5, 1)]);
        let report = usage_of(&listing, units, None);
        for _ in 0..events {
            self.decide(("use", units), |it| {
                if it.check_limits(&listing, units, None).unwrap().denial.is_none() {
                    it.record_usage(&report).unwrap();
                }
            });
        }
    }

    fn leave_or_stay(&mut self) {
        let purchase = self.rng.any(&self.account.purchases).map(|purchase| purchase.id);
        match (self.rng.below(5), purchase) {
            (0..3, Some(id)) => {
                drop(self.attempt(("cancel", id), |it| it.cancel_purchase(id, false, None)))
            }
            (3, Some(id)) => drop(self.attempt(("keep", id), |it| it.keep_plan(id))),
            _ => drop(self.attempt("cancel", |it| it.cancel_subscription(false))),
        }
    }

    fn block_the_card(&mut self) {
        let card = provider::card_that_declines(10, &mut self.rng);
        self.decide("block the card", |it| it.save_card(card));
    }

    /// Up to `minutes`, or to just past the next due work. The worker is on time, and the provider may not be.
    fn wait_briefly(&mut self, minutes: i64) {
        let next = self.account.due_at().filter(|_| self.rng.one_in(5));
        let until = next.unwrap_or(self.now) + Duration::seconds(self.rng.below(minutes * 60));
        while let Some(due) = self.account.due_at().filter(|due| *due <= until) {
            self.now = self.now.max(due);
            self.decide("due", |_| ());
            if !self.rng.one_in(4) {
                self.settle_all();
            }
        }
        self.now = until;
    }
}

fn product(rng: &mut SeededRng, now: Time) -> Listing {
    let mut ids = Ids::from_seed(Uuid::from_u128(1 << 20));
    let mut listing = Listing::new(ids.take(), now);
    let prorates = !rng.one_in(4);
    for price in [0, 0, 3_000, 12_000, rng.pick(&[50, 3_000, 12_000])] {
        let kind = rng.pick(&[
            PlanType::Recurring,
            PlanType::Recurring,
            PlanType::Hybrid,
            PlanType::UsageBased,
        ]);
        let mut plan = ProductPlan::new(ids.take(), listing.product.id, kind, now);
        describe(plan.terms_mut(), price, rng);
        plan.terms_mut().proration =
            if prorates { ProrationMethod::Proportional } else { rng.pick(ProrationMethod::ALL) };
        let is_default = listing.plans.is_empty() && rng.one_in(2);
        listing.put_plan(plan, is_default.then_some(true), now).expect("a valid plan");
    }
    // Release 1 stored options that would make a paid plan free.
    if rng.one_in(8) {
        let option = PricingOption {
            currency: euros(),
            price: 0,
            base_price: None,
            setup_fee: None,
            default: false,
        };
        Arc::make_mut(&mut listing.plans[2].terms).pricing_options = vec![option];
    }
    listing
}

fn euros() -> Currency {
    Currency::parse("EUR").unwrap()
}

fn describe(terms: &mut Terms, price: i64, rng: &mut SeededRng) {
    use BillingCycle::{Custom, Monthly, Weekly, Yearly};
    terms.price = price;
    terms.currency = if rng.one_in(12) { euros() } else { Currency::USD };
    terms.billing_cycle = Some(rng.pick(&[Custom, Weekly, Monthly, Monthly, Yearly, Yearly]));
    terms.billing_cycle_days = Some(2);
    terms.limit = rng.pick(&[0, 100, 100]);
    terms.limits = rng.one_in(2).then(|| Limits {
        max_transactions: rng.one_in(2).then_some(5),
        max_usage: rng.one_in(3).then_some(400),
        ..Limits::default()
    });
    terms.trial_days = rng.pick(&[0, 0, 0, 0, 2]);
    terms.cancellation_notice_days = rng.pick(&[1, 1, 1, 10]);
    terms.rollover_unused_units = rng.one_in(6);
    terms.access_expiry_days = rng.one_in(if price == 0 { 2 } else { 10 }).then_some(14);
    if terms.plan_type != PlanType::Recurring {
        terms.billing_model = Some(BillingModel::PostPaid);
        terms.credits_per_unit = rng.pick(&[17, 40, 1_000]);
        terms.free_units = rng.pick(&[0, 0, 20]);
    }
}
