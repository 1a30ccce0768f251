//! Auto top-up: buying a bundle when credit runs low.

use crate::domain::credit::plan::Bundle;
use crate::domain::credit::subscription::Subscription;
use crate::domain::credit::top_up::TopUpCount;
use crate::domain::rules::prelude::*;

/// A runaway client must not be able to empty a customer's bank account.
const MAX_PER_DAY: u32 = 20;

impl<'a> Decision<'a> {
    /// Sets auto top-up. `bundle` is a bundle's public id, or `Some(None)` to turn it off.
    pub fn set_auto_top_up(
        &mut self,
        bundle: Option<Option<&str>>,
        threshold: Option<Amount>,
    ) -> Result<(), Refusal> {
        const FIELD: &str = "auto_top_up_bundle_id";
        let mut subscription = self.running()?;
        if let Some(id) = bundle {
            let found = id.map(|id| self.catalog.find_bundle(id)).transpose();
            let bundle = found.map_err(|refusal| refusal.at(FIELD))?;
            if bundle.is_some_and(|bundle| bundle.plan_id != subscription.plan_id) {
                return Err(Refusal::invalid(FIELD, "must be a bundle of the subscription's plan"));
            }
            subscription.auto_top_up_bundle_id = bundle.map(|bundle| bundle.id);
        }
        subscription.auto_top_up_threshold =
            threshold.unwrap_or(subscription.auto_top_up_threshold);
        if self.account.subscription.replace(subscription) != Some(subscription) {
            self.emit_subscription(EventKind::SubscriptionUpdated);
        }
        Ok(())
    }

    pub(in crate::domain) fn top_up_if_low(&mut self) {
        let Some((subscription, bundle)) = self.bundle_to_buy() else { return };
        let free =
            self.account.free_credit().credit() - self.account.claimed(subscription.id, self.now);
        if free <= subscription.auto_top_up_threshold {
            self.buy_automatically(&subscription, bundle);
        }
    }

    /// After a refusal for which `shortfall` more credit would have been enough.
    pub(in crate::domain) fn top_up_if_it_covers(&mut self, shortfall: Amount) {
        let Some((subscription, bundle)) = self.bundle_to_buy() else { return };
        if bundle.credit_amount >= shortfall {
            self.buy_automatically(&subscription, bundle);
        }
    }

    /// The bundle that auto top-up would buy, if it is on and nothing holds it back.
    fn bundle_to_buy(&self) -> Option<(Subscription, &'a Bundle)> {
        let subscription = self.account.subscription?;
        let bundle = subscription.auto_top_up_bundle(self.catalog)?;
        let held_back = subscription.auto_top_up_resting
            || self.account.is_past_due()
            || !self.has_room_for(bundle.credit_amount);
        (!held_back && self.may_top_up_automatically()).then_some((subscription, bundle))
    }

    /// The guards on any automatic purchase of credit: a card, none in flight, and the day's cap.
    pub(super) fn may_top_up_automatically(&self) -> bool {
        self.account.has_card()
            && self.top_ups_today() < MAX_PER_DAY
            && self.account.open_charges().all(|charge| charge.kind != ChargeKind::AutoTopUp)
    }

    fn top_ups_today(&self) -> u32 {
        let today = self.account.counters.top_ups.filter(|it| it.day == self.now.date_naive());
        today.map_or(0, |today| today.count)
    }

    /// Starts an automatic purchase of credit, and counts it against the day's cap.
    pub(super) fn collect_top_up(
        &mut self,
        id: Option<SubscriptionId>,
        line: Line,
        purpose: Purpose,
    ) {
        let count = self.top_ups_today() + 1;
        self.account.counters.top_ups = Some(TopUpCount { day: self.now.date_naive(), count });
        let quote = price(Sale::new(ChargeKind::AutoTopUp, id, vec![line])).quote;
        let charge = self.draft_charge(quote, purpose);
        self.collect(charge);
    }

    fn buy_automatically(&mut self, subscription: &Subscription, bundle: &Bundle) {
        let purpose = Purpose::AutoTopUp { credit: bundle.credit_amount };
        let line = Line::new(LineKind::Credit, &bundle.name, bundle.cost);
        self.collect_top_up(Some(subscription.id), line, purpose);
    }

    /// Adds the credit, unless the subscription that it was bought for has ended.
    pub(in crate::domain) fn auto_top_up_paid(&mut self, charge: &Charge, credit: Amount) -> bool {
        let applies = self.is_running(charge.subscription_id) && self.has_room_for(credit);
        if applies {
            self.add_bought_credit(credit, Some(charge.id));
        }
        applies
    }

    pub(in crate::domain) fn auto_top_up_declined(&mut self, charge: ChargeIndex) {
        let Charge { subscription_id, created_at, .. } = self.account.charges[charge];
        // Ignore a decline from an earlier cycle.
        let this_cycle = self.account.subscription.is_some_and(|it| it.cycle.start() <= created_at);
        if this_cycle && self.is_running(subscription_id) {
            self.update_subscription(|subscription| subscription.auto_top_up_resting = true);
        }
    }

    pub(in crate::domain) fn wake_auto_top_up(&mut self) {
        self.update_subscription(|subscription| subscription.auto_top_up_resting = false);
    }
}
