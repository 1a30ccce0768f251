//! A merchant: its catalog, its customers and its clock.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use basalt::domain::account::Account;
use basalt::domain::calendar::Time;
use basalt::domain::catalog::Catalog;
use basalt::domain::credit::meter::{RateType, TierType};
use basalt::domain::customer;
use basalt::domain::decision::Decision;
use basalt::domain::ids::{CustomerId, Ids, PaymentId, ProductId};
use basalt::domain::payment::{Payment, PaymentKind};
use basalt::domain::product::listing::Listing;
use chrono::Duration;
use uuid::Uuid;

use super::records::Records;
use super::{Customer, at, invariants, provider};

/// A merchant with one product, and one meter, `dollars`, that charges all of a request's cost.
///
/// A checkout's payments are answered at once. Any other stays pending until [`Self::settle`] or
/// until the clock moves.
#[derive(Clone)]
pub struct Scenario {
    pub(super) state: Rc<RefCell<State>>,
    pub(super) product: ProductId,
}

pub(super) struct State {
    pub now: Time,
    pub catalog: Catalog,
    pub customers: BTreeMap<CustomerId, Records>,
    id_seeds: u128,
}

/// The terms of either kind of plan.
pub trait PlanTerms {
    type Plan;

    fn add_to(self, scenario: &Scenario) -> Self::Plan;
}

impl Scenario {
    /// See [`at`] for the forms of a time.
    pub fn starting(time: &str) -> Self {
        let (catalog, customers) = Default::default();
        let mut state = State { now: at(time), catalog, customers, id_seeds: 0 };
        let product = state.add_product();
        let scenario = Self { state: Rc::new(RefCell::new(state)), product };
        scenario.meter("dollars", RateType::Percentage, TierType::Requests, &[("0", "100")]);
        scenario
    }

    /// The same merchant, selling a new product.
    pub fn another_product(&self) -> Self {
        Self { product: self.state.borrow_mut().add_product(), ..self.clone() }
    }

    pub fn plan<Terms: PlanTerms>(&self, terms: Terms) -> Terms::Plan {
        terms.add_to(self)
    }

    /// A customer with no card, no subscription and no purchase.
    pub fn customer(&self) -> Customer {
        let mut state = self.state.borrow_mut();
        let id = state.ids().take();
        let account = Account::new(customer::Customer::provisional(id, state.now));
        state.customers.insert(id, Records::new(account));
        state.decide(id, |it| it.welcome_customer());
        Customer { id, scenario: self.clone() }
    }

    pub fn now(&self) -> Time {
        self.state.borrow().now
    }

    /// Moves the clock, doing each piece of due work at its own moment, as the worker does.
    pub fn go_to(&self, time: &str) {
        self.state.borrow_mut().work_until(at(time));
    }

    pub fn wait_days(&self, days: i64) {
        let end = self.now() + Duration::days(days);
        self.state.borrow_mut().work_until(end);
    }

    /// Finishes pending work, such as an overage charge, without moving the clock.
    pub fn settle(&self) {
        self.wait_days(0);
    }

    /// Moves the clock with no worker running: nothing happens until an account is touched.
    pub fn skip_to(&self, time: Time) {
        self.state.borrow_mut().now = time;
    }
}

impl State {
    pub fn ids(&mut self) -> Ids {
        self.id_seeds += 1;
        Ids::from_seed(Uuid::from_u128(self.id_seeds << 32))
    }

    pub fn records(&mut self, customer: CustomerId) -> &mut Records {
        self.customers.get_mut(&customer).expect("a known customer")
    }

    fn add_product(&mut self) -> ProductId {
        let id = self.ids().take();
        self.catalog.products.put(Listing::new(id, self.now));
        id
    }

    /// Runs one decision, saves it and checks the invariants. Every change goes through here.
    pub fn decide<T>(&mut self, id: CustomerId, command: impl FnOnce(&mut Decision<'_>) -> T) -> T {
        let (ids, now, account) = (self.ids(), self.now, self.records(id).account.clone());
        let mut decision = Decision::begin(account, &self.catalog, now, ids);
        let result = command(&mut decision);
        let change = decision.finish();
        let records = self.records(id);
        records.save(change);
        invariants::check(records, now);
        result
    }

    /// Books the outcome of a pending payment: `pays`, or else what the provider decides. Returns
    /// whether it succeeded.
    pub fn answer(&mut self, customer: CustomerId, id: PaymentId, pays: Option<bool>) -> bool {
        let records = self.records(customer);
        let position = records.outbox.iter().position(|payment| payment.id == id);
        let payment = records.outbox.remove(position.expect("a pending payment"));
        let is_blocked = records.bank_declines && payment.kind == PaymentKind::Attempt;
        let pays = pays.unwrap_or(provider::pays(&payment) && !is_blocked);
        records.load_charge(payment.charge_id);
        self.decide(customer, |it| match payment.kind {
            PaymentKind::Attempt => it.settle_attempt(&payment, &provider::outcome(pays)),
            PaymentKind::Refund => it.settle_refund(&payment, &provider::outcome(pays)),
        });
        pays
    }

    /// At any one moment, accounts come before payments.
    fn work_until(&mut self, end: Time) {
        assert!(end >= self.now, "the clock cannot go back to {end}");
        loop {
            let (account, payment) = (self.next_due_account(), self.next_due_payment());
            if let Some((_, customer)) = account.filter(|(due, _)| *due <= self.now) {
                self.decide(customer, |_| ());
            } else if let Some((_, customer, id)) = payment.filter(|(due, ..)| *due <= self.now) {
                self.answer(customer, id, None);
            } else if self.now < end {
                let moments = account.map(|it| it.0).into_iter().chain(payment.map(|it| it.0));
                self.now = moments.fold(end, Time::min);
            } else {
                return;
            }
        }
    }

    fn next_due_account(&self) -> Option<(Time, CustomerId)> {
        self.customers.iter().filter_map(|(id, it)| Some((it.account.due_at()?, *id))).min()
    }

    fn next_due_payment(&self) -> Option<(Time, CustomerId, PaymentId)> {
        let due =
            |payment: &Payment| (provider::settles_at(payment), payment.customer_id, payment.id);
        self.customers.values().flat_map(|it| &it.outbox).map(due).min()
    }
}
