//! What a checkout can sell of a credit plan: the plan, a bundle, or credit one for one.

use serde::{Deserialize, Serialize};

use super::change::PlanChange;
use super::plan::{Bundle, CHARGEABLE};
use crate::domain::charge::{ChargeKind, Line, LineKind};
use crate::domain::checkout::{Choices, Quote};
use crate::domain::decision::Decision;
use crate::domain::event::EventKind;
use crate::domain::ids::{ChargeId, PlanId, SubscriptionId};
use crate::domain::ledger::{Balances, Cause, EntryKind};
use crate::domain::money::Amount;
use crate::domain::refusal::Refusal;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum CreditOrder {
    Plan(PlanId),
    /// The bundle as it was when the checkout was created.
    Bundle(Bundle),
    /// The customer picks the amount.
    TopUp {
        amount: Option<Amount>,
    },
}

impl CreditOrder {
    pub(in crate::domain) fn choose(&self, choices: &Choices) -> Result<Self, Refusal> {
        match (self, choices.amount) {
            (Self::TopUp { .. }, None) => {
                Err(Refusal::invalid("amount", "is required for a top-up"))
            }
            (Self::TopUp { .. }, Some(amount)) if !amount.is_chargeable() => {
                Err(Refusal::invalid("amount", CHARGEABLE))
            }
            (Self::TopUp { .. }, amount) => Ok(Self::TopUp { amount }),
            _ => Ok(self.clone()),
        }
    }
}

impl Decision<'_> {
    pub(in crate::domain) fn quote_credit(&self, order: &CreditOrder) -> Result<Quote, Refusal> {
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
        Ok(Quote { needs_card, ..Quote::in_dollars(kind, subscription, lines) })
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

    pub(super) fn has_room_for(&self, credit: Amount) -> bool {
        self.account.balances.bundle + credit < Amount::LIMIT
    }

    /// Delivers an order that has just been quoted, and names the subscription that got it.
    pub(in crate::domain) fn fulfil_credit(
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

    pub(super) fn add_bought_credit(&mut self, credit: Amount, charge: Option<ChargeId>) {
        let subscription = self.account.subscription.map(|subscription| subscription.id);
        let cause = charge.map_or_else(|| Cause::reason("Credit was bought"), Cause::Charge);
        self.post(subscription, EntryKind::Bundle, Balances::bundle(credit), cause);
        self.announce_subscription(EventKind::CreditsAdded);
    }
}
