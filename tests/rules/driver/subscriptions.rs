//! What a customer does on a credit plan.

use std::sync::Arc;

use basalt::domain::calendar::Time;
use basalt::domain::checkout::Order;
use basalt::domain::credit::adjustment::AdjustedBalance;
use basalt::domain::credit::holds::Hold;
use basalt::domain::credit::order::CreditOrder;
use basalt::domain::credit::request::{Report, Request};
use basalt::domain::credit::subscription::{Credits, PendingChange, SubscriptionDetails};
use basalt::domain::ids::{BundleId, PlanId, SubscriptionId};
use basalt::domain::money::Amount;
use basalt::domain::quantity::Quantity;
use basalt::domain::refusal::Refusal;
use basalt::domain::word::Word;
use chrono::Duration;

use super::checkout::CheckoutForm;
use super::credit_plans::quantity;
use super::{CreditPlan, Customer, TestCard, dollars, trimmed};

/// One request's usage, as the merchant reports it.
#[derive(Clone)]
pub struct Usage(Report);

pub fn usage_on(meter_slug: &str) -> Usage {
    Usage(Report { meter_slug: meter_slug.into(), ..Report::default() })
}

impl Usage {
    fn with(mut self, edit: impl FnOnce(&mut Report)) -> Self {
        edit(&mut self.0);
        self
    }

    pub fn cost(self, cost: &str) -> Self {
        self.with(|it| it.cost = Some(dollars(cost)))
    }

    pub fn input_tokens(self, count: i64) -> Self {
        self.with(|it| it.measures.input_tokens = Quantity::whole(count))
    }

    pub fn output_tokens(self, count: i64) -> Self {
        self.with(|it| it.measures.output_tokens = Quantity::whole(count))
    }

    pub fn input_characters(self, count: i64) -> Self {
        self.with(|it| it.measures.input_characters = Quantity::whole(count))
    }

    pub fn output_characters(self, count: i64) -> Self {
        self.with(|it| it.measures.output_characters = Quantity::whole(count))
    }

    pub fn input_seconds(self, seconds: &str) -> Self {
        self.with(|it| it.measures.input_seconds = quantity(seconds))
    }

    pub fn output_seconds(self, seconds: &str) -> Self {
        self.with(|it| it.measures.output_seconds = quantity(seconds))
    }

    pub fn allow_partial(self, allow: bool) -> Self {
        self.with(|it| it.allow_partial = allow)
    }

    pub fn settling(self, hold: Hold) -> Self {
        self.with(|it| it.hold_id = Some(hold.id))
    }
}

/// Where an accepted request's price came from: cycle, bundle, overage and unbilled.
#[track_caller]
pub fn drawn(request: Result<Arc<Request>, Refusal>) -> [String; 4] {
    let drawn = request.unwrap().bill.drawn;
    [drawn.cycle, drawn.bundle, drawn.overage, drawn.unbilled].map(trimmed)
}

#[derive(Debug, PartialEq)]
pub struct SubscriptionView {
    pub id: SubscriptionId,
    pub plan_id: PlanId,
    /// The start and the end of the cycle.
    pub cycle: [Time; 2],
    pub credits: Credits,
    pub owed: Amount,
    pub past_due: bool,
    pub pending_change: Option<PendingChange>,
    pub auto_top_up_bundle: Option<BundleId>,
    pub auto_top_up_threshold: Amount,
    pub started_at: Time,
    pub ended_at: Option<Time>,
}

impl From<SubscriptionDetails> for SubscriptionView {
    fn from(
        SubscriptionDetails { subscription, credits, owed, past_due, .. }: SubscriptionDetails,
    ) -> Self {
        Self {
            id: subscription.id,
            plan_id: subscription.plan_id,
            cycle: [subscription.cycle.start(), subscription.cycle.end()],
            credits,
            owed,
            past_due,
            pending_change: subscription.pending_change,
            auto_top_up_bundle: subscription.auto_top_up_bundle_id,
            auto_top_up_threshold: subscription.auto_top_up_threshold,
            started_at: subscription.started_at,
            ended_at: subscription.ended_at,
        }
    }
}

impl Customer {
    pub fn plan_checkout(&self, plan: &CreditPlan) -> CheckoutForm {
        self.checkout(Order::Credit(CreditOrder::Plan(plan.id)))
    }

    pub fn bundle_checkout(&self, id: BundleId) -> CheckoutForm {
        let bundle = self.scenario.state.borrow().catalog.bundles[&id].clone();
        self.checkout(Order::Credit(CreditOrder::Bundle(bundle)))
    }

    pub fn top_up_checkout(&self) -> CheckoutForm {
        self.checkout(Order::Credit(CreditOrder::TopUp { amount: None }))
    }

    /// Starts or changes the subscription at a checkout, with the saved card.
    pub fn subscribe(&self, plan: &CreditPlan) -> Result<(), Refusal> {
        self.plan_checkout(plan).complete()
    }

    pub fn subscribe_with(&self, plan: &CreditPlan, card: TestCard) -> Result<(), Refusal> {
        self.plan_checkout(plan).card(card).complete()
    }

    /// Starts or changes the subscription without a checkout, as free plans allow.
    pub fn assign(&self, plan: &CreditPlan) -> Result<(), Refusal> {
        self.attempt(|it| it.subscribe_free(it.catalog().plan(plan.id)))
    }

    pub fn buy_bundle(&self, id: BundleId) -> Result<(), Refusal> {
        self.bundle_checkout(id).complete()
    }

    pub fn top_up(&self, amount: &str) -> Result<(), Refusal> {
        self.top_up_checkout().amount(amount).complete()
    }

    /// `None` turns auto top-up off.
    pub fn auto_top_up_with(&self, bundle: Option<BundleId>) -> Result<(), Refusal> {
        let id = bundle.map(|id| id.to_string());
        self.attempt(|it| it.set_auto_top_up(Some(id.as_deref()), None))
    }

    pub fn auto_top_up_at(&self, threshold: &str) -> Result<(), Refusal> {
        self.attempt(|it| it.set_auto_top_up(None, Some(dollars(threshold))))
    }

    pub fn report(&self, usage: Usage) -> Result<Arc<Request>, Refusal> {
        let report = Report { customer: self.id.to_string(), ..usage.0 };
        self.attempt(|it| it.record_request(&report))
    }

    /// Reports a request that must be accepted, and returns its price.
    #[track_caller]
    pub fn price_of(&self, usage: Usage) -> String {
        trimmed(self.report(usage).unwrap().bill.price)
    }

    /// Reports a request of exactly this price.
    pub fn spend(&self, price: &str) -> Result<Arc<Request>, Refusal> {
        self.report(usage_on("dollars").cost(price))
    }

    /// As [`Self::spend`], but what cannot be paid for goes unbilled.
    pub fn spend_partially(&self, price: &str) -> Result<Arc<Request>, Refusal> {
        self.report(usage_on("dollars").cost(price).allow_partial(true))
    }

    pub fn settle_hold(&self, hold: Hold, price: &str) -> Result<Arc<Request>, Refusal> {
        self.report(usage_on("dollars").cost(price).settling(hold))
    }

    /// Opens a hold for five minutes.
    pub fn hold(&self, amount: &str) -> Result<Hold, Refusal> {
        self.hold_for(amount, Duration::minutes(5))
    }

    pub fn hold_for(&self, amount: &str, lifetime: Duration) -> Result<Hold, Refusal> {
        self.attempt(|it| it.open_hold(dollars(amount), lifetime))
    }

    pub fn release(&self, hold: Hold) {
        self.decide(|it| it.release_hold(hold.id));
    }

    /// `balance` is `cycle`, `bundle` or `owed`.
    pub fn adjust(&self, balance: &str, amount: &str) -> Result<(), Refusal> {
        let balance = AdjustedBalance::from_word(balance).expect("a balance");
        self.attempt(|it| it.adjust(balance, dollars(amount), "goodwill")).map(drop)
    }

    pub fn cancel(&self) -> Result<(), Refusal> {
        self.attempt(|it| it.cancel_subscription(false))
    }

    pub fn cancel_now(&self) -> Result<(), Refusal> {
        self.attempt(|it| it.cancel_subscription(true))
    }

    pub fn resume(&self) -> Result<(), Refusal> {
        self.attempt(|it| it.resume_subscription())
    }

    pub fn is_subscribed(&self) -> bool {
        self.account().subscription.is_some()
    }

    /// The running subscription.
    #[track_caller]
    pub fn subscription(&self) -> SubscriptionView {
        assert!(self.is_subscribed(), "the customer has no running subscription");
        self.last_subscription()
    }

    /// The newest subscription, running or ended.
    pub fn last_subscription(&self) -> SubscriptionView {
        let state = self.scenario.state.borrow();
        let records = &state.customers[&self.id];
        let newest = records.subscriptions.values().next_back().expect("a subscription");
        records.account.details_of(*newest, &state.catalog, state.now).into()
    }

    /// Cycle credit, bundle credit and owed.
    #[track_caller]
    pub fn balances(&self) -> [String; 3] {
        let SubscriptionView { credits, owed, .. } = self.subscription();
        [credits.cycle, credits.bundle, owed].map(trimmed)
    }

    /// What open holds reserve.
    #[track_caller]
    pub fn held(&self) -> String {
        trimmed(self.subscription().credits.held)
    }
}
