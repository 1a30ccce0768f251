//! Taking a checkout from its order to its payment and its fulfilment.

use crate::domain::charge::Trigger;
use crate::domain::checkout::{Checkout, CheckoutStatus, Choices, Closing, Order, Progress, Quote};
use crate::domain::credit::order::CreditOrder;
use crate::domain::ids::CheckoutId;
use crate::domain::payment::Card;
use crate::domain::product::order::ProductOrder;
use crate::domain::rules::prelude::*;

impl Decision<'_> {
    /// Fills in what `order` leaves to the customer.
    pub fn choose(&self, order: &Order, choices: &Choices) -> Result<Order, Refusal> {
        let mut order = order.clone();
        match &mut order {
            Order::Product(ProductOrder::Menu(menu)) => {
                let priced = self.price_offer(menu.pick(choices)?);
                order = Order::Product(ProductOrder::Deal(Box::new(priced)));
            }
            Order::Credit(CreditOrder::TopUp { amount })
            | Order::Product(ProductOrder::TopUp { amount: amount @ None, .. }) => {
                *amount = Some(choices.top_up_amount()?);
            }
            _ => {}
        }
        Ok(order)
    }

    /// Prices an order, or says why it cannot be had now.
    pub fn quote(&self, order: &Order) -> Result<Quote, Refusal> {
        if self.account.customer.is_deleted() {
            return Err(Refusal::conflict("customer_deleted", "The customer has been deleted"));
        }
        match order {
            Order::Card | Order::Overdue => {
                let nothing = price(Sale::new(ChargeKind::Subscription, None, Vec::new())).quote;
                Ok(Quote { needs_card: true, ..nothing })
            }
            Order::Credit(order) => self.quote_credit(order),
            Order::Product(order) => self.quote_product(order),
        }
    }

    /// The declined charges that are collected before `order` is paid for at `quote`.
    pub fn arrears(&self, order: &Order, quote: &Quote) -> Vec<&Charge> {
        let collects = *order == Order::Overdue || quote.total().is_positive();
        let overdue = self.account.overdue_charges();
        overdue.filter(|_| collects).collect()
    }

    /// The payment that a checkout has in flight. A customer has one at a time.
    pub fn checkout_in_flight(&self) -> Option<PaymentId> {
        let mut attempts = self.account.open_charges().filter_map(|it| it.in_flight.as_ref());
        attempts.find(|it| it.trigger == Trigger::Checkout).map(|it| it.payment_id)
    }

    /// Takes a checkout one step on. `new_card` is saved only when the checkout completes.
    pub fn check_out(
        &mut self,
        checkout: &Checkout,
        choices: &Choices,
        new_card: Option<&Card>,
    ) -> Result<Progress, Refusal> {
        if checkout.completed_at.is_some() {
            return Ok(Progress::Done);
        }
        if let Some(payment) = self.checkout_in_flight() {
            return Ok(Progress::Blocked(payment));
        }
        if checkout.status(self.now) == CheckoutStatus::Expired {
            return Err(Checkout::expired());
        }
        let order = self.choose(&checkout.order, choices)?;
        let priced = match &order {
            Order::Product(ProductOrder::Deal(priced)) => Some(priced.clone()),
            _ => None,
        };
        if let Some(payment) = priced.as_ref().and_then(|priced| self.fee_in_flight(priced)) {
            return Ok(Progress::Blocked(payment));
        }
        let quote = self.quote(&order)?;
        let card = new_card.or(self.account.customer.card.as_ref()).cloned();
        let costs = quote.total().is_positive();
        if card.is_none() && (costs || quote.needs_card) {
            return Err(Refusal::money("card_required", "This checkout needs a card"));
        }
        if !checkout.names_customer && choices.email.is_some() {
            self.update_customer(|customer| customer.email.clone_from(&choices.email));
        }
        if let Some(priced) = priced {
            self.reserve_capacity(&priced.offer);
        }
        if let (Some(charge), Some(card)) = (self.arrears(&order, &quote).first(), &card) {
            return match &charge.in_flight {
                Some(attempt) => Ok(Progress::Blocked(attempt.payment_id)),
                None => self.pay_at_checkout(charge.id, card.clone()),
            };
        }
        let Some(card) = card.filter(|_| costs) else {
            self.complete_checkout(checkout.id, &order, new_card.cloned(), None);
            return Ok(Progress::Done);
        };
        let purpose = Purpose::Checkout { order, new_card: new_card.is_some() };
        let draft = self.draft_charge(quote, purpose);
        let id = draft.id;
        self.add_charge(Charge { checkout_id: Some(checkout.id), ..draft });
        self.pay_at_checkout(id, card)
    }

    fn pay_at_checkout(&mut self, charge: ChargeId, card: Card) -> Result<Progress, Refusal> {
        let at = self.find_charge(charge)?;
        Ok(Progress::Started(self.start_attempt(at, Trigger::Checkout, card)))
    }

    /// Fulfils an order that has been paid, if it can still be had at that price.
    pub(in crate::domain) fn checkout_paid(
        &mut self,
        at: ChargeIndex,
        order: &Order,
        new_card: bool,
    ) -> bool {
        let charge = &self.account.charges[at];
        let Some(id) = charge.checkout_id else { return false };
        if !self.quote(order).is_ok_and(|quote| quote.total() == charge.amount) {
            self.effects.checkouts.push(Closing { id, completed: false, at: self.now });
            return false;
        }
        let card = charge.paid.as_ref().filter(|_| new_card).map(|paid| paid.card.clone());
        self.complete_checkout(id, order, card, Some(at));
        true
    }

    fn complete_checkout(
        &mut self,
        id: CheckoutId,
        order: &Order,
        card: Option<Card>,
        charge: Option<ChargeIndex>,
    ) {
        if let Some(card) = card {
            self.replace_card(card);
        }
        self.welcome_customer();
        let charge_id = charge.map(|at| self.account.charges[at].id);
        let subscription = match order {
            Order::Card | Order::Overdue => None,
            Order::Credit(order) => self.fulfil_credit(order, charge_id),
            Order::Product(order) => self.fulfil_product(order, charge_id),
        };
        // Only now, so that a suspended purchase which the order replaces is not charged.
        if self.account.has_card() {
            self.resume_suspended_purchases();
        }
        self.emit_checkout(EventKind::CheckoutCompleted, id, order, None);
        if let Some(at) = charge {
            self.account.charges[at].subscription_id = subscription;
        }
        self.effects.checkouts.push(Closing { id, completed: true, at: self.now });
    }
}
