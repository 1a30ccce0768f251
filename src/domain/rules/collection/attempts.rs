//! Attempts at a charge: their outcomes, retries and write-offs.

use chrono::Duration;

use super::disputes::CARD_DISPUTED;
use crate::domain::charge::{InFlight, Paid, RetryPolicy, Trigger};
use crate::domain::payment::{Card, Outcome, Payment, PaymentKind, PaymentStatus};
use crate::domain::rules::prelude::*;

/// Days from the first decline to each retry of the first week.
const RETRY_DAYS: [i64; 3] = [1, 3, 7];

/// Days between the later retries of a debt.
const LATER_RETRY_DAYS: i64 = 30;

fn days_to_retry(retries_made: u32) -> i64 {
    let later = i64::from(retries_made) - 2;
    RETRY_DAYS.get(retries_made as usize).copied().unwrap_or(7 + later * LATER_RETRY_DAYS)
}

impl Decision<'_> {
    pub(super) fn try_saved_card(&mut self, charge: ChargeIndex, trigger: Trigger) {
        let code = match self.account.customer.card.clone() {
            None => "no_card",
            Some(_) if self.is_card_disputed() => CARD_DISPUTED,
            Some(card) => {
                self.start_attempt(charge, trigger, card);
                return;
            }
        };
        self.account.charges[charge].attempts += 1;
        self.declined(charge, trigger, code);
    }

    pub(in crate::domain) fn start_attempt(
        &mut self,
        at: ChargeIndex,
        trigger: Trigger,
        card: Card,
    ) -> PaymentId {
        let id = self.new_id();
        let charge = &mut self.account.charges[at];
        charge.attempts += 1;
        charge.in_flight = Some(InFlight { payment_id: id, trigger, card: card.clone() });
        self.effects.payments.push(Payment {
            id,
            charge_id: charge.id,
            customer_id: charge.customer_id,
            kind: PaymentKind::Attempt,
            status: PaymentStatus::Pending,
            amount: charge.amount,
            currency: charge.currency,
            card,
            present: trigger == Trigger::Checkout,
            reference: None,
            refunds: None,
            reason: None,
            failure_code: None,
            created_at: self.now,
        });
        id
    }

    pub(in crate::domain) fn start_due_retries(&mut self) {
        for at in self.account.charge_indexes() {
            // An attempt that is declined without being made may leave the next one due at once.
            while self.account.charges[at].retry_due_at().is_some_and(|due| due <= self.now) {
                let charge = &mut self.account.charges[at];
                charge.retries += 1;
                charge.next_attempt_at = None;
                self.try_saved_card(at, Trigger::Schedule);
            }
        }
    }

    pub(in crate::domain) fn retry_declined_charges(&mut self) {
        for at in self.account.charge_indexes() {
            if self.account.charges[at].retry_due_at().is_some() {
                self.try_saved_card(at, Trigger::Occasion);
            }
        }
    }

    /// Books the outcome of an attempt. An attempt that is no longer awaited changes nothing.
    pub fn settle_attempt(&mut self, payment: &Payment, outcome: &Outcome) {
        self.settle(payment.id, payment.reference.clone(), outcome);
    }

    pub(in crate::domain) fn settle(
        &mut self,
        id: PaymentId,
        reference: Option<String>,
        outcome: &Outcome,
    ) {
        let awaited = |it: &mut InFlight| it.payment_id == id;
        let mut charges = self.account.charge_indexes().zip(&mut self.account.charges);
        let Some((at, attempt)) =
            charges.find_map(|(at, charge)| Some((at, charge.in_flight.take_if(awaited)?)))
        else {
            return;
        };
        match outcome {
            Outcome::Succeeded => {
                if attempt.trigger == Trigger::Checkout
                    && self.account.customer.card.as_ref() == Some(&attempt.card)
                {
                    self.consent_to(&attempt.card);
                }
                self.paid(at, Paid { card: attempt.card, reference });
            }
            Outcome::Failed { .. } if self.card_was_replaced_during(at, &attempt) => {
                self.try_saved_card(at, attempt.trigger);
            }
            Outcome::Failed { code } => self.declined(at, attempt.trigger, code),
        }
        self.start_due_retries();
    }

    /// If a new card was saved while the old one was being tried, the new one is tried too.
    fn card_was_replaced_during(&self, charge: ChargeIndex, attempt: &InFlight) -> bool {
        self.account.charges[charge].purpose.retry_policy() != RetryPolicy::None
            && attempt.trigger != Trigger::Checkout
            && self.account.customer.card.as_ref().is_some_and(|card| *card != attempt.card)
    }

    fn paid(&mut self, at: ChargeIndex, paid: Paid) {
        let was_past_due = self.account.is_past_due();
        let charge = &mut self.account.charges[at];
        charge.status = PaymentStatus::Succeeded;
        charge.paid = Some(paid);
        charge.paid_at = Some(self.now);
        charge.next_attempt_at = None;
        charge.failure_code = None;
        let charge = charge.clone();
        let paid_off = Balances::owed(-charge.covers);
        self.post(charge.subscription_id, EntryKind::Payment, paid_off, Cause::Charge(charge.id));
        self.refund_if_dropped(at);
        let applied = match &charge.purpose {
            Purpose::Checkout { order, new_card } => self.checkout_paid(at, order, *new_card),
            Purpose::AutoTopUp { credit } => self.auto_top_up_paid(&charge, *credit),
            Purpose::Renewal(grant) => {
                self.release_grant(&charge, grant);
                true
            }
            Purpose::Overage => true,
            Purpose::PurchaseFee(item) | Purpose::PurchaseUsage(item) => {
                self.purchase_paid(&charge, *item);
                true
            }
            Purpose::Recharge => self.recharge_paid(&charge),
        };
        self.note_revenue(at, 1, charge.amount);
        self.emit_charge(EventKind::ChargeSucceeded, at);
        if !applied {
            self.start_refund(at, charge.amount, Some("What it paid for is no longer available"));
        }
        self.emit_recovery(was_past_due);
        if charge.covers.is_positive() && self.is_running(charge.subscription_id) {
            self.collect_at_threshold();
        }
    }

    fn declined(&mut self, at: ChargeIndex, trigger: Trigger, code: &str) {
        let was_past_due = self.account.is_past_due();
        let deleted = self.account.customer.is_deleted();
        let charge = &mut self.account.charges[at];
        charge.failure_code = Some(code.to_owned());
        let retry_policy = charge.purpose.retry_policy();
        let is_first = charge.first_declined_at.is_none();
        let first_declined_at = *charge.first_declined_at.get_or_insert(self.now);
        let ran_out = trigger == Trigger::Schedule && charge.retries as usize >= RETRY_DAYS.len();
        match retry_policy {
            RetryPolicy::None => self.fail(at),
            RetryPolicy::Debt if deleted => self.write_off(at),
            RetryPolicy::Fee if ran_out => {}
            RetryPolicy::Fee | RetryPolicy::Debt => {
                let wait = Duration::days(days_to_retry(charge.retries));
                charge.next_attempt_at = Some(first_declined_at + wait);
            }
        }
        self.emit_charge(EventKind::ChargeDeclined, at);
        match self.account.charges[at].purpose {
            Purpose::Renewal(_) | Purpose::PurchaseFee(_) => {
                self.fee_declined(at, is_first, ran_out)
            }
            Purpose::AutoTopUp { .. } => self.auto_top_up_declined(at),
            Purpose::Recharge => self.recharge_declined(code),
            Purpose::Checkout { .. } | Purpose::Overage | Purpose::PurchaseUsage(_) => {}
        }
        self.review_purchases();
        if !was_past_due && self.account.is_past_due() {
            self.emit_subscription(EventKind::SubscriptionPastDue);
        }
    }

    pub(in crate::domain) fn fail(&mut self, at: ChargeIndex) {
        let charge = &mut self.account.charges[at];
        charge.status = PaymentStatus::Failed;
        charge.next_attempt_at = None;
    }

    fn write_off(&mut self, at: ChargeIndex) {
        self.fail(at);
        let Charge { id, subscription_id, covers, .. } = self.account.charges[at];
        self.post(subscription_id, EntryKind::WriteOff, Balances::owed(-covers), Cause::Charge(id));
    }

    fn emit_recovery(&mut self, was_past_due: bool) {
        self.review_purchases();
        if was_past_due && !self.account.is_past_due() {
            self.emit_subscription(EventKind::SubscriptionRecovered);
        }
    }

    /// Gives up on a declined charge for usage, and writes off what it covered.
    pub fn void_charge(&mut self, id: ChargeId) -> Result<Charge, Refusal> {
        let at = self.find_charge(id)?;
        let charge = &self.account.charges[at];
        if charge.purpose.retry_policy() != RetryPolicy::Debt || !charge.is_overdue() {
            let message =
                "Only an overage charge that was declined and is still open can be voided";
            return Err(Refusal::conflict("not_voidable", message));
        }
        if charge.in_flight.is_some() {
            let message = "An attempt at this charge is in flight; try again when it has ended";
            return Err(Refusal::conflict("payment_in_flight", message));
        }
        let was_past_due = self.account.is_past_due();
        self.write_off(at);
        self.emit_charge(EventKind::ChargeVoided, at);
        self.emit_recovery(was_past_due);
        Ok(self.account.charges[at].clone())
    }
}
