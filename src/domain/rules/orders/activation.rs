//! Putting a customer on a product's plan without a checkout.

use crate::domain::product::activation::Activation;
use crate::domain::product::change::PurchaseChange;
use crate::domain::product::listing::Listing;
use crate::domain::product::offer::Offer;
use crate::domain::product::plan::ProductPlan;
use crate::domain::product::purchase::PurchaseStatus;
use crate::domain::rules::prelude::*;

impl Decision<'_> {
    /// Puts the customer on a plan that costs nothing now. Any other needs a checkout.
    ///
    /// This is the merchant's own call, so free access that has expired begins again.
    pub fn activate(&mut self, plan: &ProductPlan) -> Result<Activation, Refusal> {
        let profile = self.account.buyer.clone();
        if self.history(plan.id).is_some() {
            let history = self.history_mut(plan.id);
            (history.expired, history.access_ends_at) = (false, None);
        }
        let activation = self.try_to_activate(plan);
        if !matches!(activation, Ok(Activation::Started(_) | Activation::Scheduled(_))) {
            self.account.buyer = profile;
        }
        activation
    }

    fn try_to_activate(&mut self, plan: &ProductPlan) -> Result<Activation, Refusal> {
        let offer = plan.freeze().plain_offer()?;
        let own = self.find_purchase(|it| {
            let is_repeatable = it.terms().is_one_time() && offer.terms.is_recurring;
            it.offer.item == offer.item && !is_repeatable
        });
        if let Some(at) = own {
            if self.purchase(at).status == PurchaseStatus::Suspended {
                return Ok(Activation::NeedsCheckout);
            }
            self.set_pending_change(at, None);
            return Ok(Activation::AlreadyActive(self.purchase(at).clone()));
        }
        let step = self.purchase_change(&offer)?;
        let terms = &offer.terms;
        let has_choice = !terms.pricing_tiers.is_empty() || self.has_trial(&offer);
        if (offer.fee + self.setup_due(&offer)).is_positive()
            || (has_choice && terms.requires_payment())
            || (terms.bills_in_arrears() && !self.account.has_card())
        {
            return Ok(Activation::NeedsCheckout);
        }
        let priced = self.price_offer(offer);
        if self.fee_in_flight(&priced).is_some() {
            let message =
                "A payment for the present plan is in flight; try again when it has ended";
            return Err(Refusal::conflict("payment_in_flight", message));
        }
        self.reserve_capacity(&priced.offer);
        let at = self.fulfil_offer(&priced, step, None);
        let purchase = self.purchase(at).clone();
        Ok(match step {
            PurchaseChange::Wait(_) => Activation::Scheduled(purchase),
            _ => Activation::Started(purchase),
        })
    }

    /// Puts a customer with no purchase running on the product's free default plan, if they may
    /// have it.
    pub fn enrol(&mut self, listing: &Listing) -> bool {
        let Some(offer) = self.enrolment(listing) else { return false };
        self.reserve_capacity(&offer);
        let at = self.start_purchase(&offer, None);
        self.emit_start(at, false);
        true
    }

    /// Whether the customer would be enrolled, but for the default plan's limited capacity.
    pub fn awaits_capacity(&self, listing: &Listing) -> bool {
        listing.free_default().is_some_and(ProductPlan::has_capacity_limit)
            && self.enrolment(listing).is_some()
    }

    fn enrolment(&self, listing: &Listing) -> Option<Offer> {
        let plan = listing.free_default()?;
        let has_had_it =
            self.history(plan.id).is_some_and(|it| it.expired || plan.terms.is_one_time());
        if has_had_it || self.main_purchase(listing.product.id).is_some() {
            return None;
        }
        plan.freeze()
            .plain_offer()
            .ok()
            .filter(|offer| self.purchase_change(offer) == Ok(PurchaseChange::Start))
    }
}
