//! Starting a purchase, and replacing one with another.

use std::sync::Arc;

use chrono::Duration;

use crate::domain::calendar::{Cycle, Period};
use crate::domain::product::allowance::Tally;
use crate::domain::product::offer::Offer;
use crate::domain::product::purchase::{Purchase, PurchaseStatus, Span};
use crate::domain::rules::lifecycle::Ending;
use crate::domain::rules::prelude::*;

/// How long before a trial's end the merchant is told of it.
const TRIAL_NOTICE: Duration = Duration::days(3);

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
        Ok(())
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
            self.effects.claims.push(plan.clone());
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
            is_sale: true,
            span: None,
            funding: Vec::new(),
            deferred_fee: Amount::ZERO,
            pending_change: None,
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
            purchase.remind_at = Some(trial.end() - TRIAL_NOTICE).filter(|it| *it > self.now);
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

    /// Begins a purchase, in place of the one at `replaces`. It charges nothing.
    pub(in crate::domain) fn start_purchase(
        &mut self,
        offer: &Offer,
        replaces: Option<PurchaseIndex>,
    ) -> PurchaseIndex {
        if let Some(old) = replaces {
            self.end(&old, Ending::Replaced);
        }
        let id = self.new_id();
        let (mut purchase, tally) = self.draft_purchase(id, offer);
        purchase.is_sale = replaces.is_none_or(|old| self.purchase(old).offer.item != offer.item);
        if purchase.is_in_trial() {
            self.profile_mut().past_trial.insert(offer.item.product_id);
        }
        self.history_mut(offer.item.plan_id).expired = false;
        self.account.set_tally(id, tally);
        self.reopen_period(&purchase);
        self.account.purchases.push(Arc::new(purchase));
        PurchaseIndex(self.account.purchases.len() - 1)
    }

    pub(in crate::domain) fn emit_start(&mut self, at: PurchaseIndex, is_change: bool) {
        self.emit_purchase(EventKind::PurchaseCreated, at);
        if is_change {
            self.emit_purchase(EventKind::PurchasePlanChanged, at);
        }
        self.review_purchases();
    }
}
