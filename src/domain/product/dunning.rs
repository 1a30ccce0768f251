//! What the outcome of a charge does to a purchase.

use super::offer::Item;
use super::purchase::PurchaseStatus;
use crate::domain::account::Account;
use crate::domain::charge::{Charge, LineKind, Purpose};
use crate::domain::decision::Decision;
use crate::domain::event::EventKind;
use crate::domain::ids::{ProductId, SubscriptionId};
use crate::domain::money::Amount;

impl Charge {
    pub(super) fn is_fee_of(&self, purchase: SubscriptionId) -> bool {
        matches!(self.purpose, Purpose::PurchaseFee(_)) && self.subscription_id == Some(purchase)
    }
}

impl Account {
    /// Whether a charge for the product, of any purchase, was declined and is still open.
    pub fn is_past_due_on(&self, product: ProductId) -> bool {
        let overdue = self.overdue_charges();
        overdue.filter_map(Charge::item).any(|item| item.product_id == product)
    }

    pub(super) fn has_unpaid_fee(&self, purchase: SubscriptionId) -> bool {
        self.charges.iter().any(|charge| charge.is_overdue() && charge.is_fee_of(purchase))
    }
}

impl Decision<'_> {
    /// Notes a payment for a plan, and charges the fees that were waiting for it.
    pub(in crate::domain) fn purchase_paid(&mut self, charge: &Charge, item: Item) {
        self.buyer_mut().past_trial.insert(item.product_id);
        if charge.lines.iter().any(|line| line.kind == LineKind::SetupFee) {
            self.history_mut(item.plan_id).setup_paid = true;
        }
        if let Some(at) = self.running_purchase(charge.subscription_id) {
            self.purchase_mut(at).paid_at = Some(self.now);
            self.bill_extra(at, Amount::ZERO);
        } else if let Some(ended) = charge.subscription_id {
            if charge.first_declined_at.is_some() {
                self.refund_dropped_purchase_fee(charge);
            }
            self.collect_late_usage(ended, item);
        }
    }

    /// An ending drops an unpaid fee, so one whose retry was in flight then is given back.
    fn refund_dropped_purchase_fee(&mut self, charge: &Charge) {
        let fee = charge.amount - charge.covers;
        if let (true, Ok(at)) = (fee.is_positive(), self.find_charge(charge.id)) {
            self.start_refund(at, fee, Some("The purchase ended before this was paid"));
        }
    }

    /// Ends the purchase at the last decline, or if it was cancelled while this was in flight.
    pub(in crate::domain) fn purchase_fee_declined(
        &mut self,
        at: usize,
        item: Item,
        is_last: bool,
    ) {
        let Charge { subscription_id, created_at, .. } = self.account.charges[at];
        let Some(purchase) = self.running_purchase(subscription_id) else {
            self.fail(at);
            if let Some(id) = subscription_id {
                self.collect_last_as(id, &Purpose::PurchaseUsage(item));
            }
            return;
        };
        let cancellation = self.purchase(purchase).cancellation.as_ref();
        if cancellation.is_some_and(|cancellation| cancellation.asked_at >= created_at) {
            self.cut_off(purchase, None);
        } else if is_last {
            self.cut_off(purchase, Some("payment_failed"));
        }
    }

    /// Keeps each purchase's status in step with the declined charges.
    pub(in crate::domain) fn review_purchases(&mut self) {
        for at in 0..self.account.purchases.len() {
            let purchase = self.purchase(at);
            let past_due = self.account.is_past_due_on(purchase.product_id());
            let (status, event) = match purchase.status {
                PurchaseStatus::Active if past_due && !purchase.terms().is_one_time() => {
                    (PurchaseStatus::PastDue, EventKind::PurchasePastDue)
                }
                PurchaseStatus::PastDue if !past_due => {
                    (PurchaseStatus::Active, EventKind::PurchaseUpdated)
                }
                _ => continue,
            };
            self.purchase_mut(at).status = status;
            self.announce_purchase(event, at);
        }
    }
}
