//! A payment provider with books of its own. It answers late, out of order, and more than once.

use std::collections::BTreeMap;

use basalt::domain::charge::Charge;
use basalt::domain::ids::ChargeId;
use basalt::domain::money::Amount;
use basalt::domain::payment::{Card, Outcome, Payment, PaymentKind, PaymentStatus, ProviderKind};

use crate::rng::SeededRng;

#[derive(Default)]
pub struct Provider {
    /// One in ten, if at all.
    pub refunds_fail: bool,
    /// Oldest first.
    pub waiting: Vec<Payment>,
    pub answered: Vec<(Payment, Outcome)>,
    taken: BTreeMap<ChargeId, Amount>,
    returned: BTreeMap<ChargeId, Amount>,
}

pub fn card(rng: &mut SeededRng) -> Card {
    card_that_declines(rng.pick(&[0, 0, 0, 3, 6, 10]), rng)
}

/// Its token says how many of ten attempts it declines.
pub fn card_that_declines(tenths: u8, rng: &mut SeededRng) -> Card {
    Card {
        provider: ProviderKind::Sandbox,
        token: tenths.to_string(),
        owner: None,
        brand: "visa".into(),
        last4: format!("{:04}", rng.below(10_000)),
        exp_month: 12,
        exp_year: 2099,
    }
}

impl Provider {
    pub fn receive(&mut self, payment: Payment) {
        assert!(payment.amount.is_positive(), "{payment:?}");
        assert!(payment.currency.can_express(payment.amount), "{payment:?}");
        if payment.kind == PaymentKind::Attempt {
            assert!(payment.amount >= payment.currency.card_minimum(), "{payment:?}");
            let is_alone = self.waiting.iter().all(|other| other.charge_id != payment.charge_id);
            assert!(is_alone, "two attempts at once: {payment:?}");
            assert!(!self.taken.contains_key(&payment.charge_id), "paid already: {payment:?}");
        }
        self.waiting.push(payment);
    }

    pub fn answer(&mut self, at: usize, rng: &mut SeededRng) -> (Payment, Outcome) {
        let payment = self.waiting.remove(at);
        let (declines, book) = match payment.kind {
            PaymentKind::Attempt => (payment.card.token.parse().unwrap(), &mut self.taken),
            PaymentKind::Refund => (self.refunds_fail.into(), &mut self.returned),
        };
        let outcome = if rng.below(10) < declines {
            Outcome::Failed { code: "card_declined".into() }
        } else {
            *book.entry(payment.charge_id).or_default() += payment.amount;
            Outcome::Succeeded
        };
        self.answered.push((payment.clone(), outcome.clone()));
        (payment, outcome)
    }

    /// The money that moved is what the charge says.
    pub fn check(&self, charge: &Charge) {
        let moved = |book: &BTreeMap<_, Amount>| book.get(&charge.id).copied().unwrap_or_default();
        let waiting = |kind| {
            self.waiting.iter().filter(move |it| it.charge_id == charge.id && it.kind == kind)
        };
        let is_paid = charge.status == PaymentStatus::Succeeded;
        let taken = moved(&self.taken);
        assert_eq!(taken, if is_paid { charge.amount } else { Amount::ZERO }, "{charge:?}");
        let returning: Amount = waiting(PaymentKind::Refund).map(|it| it.amount).sum();
        assert_eq!(moved(&self.returned) + returning, charge.refunded, "{charge:?}");
        let listed = charge.refunds.iter().filter(|it| it.status != PaymentStatus::Failed);
        assert_eq!(listed.map(|it| it.amount).sum::<Amount>(), charge.refunded, "{charge:?}");
        assert!(charge.refunded <= taken, "{charge:?}");
        let awaited = charge.in_flight.as_ref().map(|attempt| attempt.payment_id);
        assert_eq!(waiting(PaymentKind::Attempt).next().map(|it| it.id), awaited, "{charge:?}");
        let goes_on = awaited.is_some() || charge.next_attempt_at.is_some();
        assert_eq!(goes_on, charge.is_open(), "{charge:?}");
    }
}
