//! Checkouts, from opening to payment.

use basalt::domain::account::Account;
use basalt::domain::checkout::{Checkout, Choices, Order, Preview, Progress};
use basalt::domain::currency::Currency;
use basalt::domain::ids::CheckoutId;
use basalt::domain::money::Amount;
use basalt::domain::payment::{Payment, PaymentKind};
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

    pub fn preview(&self) -> Result<Preview, Refusal> {
        let order = self.customer.records(|it| it.checkouts[&self.id].order.clone());
        self.customer.decide(|it| it.preview(&order, &self.choices))
    }

    /// Pays what is overdue, then the order. The outcome must be the one that was previewed.
    pub fn complete(&self) -> Result<(), Refusal> {
        let preview = self.preview();
        let before = self.customer.records(|it| it.started.len());
        let was_completed =
            self.customer.records(|it| it.checkouts[&self.id].completed_at.is_some());
        // Only for a card's own checkout does a preview expect a new card in place of a saved one.
        let replaces_card = self.card.is_some() && self.customer.account().has_card();
        while !self.step()? {}
        if !was_completed && !replaces_card {
            let preview = preview.expect("what can be bought can be previewed");
            let started = self.customer.records(|it| it.started[before..].to_vec());
            assert_eq!(sums(&started), sums(&preview.payments), "the payments that were previewed");
            assert_eq!(plans(&self.customer.account()), plans(&preview.account));
        }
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

fn sums(payments: &[Payment]) -> Vec<(PaymentKind, Amount, Currency)> {
    payments.iter().map(|it| (it.kind, it.amount, it.currency)).collect()
}

/// What the customer is on, until when, and what is pending.
fn plans(account: &Account) -> String {
    let subscription = account.subscription.map(|it| (it.plan_id, it.cycle, it.pending_change));
    let purchases = account.running_purchases();
    let purchases: Vec<_> = purchases.map(|it| (&it.offer, it.span, &it.pending_change)).collect();
    format!("{subscription:?} {purchases:?}")
}
