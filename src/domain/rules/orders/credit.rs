//! Orders on a credit plan: the plan, a bundle, or credit one for one.

use crate::domain::calendar::Cycle;
use crate::domain::checkout::Quote;
use crate::domain::credit::change::PlanChange;
use crate::domain::credit::order::CreditOrder;
use crate::domain::credit::plan::{Bundle, Plan};
use crate::domain::credit::subscription::{PendingChange, Subscription};
use crate::domain::rules::prelude::*;

impl Decision<'_> {
    /// Puts the customer on a free plan. Paid ones go through a checkout.
    pub fn subscribe_free(&mut self, plan: &Plan) -> Result<(), Refusal> {
        if !plan.is_free() {
            let cause = "must be a free plan; a paid one needs a checkout session";
            return Err(Refusal::invalid("plan_id", cause));
        }
        self.change_plan(plan, None)
    }

    /// Carries out [`Self::plan_change`]. `charge` has paid for it, if it costs anything.
    fn change_plan(&mut self, plan: &Plan, charge: Option<ChargeId>) -> Result<(), Refusal> {
        let cause = charge.map_or_else(|| Cause::reason("The subscription began"), Cause::Charge);
        match self.plan_change(plan)? {
            PlanChange::Start => self.start_subscription(plan, cause),
            PlanChange::Upgrade { restarts } => {
                self.upgrade(self.running()?.id, plan, restarts, cause)
            }
            PlanChange::Downgrade => self.set_pending(Some(PendingChange::Downgrade(plan.id))),
            PlanChange::Stay => self.set_pending(None),
        }
        Ok(())
    }

    fn start_subscription(&mut self, plan: &Plan, cause: Cause) {
        let id = self.new_id();
        self.account.subscription = Some(Subscription {
            id,
            customer_id: self.account.id(),
            plan_id: plan.id,
            cycle: Cycle::first(self.now, plan.billing_interval.period()),
            pending_change: None,
            last_grant: Amount::ZERO,
            auto_top_up_bundle_id: plan.default_auto_top_up_bundle_id,
            auto_top_up_threshold: Amount::ZERO,
            auto_top_up_resting: false,
            started_at: self.now,
            ended_at: None,
        });
        self.grant(id, plan, cause);
        self.emit_subscription(EventKind::SubscriptionCreated);
    }

    fn upgrade(&mut self, id: SubscriptionId, plan: &Plan, restarts: bool, cause: Cause) {
        self.switch_plan(plan);
        if restarts {
            self.start_cycle(Cycle::first(self.now, plan.billing_interval.period()));
        }
        self.grant(id, plan, cause);
        self.emit_subscription(EventKind::SubscriptionUpgraded);
    }

    pub(super) fn quote_credit(&self, order: &CreditOrder) -> Result<Quote, Refusal> {
        let (kind, lines) = match order {
            CreditOrder::Plan(id) => {
                let plan = self.catalog.plan(*id);
                let fee = || vec![Line::new(LineKind::Fee, &plan.name, plan.period_amount)];
                match self.plan_change(plan)? {
                    PlanChange::Start => (ChargeKind::Subscription, fee()),
                    PlanChange::Upgrade { .. } => (ChargeKind::Upgrade, fee()),
                    PlanChange::Downgrade | PlanChange::Stay => (ChargeKind::Subscription, vec![]),
                }
            }
            CreditOrder::Bundle(bundle) => {
                self.check_bundle(bundle)?;
                (ChargeKind::Bundle, vec![Line::new(LineKind::Credit, &bundle.name, bundle.cost)])
            }
            CreditOrder::TopUp { amount } => {
                let amount = amount.unwrap_or_default();
                self.check_room(amount)?;
                (ChargeKind::TopUp, vec![Line::new(LineKind::Credit, "Credit", amount)])
            }
        };
        let needs_card =
            matches!(order, CreditOrder::Plan(id) if !self.catalog.plan(*id).is_free());
        let subscription = self.account.subscription.map(|it| it.id);
        Ok(Quote { needs_card, ..price(Sale::new(kind, subscription, lines)).quote })
    }

    fn check_bundle(&self, bundle: &Bundle) -> Result<(), Refusal> {
        if self.catalog.bundle_on_sale(bundle.id).is_none() {
            return Err(Refusal::conflict("bundle_deleted", "This bundle is no longer offered"));
        }
        if self.running()?.plan_id != bundle.plan_id {
            let message = "The customer is not on the plan that this bundle belongs to";
            return Err(Refusal::conflict("bundle_of_another_plan", message));
        }
        self.check_room(bundle.credit_amount)
    }

    fn check_room(&self, credit: Amount) -> Result<(), Refusal> {
        self.running()?;
        let message = "The customer's bundle credit would reach 1,000,000,000,000";
        let fits = self.has_room_for(credit).then_some(());
        fits.ok_or_else(|| Refusal::conflict("balance_too_large", message))
    }

    pub(in crate::domain) fn has_room_for(&self, credit: Amount) -> bool {
        self.account.balances.bundle + credit < Amount::LIMIT
    }

    /// Delivers an order that has just been quoted, and names the subscription that got it.
    pub(super) fn fulfil_credit(
        &mut self,
        order: &CreditOrder,
        charge: Option<ChargeId>,
    ) -> Option<SubscriptionId> {
        match order {
            CreditOrder::Plan(id) => self.change_plan(self.catalog.plan(*id), charge).ok()?,
            CreditOrder::Bundle(bundle) => self.add_bought_credit(bundle.credit_amount, charge),
            CreditOrder::TopUp { amount } => self.add_bought_credit((*amount)?, charge),
        }
        self.account.subscription.map(|subscription| subscription.id)
    }

    pub(in crate::domain) fn add_bought_credit(
        &mut self,
        credit: Amount,
        charge: Option<ChargeId>,
    ) {
        let subscription = self.account.subscription.map(|subscription| subscription.id);
        let cause = charge.map_or_else(|| Cause::reason("Credit was bought"), Cause::Charge);
        self.post(subscription, EntryKind::Bundle, Balances::bundle(credit), cause);
        self.emit_subscription(EventKind::CreditsAdded);
    }
}
