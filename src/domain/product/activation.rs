//! Putting a customer on a plan without a checkout.

use std::sync::Arc;

use super::change::Move;
use super::plan::ProductPlan;
use super::purchase::{Purchase, PurchaseStatus};
use crate::domain::decision::Decision;
use crate::domain::refusal::Refusal;

/// What came of putting a customer on a plan without a checkout.
#[derive(Debug, Clone, PartialEq)]
pub enum Activation {
    Started(Arc<Purchase>),
    /// The plan takes over from this purchase at its period's end.
    Scheduled(Arc<Purchase>),
    AlreadyActive(Arc<Purchase>),
    NeedsCheckout,
}

impl Decision<'_> {
    /// Puts the customer on a plan that costs nothing now. Any other needs a checkout.
    pub fn activate(&mut self, plan: &ProductPlan) -> Result<Activation, Refusal> {
        let offer = plan.snapshot().plain_offer()?;
        let own = self.account.purchases.iter().position(|it| {
            let is_repeatable = it.terms().is_one_time() && offer.terms.is_recurring;
            it.is_running() && it.offer.item == offer.item && !is_repeatable
        });
        if let Some(at) = own {
            if self.purchase(at).status == PurchaseStatus::Suspended {
                return Ok(Activation::NeedsCheckout);
            }
            self.set_pending_change(at, None);
            return Ok(Activation::AlreadyActive(self.purchase(at).clone()));
        }
        let step = self.move_to(&offer)?;
        let terms = &offer.terms;
        let has_choice = !terms.pricing_tiers.is_empty() || self.has_trial(&offer);
        if (offer.fee + self.setup_due(&offer)).is_positive()
            || (has_choice && terms.requires_payment())
            || (terms.bills_in_arrears() && !self.account.has_card())
        {
            return Ok(Activation::NeedsCheckout);
        }
        let deal = self.deal(offer);
        if self.fee_in_flight(&deal).is_some() {
            let message =
                "A payment for the present plan is in flight; try again when it has ended";
            return Err(Refusal::conflict("payment_in_flight", message));
        }
        self.claim_place(&deal.offer);
        let at = self.close_deal(&deal, step, None);
        let purchase = self.purchase(at).clone();
        Ok(match step {
            Move::Wait(_) => Activation::Scheduled(purchase),
            _ => Activation::Started(purchase),
        })
    }
}
