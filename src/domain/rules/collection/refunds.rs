//! Refunds.
//!
//! These commands are about closed charges, which the service adds to the account beforehand.

use crate::domain::currency::Currency;
use crate::domain::payment::{Outcome, Payment, PaymentKind, PaymentStatus};
use crate::domain::product::revenue::ProductRevenue;
use crate::domain::refund::{Refund, RefundRequest};
use crate::domain::rules::prelude::*;

impl Decision<'_> {
    /// Refunds `amount`, or all that has not been refunded yet.
    pub fn refund_charge(
        &mut self,
        id: ChargeId,
        amount: Option<Amount>,
        reason: Option<&str>,
    ) -> Result<(Charge, PaymentId), Refusal> {
        self.refund(id, RefundRequest { amount, reason, revoke: false })
    }

    /// As [`Self::refund_charge`]. With `revoke`, the refund's success takes back what the charge bought.
    pub fn refund(
        &mut self,
        id: ChargeId,
        request: RefundRequest<'_>,
    ) -> Result<(Charge, PaymentId), Refusal> {
        let RefundRequest { amount, reason, revoke } = request;
        let at = self.find_charge(id)?;
        let charge = &self.account.charges[at];
        let currency = charge.currency;
        if amount.is_some_and(|amount| !amount.is_positive() || !currency.can_express(amount)) {
            let cause =
                format!("must be above 0, in steps of {}", currency.digits(currency.amount(1)));
            return Err(Refusal::invalid("amount", cause));
        }
        let left = charge.refundable();
        let amount = amount.unwrap_or(left);
        if amount > left || left.is_zero() {
            let message = format!("{} {currency} is left to refund", currency.digits(left));
            return Err(match left < charge.amount - charge.refunded {
                true => Refusal::conflict(
                    "charge_disputed",
                    format!("The charge is disputed, and {message}"),
                ),
                false => Refusal::conflict("refund_exceeds_payment", message),
            });
        }
        let payment = self.start_refund(at, amount, reason).ok_or_else(|| {
            Refusal::conflict("charge_not_paid", "Only a charge that was paid can be refunded")
        })?;
        if let Some(refund) = self.account.charges[at].refunds.last_mut() {
            refund.revoke = revoke;
        }
        Ok((self.account.charges[at].clone(), payment))
    }

    /// The amount counts as refunded from now, so that no second refund can claim it too.
    pub(in crate::domain) fn start_refund(
        &mut self,
        at: ChargeIndex,
        amount: Amount,
        reason: Option<&str>,
    ) -> Option<PaymentId> {
        let id = self.new_id();
        let charge = &mut self.account.charges[at];
        let paid = charge.paid.clone()?;
        charge.refunded += amount;
        charge.refunds.push(Refund {
            id,
            amount,
            status: PaymentStatus::Pending,
            reason: reason.map(String::from),
            revoke: false,
            created_at: self.now,
            settled_at: None,
            reversed_at: None,
        });
        self.effects.payments.push(Payment {
            id,
            charge_id: charge.id,
            customer_id: charge.customer_id,
            kind: PaymentKind::Refund,
            status: PaymentStatus::Pending,
            amount,
            currency: charge.currency,
            card: paid.card,
            present: false,
            reference: None,
            refunds: paid.reference,
            reason: reason.map(String::from),
            failure_code: None,
            created_at: self.now,
        });
        self.note_revenue(at, 0, -amount);
        Some(id)
    }

    /// Takes in a refund that was made at the provider, whose id for it is `reference`. The outbox
    /// then only asks how it ended. Returns whether that much was left to refund.
    pub fn adopt_refund(&mut self, id: ChargeId, amount: Amount, reference: &str) -> bool {
        let Ok(at) = self.find_charge(id) else { return false };
        let charge = &self.account.charges[at];
        let adopted = amount <= charge.amount - charge.refunded
            && self.start_refund(at, amount, Some("Made at the payment provider")).is_some();
        if let (true, Some(refund)) = (adopted, self.effects.payments.last_mut()) {
            refund.reference = Some(reference.into());
        }
        adopted
    }

    /// Books the outcome of a refund. One that failed frees its amount. If `refund` had succeeded
    /// before, what it revoked stays revoked: the customer is still due their money.
    pub fn settle_refund(&mut self, refund: &Payment, outcome: &Outcome) {
        let Ok(at) = self.find_charge(refund.charge_id) else { return };
        let charge = &mut self.account.charges[at];
        let record = charge.refunds.iter_mut().find(|it| it.id == refund.id);
        if *outcome != Outcome::Succeeded {
            if let Some(record) = record {
                record.status = PaymentStatus::Failed;
                if refund.status == PaymentStatus::Succeeded {
                    record.settled_at.get_or_insert(record.created_at);
                    record.reversed_at = Some(self.now);
                }
            }
            charge.refunded -= refund.amount;
            self.note_revenue(at, 0, refund.amount);
            return self.emit_charge(EventKind::ChargeRefundFailed, at);
        }
        let revokes = record.is_some_and(|record| {
            (record.status, record.settled_at) = (PaymentStatus::Succeeded, Some(self.now));
            record.revoke
        });
        let refunded = charge.refunds.iter().filter(|it| it.status == PaymentStatus::Succeeded);
        let refunded: Amount = refunded.map(|it| it.amount).sum();
        self.emit_charge(EventKind::ChargeRefunded, at);
        if revokes {
            self.revoke(at, refunded - refund.amount..refunded, "refunded");
        }
    }

    /// Counts money that moved on a charge, if that charge is a purchase's.
    pub(super) fn note_revenue(&mut self, charge: ChargeIndex, payments: i64, moved: Amount) {
        let charge = &self.account.charges[charge];
        if let Some(item) = charge.item().filter(|_| charge.subscription_id.is_some()) {
            let dollars = if charge.currency == Currency::USD { moved } else { Amount::ZERO };
            self.effects.takings.push(ProductRevenue {
                product_id: item.product_id,
                payments,
                dollars,
            });
        }
    }
}
