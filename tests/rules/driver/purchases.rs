//! What a customer does with a product.

use basalt::domain::calendar::Time;
use basalt::domain::checkout::Order;
use basalt::domain::ids::SubscriptionId;
use basalt::domain::product::activation::Activation;
use basalt::domain::product::credits;
use basalt::domain::product::limits::{Denial, Verdict};
use basalt::domain::product::offer::{Item, Offer};
use basalt::domain::product::order::{Menu, ProductOrder};
use basalt::domain::product::priced_offer::PricedOffer;
use basalt::domain::product::purchase::{Cancellation, PurchaseDetails};
use basalt::domain::product::recharge::RechargeSettings;
use basalt::domain::product::usage::{ActionType, Recorded, UsageNotes, UsageOutcome, UsageReport};
use basalt::domain::refusal::Refusal;
use basalt::domain::word::Word;
use serde_json::Value;

use super::checkout::CheckoutForm;
use super::{Customer, Scenario, TestCard, at, dollars};

#[derive(Debug, PartialEq)]
pub struct PurchaseView {
    pub id: SubscriptionId,
    pub status: &'static str,
    pub plan: Item,
    /// The terms that were agreed.
    pub offer: Offer,
    pub pending_plan: Option<Item>,
    pub cancellation: Option<Cancellation>,
    pub started_at: Time,
    pub renews_at: Option<Time>,
    /// When it ended, or is known to end.
    pub ends_at: Option<Time>,
    /// The start and the end of the running period, or of the last one.
    pub period: Option<[Time; 2]>,
    /// The units reported in that period, and what its end bills for them.
    pub used: i64,
    pub overage_units: i64,
    pub overage_credits: i64,
}

impl PurchaseView {
    /// The fee in the currency's smallest unit, and that currency.
    pub fn price(&self) -> (i64, &'static str) {
        (self.offer.currency.minor(self.offer.fee), self.offer.currency.code())
    }
}

impl From<PurchaseDetails> for PurchaseView {
    fn from(PurchaseDetails { purchase, tally, .. }: PurchaseDetails) -> Self {
        let excess = purchase.excess(tally.units);
        Self {
            id: purchase.id,
            status: purchase.status.as_str(),
            plan: purchase.offer.item,
            offer: purchase.offer.clone(),
            pending_plan: purchase.pending_change.as_ref().map(|offer| offer.item),
            cancellation: purchase.cancellation.clone(),
            started_at: purchase.started_at,
            renews_at: purchase.renews_at(),
            ends_at: purchase.ends_at(),
            period: purchase.span.map(|span| [span.cycle.start(), span.until]),
            used: tally.used(),
            overage_units: excess.units,
            overage_credits: credits::from_dollars(excess.cost),
        }
    }
}

impl Customer {
    /// The same customer, dealing with [another product](Scenario::another_product).
    pub fn of_product(&self, scenario: &Scenario) -> Self {
        Self { id: self.id, scenario: scenario.clone() }
    }

    /// A checkout for one plan, at its present prices.
    pub fn product_checkout(&self, plan: Item) -> CheckoutForm {
        self.menu_checkout(Some(plan))
    }

    /// A payment intent, whose total is fixed now.
    pub fn intent(&self, plan: Item) -> CheckoutForm {
        let offer = self.scenario.product_plan(plan).freeze().plain_offer().unwrap();
        let order = |priced| Order::Product(ProductOrder::Deal(Box::new(priced)));
        self.checkout(self.decide(|it| {
            let priced = it.price_offer(offer);
            let total = Some(it.quote(&order(priced.clone())).unwrap().total());
            order(PricedOffer { total, ..priced })
        }))
    }

    /// A checkout at which the customer picks any plan on offer.
    pub fn any_plan_checkout(&self) -> CheckoutForm {
        self.menu_checkout(None)
    }

    fn menu_checkout(&self, plan: Option<Item>) -> CheckoutForm {
        let named = plan.map(|plan| self.scenario.product_plan(plan));
        let menu = Menu::of(&self.scenario.listing(), named.as_ref(), self.scenario.now());
        self.checkout(Order::Product(ProductOrder::Menu(menu)))
    }

    /// Checks out with the saved card, if there is one.
    pub fn buy(&self, plan: Item) -> Result<(), Refusal> {
        self.product_checkout(plan).complete()
    }

    pub fn buy_with(&self, plan: Item, card: TestCard) -> Result<(), Refusal> {
        self.product_checkout(plan).card(card).complete()
    }

    /// Asks for a plan without a checkout.
    pub fn activate(&self, plan: Item) -> Result<Activation, Refusal> {
        let plan = self.scenario.product_plan(plan);
        self.attempt(|it| it.activate(&plan))
    }

    /// The limits check.
    pub fn check(&self, units: i64) -> Verdict {
        self.try_check(units).expect("a verdict")
    }

    pub fn try_check(&self, units: i64) -> Result<Verdict, Refusal> {
        let listing = self.scenario.listing();
        self.attempt(|it| it.check_limits(&listing, units, None))
    }

    /// The features of the plan that would take the next unit.
    pub fn features(&self) -> Option<Value> {
        self.check(1).purchase?.offer.features()
    }

    pub fn may_use(&self, units: i64) -> bool {
        self.check(units).denial.is_none()
    }

    pub fn allowed(&self) -> bool {
        self.may_use(1)
    }

    /// The units left under the tightest cap; -1 if there is none.
    pub fn remaining(&self) -> i64 {
        self.check(1).remaining.unwrap_or(-1)
    }

    /// The plan that would take the next unit.
    pub fn serving_plan(&self) -> Option<Item> {
        self.check(1).purchase.map(|purchase| purchase.offer.item)
    }

    pub fn uses(&self, units: i64) -> Recorded {
        self.record_usage(units, UsageOutcome::Success, None)
    }

    /// Reports usage now that happened at `time`.
    pub fn used_at(&self, units: i64, time: &str) -> Recorded {
        self.record_usage(units, UsageOutcome::Success, Some(at(time)))
    }

    /// Reports one call that failed.
    pub fn fails_a_call(&self) -> Recorded {
        self.record_usage(1, UsageOutcome::Fail, None)
    }

    /// Reports usage, and asserts that this much of it goes unbilled, for this reason.
    #[track_caller]
    pub fn overuses(&self, units: i64, unbilled: i64, reason: &str) {
        let Recorded { event, shortfall, .. } = self.uses(units);
        assert_eq!((event.unbilled_units, shortfall.map(Denial::as_str)), (unbilled, Some(reason)));
    }

    fn record_usage(&self, units: i64, outcome: UsageOutcome, timestamp: Option<Time>) -> Recorded {
        let report = UsageReport {
            customer: self.id.to_string(),
            product_ref: Some(self.scenario.product.reference()),
            purchase_ref: None,
            idempotency_key: None,
            action_type: ActionType::ApiCall,
            outcome,
            units,
            timestamp,
            notes: UsageNotes::default(),
        };
        self.attempt(|it| it.record_usage(&report)).expect("usage is always recorded")
    }

    /// Puts credits in the wallet for nothing.
    pub fn grant(&self, credits: i64) {
        self.attempt(|it| it.grant_credits(credits, None)).expect("a grant");
    }

    /// What the wallet holds.
    pub fn credits(&self) -> i64 {
        credits::from_dollars(self.account().balances.wallet)
    }

    /// Buys `amount` dollars of credits whenever the wallet falls to `threshold` dollars.
    pub fn auto_recharge(&self, threshold: &str, amount: &str, monthly_limit: Option<&str>) {
        let [threshold, amount] = [threshold, amount].map(dollars);
        let monthly_limit = monthly_limit.map(dollars);
        let settings = RechargeSettings { enabled: true, threshold, amount, monthly_limit };
        settings.check().expect("valid settings");
        self.decide(|it| it.set_auto_recharge(settings));
    }

    /// Cancels the newest purchase at the end of its period or notice.
    pub fn cancel_purchase(&self) -> Result<PurchaseView, Refusal> {
        let id = self.purchase().id;
        self.attempt(|it| it.cancel_purchase(id, false, None)).map(PurchaseView::from)
    }

    pub fn cancel_purchase_now(&self) -> Result<PurchaseView, Refusal> {
        let id = self.purchase().id;
        self.attempt(|it| it.cancel_purchase(id, true, None)).map(PurchaseView::from)
    }

    pub fn reactivate(&self) -> Result<PurchaseView, Refusal> {
        let id = self.purchase().id;
        self.attempt(|it| it.reactivate_purchase(id)).map(PurchaseView::from)
    }

    /// The purchases of this product, ended ones too, newest first.
    pub fn purchases(&self) -> Vec<PurchaseView> {
        let state = self.scenario.state.borrow();
        let records = &state.customers[&self.id];
        let own = records.purchases.values().filter(|it| it.product_id() == self.scenario.product);
        own.rev().map(|it| records.account.purchase_details(it, &state.catalog).into()).collect()
    }

    /// The plans of the running purchases, oldest first.
    pub fn running_plans(&self) -> Vec<Item> {
        self.account().running_purchases().map(|purchase| purchase.offer.item).collect()
    }

    /// The newest purchase.
    #[track_caller]
    pub fn purchase(&self) -> PurchaseView {
        self.purchases().into_iter().next().expect("a purchase")
    }

    #[track_caller]
    pub fn status(&self) -> &'static str {
        self.purchase().status
    }
}
