//! The dry run of an order: the checkout itself, on a copy of the account.

use crate::domain::checkout::{Checkout, Choices, Order, Preview, Progress};
use crate::domain::payment::{Card, Outcome, PaymentKind, ProviderKind};
use crate::domain::rules::prelude::*;

impl Decision<'_> {
    /// What checking out would do now, if the card pays. It changes nothing.
    pub fn preview(&self, order: &Order, choices: &Choices) -> Result<Preview, Refusal> {
        let chosen = self.choose(order, choices)?;
        let quote = self.quote(&chosen)?;
        let arrears: Vec<_> = self.arrears(&chosen, &quote).into_iter().cloned().collect();
        let needs_card = quote.needs_card || quote.total().is_positive();
        let gives_card = chosen == Order::Card || (needs_card && !self.account.has_card());

        let mut copy = self.fork();
        copy.check_out_and_pay(order, choices, gives_card.then(stand_in_card).as_ref())?;
        let (account, payments) = (copy.account, copy.effects.payments);
        Ok(Preview { order: chosen, quote, arrears, payments, account })
    }

    fn check_out_and_pay(
        &mut self,
        order: &Order,
        choices: &Choices,
        card: Option<&Card>,
    ) -> Result<(), Refusal> {
        // Another checkout's payment ends before this one begins, and its customer has come here instead.
        if let Some(other) = self.checkout_in_flight() {
            self.settle(other, None, &Outcome::Failed { code: "abandoned".into() });
        }
        let checkout =
            Checkout::new(self.new_id(), order.clone(), Some(self.account.id()), self.now);
        while self.effects.checkouts.is_empty() {
            if let Progress::Started(payment) | Progress::Blocked(payment) =
                self.check_out(&checkout, choices, card)?
            {
                self.settle(payment, None, &Outcome::Succeeded);
            }
        }
        // What the order sets off, such as the fee of a plan that was waiting for a card.
        let mut next = 0;
        while let Some(payment) = self.effects.payments.get(next) {
            if payment.kind == PaymentKind::Attempt {
                self.settle(payment.id, None, &Outcome::Succeeded);
            }
            next += 1;
        }
        Ok(())
    }
}

fn stand_in_card() -> Card {
    let (token, owner, brand, last4, exp_month, exp_year) = Default::default();
    Card { provider: ProviderKind::Sandbox, token, owner, brand, last4, exp_month, exp_year }
}
