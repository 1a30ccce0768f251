//! Checkouts: an order that the merchant offers and the customer accepts, paying first.

use chrono::Duration;
use serde::{Deserialize, Serialize};

use super::calendar::Time;
use super::charge::{Charge, ChargeKind, Line, Purpose, Trigger};
use super::credit::order::CreditOrder;
use super::currency::Currency;
use super::decision::Decision;
use super::event::EventKind;
use super::ids::{ChargeId, CheckoutId, CustomerId, PaymentId, SubscriptionId};
use super::money::Amount;
use super::payment::Card;
use super::product::order::ProductOrder;
use super::refusal::Refusal;

pub const CHECKOUT_LIFETIME: Duration = Duration::minutes(60);

/// What a checkout sells.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Order {
    /// Nothing: it saves or replaces a card.
    Card,
    /// Nothing new: it collects the declined charges while the customer is there to answer their bank.
    Overdue,
    Credit(CreditOrder),
    Product(ProductOrder),
}

/// What the page asks the customer, where the order leaves it open.
#[derive(Debug, Clone, Default)]
pub struct Choices {
    pub email: Option<String>,
    /// In dollars.
    pub amount: Option<Amount>,
    pub plan_ref: Option<String>,
    pub pricing_tier: Option<String>,
    pub currency: Option<Currency>,
}

crate::words! {
    pub enum CheckoutStatus {
        Open = "open",
        Completed = "completed",
        Expired = "expired",
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Checkout {
    pub id: CheckoutId,
    pub order: Order,
    /// The one that the merchant named, or the one made for the first payment.
    pub customer_id: Option<CustomerId>,
    pub names_customer: bool,
    /// The site that may frame the page and receive its messages.
    pub origin_url: Option<String>,
    pub success_url: Option<String>,
    pub cancel_url: Option<String>,
    pub created_at: Time,
    pub expires_at: Time,
    pub completed_at: Option<Time>,
}

impl Checkout {
    pub fn new(id: CheckoutId, order: Order, customer_id: Option<CustomerId>, now: Time) -> Self {
        Self {
            id,
            order,
            customer_id,
            names_customer: customer_id.is_some(),
            origin_url: None,
            success_url: None,
            cancel_url: None,
            created_at: now,
            expires_at: now + CHECKOUT_LIFETIME,
            completed_at: None,
        }
    }

    pub fn status(&self, now: Time) -> CheckoutStatus {
        match self.completed_at {
            Some(_) => CheckoutStatus::Completed,
            None if now >= self.expires_at => CheckoutStatus::Expired,
            None => CheckoutStatus::Open,
        }
    }

    /// The customer, once the merchant can know of them.
    pub fn known_customer(&self) -> Option<CustomerId> {
        self.customer_id.filter(|_| self.names_customer || self.completed_at.is_some())
    }

    pub fn expired() -> Refusal {
        Refusal::conflict("checkout_expired", "This checkout has expired")
    }
}

/// The end of a checkout: it completed, or it was paid for in vain and expires.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Closing {
    pub id: CheckoutId,
    pub completed: bool,
    pub at: Time,
}

/// What an order would cost now.
#[derive(Debug, Clone, PartialEq)]
pub struct Quote {
    pub kind: ChargeKind,
    pub subscription_id: Option<SubscriptionId>,
    pub currency: Currency,
    pub lines: Vec<Line>,
    /// A card must be on file even if nothing is due.
    pub needs_card: bool,
}

impl Quote {
    pub fn in_dollars(
        kind: ChargeKind,
        subscription: Option<SubscriptionId>,
        lines: Vec<Line>,
    ) -> Self {
        Self {
            kind,
            subscription_id: subscription,
            currency: Currency::USD,
            lines,
            needs_card: false,
        }
    }

    pub fn total(&self) -> Amount {
        self.lines.iter().map(|line| line.amount).sum()
    }
}

/// How far a checkout has come. Unless it is done, settle the payment and check out again.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Progress {
    Done,
    /// This call started a payment, for the order or for a declined charge that comes first.
    Started(PaymentId),
    /// A payment that something else started has to end first.
    Blocked(PaymentId),
}

impl Decision<'_> {
    /// Fills in what `order` leaves to the customer.
    pub fn choose(&self, order: &Order, choices: &Choices) -> Result<Order, Refusal> {
        match order {
            Order::Card | Order::Overdue => Ok(order.clone()),
            Order::Credit(order) => order.choose(choices).map(Order::Credit),
            Order::Product(order) => self.choose_product(order, choices).map(Order::Product),
        }
    }

    /// Prices an order, or says why it cannot be had now.
    pub fn quote(&self, order: &Order) -> Result<Quote, Refusal> {
        if self.account.customer.is_deleted() {
            return Err(Refusal::conflict("customer_deleted", "The customer has been deleted"));
        }
        match order {
            Order::Card | Order::Overdue => {
                let nothing = Quote::in_dollars(ChargeKind::Subscription, None, Vec::new());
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
        let deal = match &order {
            Order::Product(ProductOrder::Deal(deal)) => Some(deal.clone()),
            _ => None,
        };
        if let Some(payment) = deal.as_ref().and_then(|deal| self.fee_in_flight(deal)) {
            return Ok(Progress::Blocked(payment));
        }
        let quote = self.quote(&order)?;
        let card = new_card.or(self.account.customer.card.as_ref()).cloned();
        let costs = quote.total().is_positive();
        if card.is_none() && (costs || quote.needs_card) {
            return Err(Refusal::money("card_required", "This checkout needs a card"));
        }
        if !checkout.names_customer && choices.email.is_some() {
            self.customer_mut().email.clone_from(&choices.email);
        }
        if let Some(deal) = deal {
            self.claim_place(&deal.offer);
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
        let draft = self.draft_charge(quote.subscription_id, quote.kind, purpose, quote.lines);
        let id = draft.id;
        self.add_charge(Charge {
            checkout_id: Some(checkout.id),
            currency: quote.currency,
            ..draft
        });
        self.pay_at_checkout(id, card)
    }

    fn pay_at_checkout(&mut self, charge: ChargeId, card: Card) -> Result<Progress, Refusal> {
        let at = self.find_charge(charge)?;
        Ok(Progress::Started(self.start_attempt(at, Trigger::Checkout, card)))
    }

    /// Fulfils an order that has been paid, if it can still be had at that price.
    pub(super) fn checkout_paid(&mut self, at: usize, order: &Order, new_card: bool) -> bool {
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
        charge: Option<usize>,
    ) {
        self.welcome_customer();
        if let Some(card) = card {
            self.replace_card(card);
        }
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
        self.announce_checkout(EventKind::CheckoutCompleted, id, order, None);
        if let Some(at) = charge {
            self.account.charges[at].subscription_id = subscription;
        }
        self.effects.checkouts.push(Closing { id, completed: true, at: self.now });
    }
}
