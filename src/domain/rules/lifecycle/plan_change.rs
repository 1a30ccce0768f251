//! A change of plan: whether it is allowed, and whether it starts now or at the period's end.
//!
//! What it costs is in `orders/`.

use super::Lifecycle;
use crate::domain::calendar::Period;
use crate::domain::credit::change::PlanChange;
use crate::domain::credit::plan::{Plan, UpgradeCycle};
use crate::domain::currency::Currency;
use crate::domain::product::change::PurchaseChange;
use crate::domain::product::offer::Offer;
use crate::domain::product::purchase::PurchaseStatus;
use crate::domain::rules::prelude::*;

/// What a plan costs for each period.
pub(super) struct Fee {
    pub amount: Amount,
    pub currency: Currency,
    pub period: Option<Period>,
}

/// Which changes away from a plan start at once.
pub(super) enum ChangePolicy {
    /// All, since the running period has no fee: a free plan, a trial, or a suspended purchase.
    NoFee,
    /// All, and the unused share of the fee is credited.
    Prorated,
    /// Those to a higher fee, at full price.
    UpgradesNow,
    AtPeriodEnd,
}

impl Fee {
    pub(super) fn of_plan(plan: &Plan) -> Self {
        let period = Some(plan.billing_interval.period());
        Self { amount: plan.period_amount, currency: Currency::USD, period }
    }

    pub(super) fn of_offer(offer: &Offer) -> Self {
        Self { amount: offer.fee, currency: offer.currency, period: offer.terms.period() }
    }
}

/// Moving to a plan with no fee is as good as cancelling, so it needs the same notice. A notice of one
/// day is every plan's default, and does not count.
pub(super) fn needs_notice(notice_days: u32, new_fee: Amount) -> bool {
    notice_days > 1 && new_fee.is_zero()
}

impl Decision<'_> {
    fn change_starts_now(&self, plan: &dyn Lifecycle, to: &Fee) -> bool {
        let state = plan.state(self);
        let from = &state.fee;
        // Going from a paid year to a dearer month at once would forfeit the rest of the year.
        let is_shorter =
            to.period.zip(from.period).is_some_and(|(to, from)| to.is_shorter_than(from));
        let forfeits_time = from.amount.is_positive() && is_shorter;
        match state.change_policy {
            ChangePolicy::NoFee => true,
            _ if from.currency != to.currency || needs_notice(state.notice_days, to.amount) => {
                false
            }
            ChangePolicy::Prorated => true,
            ChangePolicy::UpgradesNow => to.amount > from.amount && !forfeits_time,
            ChangePolicy::AtPeriodEnd => false,
        }
    }

    /// Picking one's own plan again drops what is pending, and is refused with `code` if nothing is.
    fn check_can_stay(&self, plan: &dyn Lifecycle, code: &'static str) -> Result<(), Refusal> {
        let state = plan.state(self);
        let is_pending = state.has_pending_change || state.cancellation.is_some();
        is_pending
            .then_some(())
            .ok_or_else(|| Refusal::conflict(code, "The customer is already on this plan"))
    }

    /// Says what subscribing to `target` would do, or why it cannot be had now.
    pub fn plan_change(&self, target: &Plan) -> Result<PlanChange, Refusal> {
        let current = self.account.subscription;
        if let Some(own) = current.filter(|it| it.plan_id == target.id) {
            return self.check_can_stay(&own, "already_subscribed").map(|()| PlanChange::Stay);
        }
        if target.deleted_at.is_some() {
            return Err(Refusal::conflict("plan_deleted", "This plan is no longer offered"));
        }
        Ok(match current {
            None => PlanChange::Start,
            Some(current) if self.change_starts_now(&current, &Fee::of_plan(target)) => {
                let interval = self.catalog.plan(current.plan_id).billing_interval;
                let restarts = interval != target.billing_interval
                    || target.upgrade_cycle == UpgradeCycle::Restart;
                PlanChange::Upgrade { restarts }
            }
            Some(_) => PlanChange::Downgrade,
        })
    }

    /// Says what taking `offer` would do, or why it cannot be had now.
    pub(crate) fn purchase_change(&self, offer: &Offer) -> Result<PurchaseChange, Refusal> {
        let current =
            self.main_purchase(offer.item.product_id).filter(|_| !offer.terms.is_one_time());
        if let Some(own) = current.filter(|at| self.purchase(*at).offer.is_same_as(offer)) {
            if self.purchase(own).status == PurchaseStatus::Suspended {
                return Ok(PurchaseChange::Resume(own));
            }
            return self
                .check_can_stay(&own, "already_purchased")
                .map(|()| PurchaseChange::Stay(own));
        }
        self.check_can_buy(offer)?;
        Ok(match current {
            None => PurchaseChange::Start,
            Some(at) if self.change_starts_now(&at, &Fee::of_offer(offer)) => {
                PurchaseChange::Replace(at)
            }
            Some(at) => PurchaseChange::Wait(at),
        })
    }
}
