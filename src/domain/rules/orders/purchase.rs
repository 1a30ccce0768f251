//! Starting a purchase, and replacing one with another.

use std::sync::Arc;

use crate::domain::calendar::{Cycle, Period, Time};
use crate::domain::ids::ProductPlanId;
use crate::domain::product::allowance::Tally;
use crate::domain::product::offer::Offer;
use crate::domain::product::plan::ProductPlan;
use crate::domain::product::purchase::{Purchase, PurchaseStatus, Span};
use crate::domain::product::terms::Terms;
use crate::domain::rules::lifecycle::Ending;
use crate::domain::rules::prelude::*;

impl Decision<'_> {
    pub(in crate::domain) fn check_can_buy(&self, offer: &Offer) -> Result<(), Refusal> {
        let product = offer.item.product_id;
        let listing = self.catalog.products.get(product);
        let plan = listing.plan(offer.item.plan_id).ok_or_else(|| Refusal::not_found("Plan"))?;
        listing.check_on_sale(plan, self.now)?;
        if self.account.is_past_due_on(product) {
            let message = "The customer has a declined payment for this product, which comes first";
            return Err(Refusal::conflict("payment_past_due", message));
        }
        if offer.terms.is_one_time() && !offer.terms.is_recurring && self.history(plan.id).is_some()
        {
            return Err(Refusal::conflict("already_purchased", "This can be bought only once"));
        }
        if self.access_ends_at(offer).is_some_and(|end| end <= self.now) {
            return Err(Refusal::conflict(
                "access_expired",
                "The free access to this plan has expired",
            ));
        }
        Ok(())
    }

    /// When the customer's access to a free plan that expires ends, if they have had the plan before.
    fn access_ends_at(&self, offer: &Offer) -> Option<Time> {
        let history =
            self.history(offer.item.plan_id).filter(|_| offer.terms.is_free_and_expires())?;
        // Release 1 kept only that it had expired.
        history.access_ends_at.or(history.expired.then_some(self.now))
    }

    /// Notes when a purchase's free access expires, so that leaving and coming back does not renew it.
    pub(in crate::domain) fn remember_access_end(&mut self, at: PurchaseIndex) {
        let purchase = self.purchase(at).clone();
        if purchase.terms().is_free_and_expires() {
            self.history_mut(purchase.offer.item.plan_id).access_ends_at = purchase.runs_out_at();
        }
    }

    /// A customer who comes back to a plan that recurs has been counted as a sale already.
    fn is_return(&self, plan: ProductPlanId, terms: &Terms) -> bool {
        !terms.is_one_time() && self.history(plan).is_some()
    }

    /// The deferred fee that goes with the customer from the purchase at `old` to one of `offer`.
    /// Fees that wait behind an unpaid one are dropped with it.
    pub(super) fn fee_carried_over(&self, old: PurchaseIndex, offer: &Offer) -> Amount {
        let old = self.purchase(old);
        let carries = old.offer.currency == offer.currency && !self.account.has_unpaid_fee(old.id);
        if carries { old.deferred_fee } else { Amount::ZERO }
    }

    /// The plan with those of its limits that this customer's purchase would count against.
    pub(crate) fn capacity_claim(&self, plan: &ProductPlan) -> ProductPlan {
        let availability = plan.availability.filter(|_| !self.is_return(plan.id, &plan.terms));
        ProductPlan { availability, ..plan.clone() }
    }

    /// Asks the store for capacity on a limited plan, unless the customer already counts against it.
    pub(super) fn reserve_capacity(&mut self, offer: &Offer) {
        let holds = |it: &Arc<Purchase>| {
            it.offer.item == offer.item
                || it.pending_change.as_ref().is_some_and(|pending| pending.item == offer.item)
        };
        let has_one = !offer.terms.is_one_time() && self.account.running_purchases().any(holds);
        let plan = self.catalog.products.get(offer.item.product_id).plan(offer.item.plan_id);
        if let Some(plan) = plan.filter(|plan| plan.has_capacity_limit() && !has_one) {
            self.effects.claims.push(self.capacity_claim(plan));
        }
    }

    /// Whether a purchase of `offer` would begin with a trial.
    pub fn has_trial(&self, offer: &Offer) -> bool {
        offer.terms.trial_days > 0
            && !self.account.buyer.past_trial.contains(&offer.item.product_id)
    }

    /// The purchase of `offer` that would begin now, and its counts.
    pub(super) fn draft_purchase(&self, id: SubscriptionId, offer: &Offer) -> (Purchase, Tally) {
        let mut purchase = Purchase {
            id,
            reference: id.purchase_reference(),
            customer_id: self.account.id(),
            offer: offer.clone(),
            status: PurchaseStatus::Active,
            is_sale: !self.is_return(offer.item.plan_id, &offer.terms),
            span: None,
            funding: Vec::new(),
            deferred_fee: Amount::ZERO,
            pending_change: None,
            change_at: None,
            access_ends_at: self.access_ends_at(offer).map(|end| end.max(self.now)),
            cancellation: None,
            remind_at: None,
            last_tally: None,
            started_at: self.now,
            paid_at: None,
            ended_at: None,
        };
        let Some(period) = offer.terms.period() else { return (purchase, Tally::default()) };
        let history = self.history(offer.item.plan_id).copied().unwrap_or_default();
        let mut tally = history.tally.for_next_period();
        if self.has_trial(offer) {
            let trial = Cycle::first(self.now, Period::Days(offer.terms.trial_days));
            purchase.status = PurchaseStatus::Trialing;
            purchase.remind_at =
                Some(trial.end() - Purchase::TRIAL_WARNING).filter(|it| *it > self.now);
            purchase.enter(Span { is_trial: true, ..Span::of(trial) });
        } else if let Some(left) =
            history.left.filter(|it| self.now < it.end() && offer.fee.is_zero())
        {
            tally = history.tally;
            purchase.enter(Span { billed: tally.units, ..Span::of(left) });
        } else {
            purchase.enter(Span::of(Cycle::first(self.now, period)));
        }
        (purchase, tally)
    }

    /// Begins a purchase, in place of the one at `replaces`. It takes over what that one leaves
    /// unpaid, and charges no fee.
    pub(in crate::domain) fn start_purchase(
        &mut self,
        offer: &Offer,
        replaces: Option<PurchaseIndex>,
    ) -> PurchaseIndex {
        let carried = replaces.map_or(Amount::ZERO, |old| self.fee_carried_over(old, offer));
        if let Some(old) = replaces {
            self.purchase_mut(old).deferred_fee -= carried;
            self.end(&old, Ending::Replaced);
        }
        let id = self.new_id();
        let (mut purchase, tally) = self.draft_purchase(id, offer);
        purchase.deferred_fee = carried;
        if purchase.is_in_trial() {
            self.profile_mut().past_trial.insert(offer.item.product_id);
        }
        self.history_mut(offer.item.plan_id).expired = false;
        self.account.set_tally(id, tally);
        self.reopen_period(&purchase);
        self.account.purchases.push(Arc::new(purchase));
        let at = PurchaseIndex(self.account.purchases.len() - 1);
        if offer.terms.is_one_time() {
            self.remember_access_end(at);
        }
        if let Some(old) = replaces.map(|old| self.purchase(old).clone()) {
            self.collect_last(old.id, &Purpose::PurchaseUsage(old.offer.item));
        }
        at
    }

    pub(in crate::domain) fn emit_start(&mut self, at: PurchaseIndex, is_change: bool) {
        self.emit_purchase(EventKind::PurchaseCreated, at);
        if is_change {
            self.emit_purchase(EventKind::PurchasePlanChanged, at);
        }
        if self.purchase(at).is_in_trial() && self.purchase(at).remind_at.is_none() {
            self.warn_of_trial_end(at);
        }
        self.review_purchases();
    }
}
