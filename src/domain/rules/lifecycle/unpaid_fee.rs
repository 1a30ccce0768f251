//! An unpaid fee: its declines, its being dropped at an ending, and its being paid after one.
//!
//! When a fee is retried is in `collection/attempts.rs`. What is owed for a dropped one is in
//! `balances/grants.rs` for a credit plan, and in `unpaid_use.rs` for a product's.

use super::Ending;
use crate::domain::charge::RetryPolicy;
use crate::domain::rules::prelude::*;

impl Decision<'_> {
    /// Ends the plan at the last decline, or at any if it was cancelled while this fee was in flight.
    pub(in crate::domain) fn fee_declined(
        &mut self,
        at: ChargeIndex,
        is_first: bool,
        is_last: bool,
    ) {
        let Charge { subscription_id, created_at, .. } = self.account.charges[at];
        let Some(plan) = self.running_plan(subscription_id) else {
            return self.drop_fee_after_the_end(at);
        };
        if is_first {
            plan.withhold(self, at);
        }
        if plan.state(self).cancellation.is_some_and(|it| it.asked_at >= created_at) {
            self.end(plan.as_ref(), Ending::CancelledNow(None));
        } else if is_last {
            self.end(plan.as_ref(), Ending::CancelledNow(Some("payment_failed")));
        }
    }

    /// A fee whose attempt is in flight may yet be paid, so it waits for its outcome.
    pub(super) fn drop_unpaid_fees(&mut self, id: SubscriptionId) {
        for at in self.account.charge_indexes() {
            let charge = &self.account.charges[at];
            if charge.is_fee_of(id) && charge.is_overdue() && charge.in_flight.is_none() {
                self.drop_fee(at);
            }
        }
    }

    fn drop_fee(&mut self, at: ChargeIndex) {
        self.fail(at);
        self.owe_spent_grant(at);
        let used = self.take_use_of_fee(at);
        self.owe_for_use(at, used);
        self.charge_late_use_of(at);
    }

    /// The usage that the fee's charge also covered is still owed, and gets a charge of its own.
    fn drop_fee_after_the_end(&mut self, at: ChargeIndex) {
        self.drop_fee(at);
        let charge = &self.account.charges[at];
        let usage = charge.item().map_or(Purpose::Overage, Purpose::PurchaseUsage);
        if let Some(id) = charge.subscription_id {
            self.collect_last(id, &usage);
        }
    }

    /// A declined fee whose retry is paid after the ending is refunded, which leaves the customer
    /// where dropping it would have: they pay for their usage, and for what they used of the plan.
    pub(in crate::domain) fn refund_if_dropped(&mut self, at: ChargeIndex) {
        let used = self.take_use_of_fee(at);
        let charge = &self.account.charges[at];
        let is_fee = charge.purpose.retry_policy() == RetryPolicy::Fee;
        if !is_fee
            || charge.first_declined_at.is_none()
            || self.running_plan(charge.subscription_id).is_some()
        {
            return;
        }
        let (used, reason) = match &charge.purpose {
            Purpose::Renewal(grant) => {
                (grant.outstanding().floor_cents(), "The subscription ended before this was paid")
            }
            _ => (used, "The purchase ended before this was paid"),
        };
        let fee = charge.amount - charge.covers;
        self.charge_late_use_of(at);
        let charge = &self.account.charges[at];
        if used < fee {
            self.start_refund(at, fee - used, Some(reason));
        } else if let Some((id, item)) = charge.subscription_id.zip(charge.item()) {
            self.owe_for_use(at, used - fee);
            self.collect_last(id, &Purpose::PurchaseUsage(item));
        }
    }
}
