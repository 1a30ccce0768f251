//! Checkouts, from opening to payment.

use basalt::domain::checkout::{Checkout, Choices, Order, Progress};
use basalt::domain::currency::Currency;
use basalt::domain::ids::CheckoutId;
use basalt::domain::product::offer::Item;
use basalt::domain::refusal::Refusal;

use super::{Customer, TestCard, dollars};

/// An open checkout, with what the customer has filled in.
#[derive(Clone)]
pub struct CheckoutForm {
    customer: Customer,
    id: CheckoutId,
    choices: Choices,
    card: Option<TestCard>,
}

impl Customer {
    pub(super) fn checkout(&self, order: Order) -> CheckoutForm {
        let id = self.scenario.state.borrow_mut().ids().take();
        let checkout = Checkout::new(id, order, Some(self.id), self.scenario.now());
        self.records(|it| it.checkouts.insert(id, checkout));
        CheckoutForm { customer: self.clone(), id, choices: Choices::default(), card: None }
    }
}

impl CheckoutForm {
    /// Without it, the saved card pays.
    pub fn card(&self, card: TestCard) -> Self {
        Self { card: Some(card), ..self.clone() }
    }

    pub fn amount(&self, amount: &str) -> Self {
        self.choosing(|it| it.amount = Some(dollars(amount)))
    }

    pub fn plan(&self, plan: Item) -> Self {
        self.choosing(|it| it.plan_ref = Some(plan.plan_id.reference()))
    }

    pub fn tier(&self, name: &str) -> Self {
        self.choosing(|it| it.pricing_tier = Some(name.into()))
    }

    pub fn currency(&self, code: &str) -> Self {
        self.choosing(|it| it.currency = Some(Currency::parse(code).expect("a currency")))
    }

    fn choosing(&self, choose: impl FnOnce(&mut Choices)) -> Self {
        let mut form = self.clone();
        choose(&mut form.choices);
        form
    }

    /// Pays what is overdue, then the order.
    pub fn complete(&self) -> Result<(), Refusal> {
        while !self.step()? {}
        Ok(())
    }

    /// Starts one payment at most, and books its outcome. Returns whether the checkout was already
    /// paid for, or needed no payment.
    pub fn step(&self) -> Result<bool, Refusal> {
        let Self { customer, id, choices, card } = self;
        let checkout = customer.records(|it| it.checkouts[id].clone());
        let card = card.map(TestCard::card);
        match customer.attempt(|it| it.check_out(&checkout, choices, card.as_ref()))? {
            Progress::Done => Ok(true),
            Progress::Blocked(_) => {
                Err(Refusal::conflict("payment_in_flight", "Another payment is pending"))
            }
            Progress::Started(payment) => {
                let paid = customer.scenario.state.borrow_mut().answer(customer.id, payment, None);
                let declined = || Refusal::money("card_declined", "The card was declined");
                paid.then_some(false).ok_or_else(declined)
            }
        }
    }
}
