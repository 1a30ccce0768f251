//! One customer of one merchant, driven as the services drive them, and checked at every decision.

use std::fmt::Debug;
use std::sync::Arc;

use basalt::domain::account::Account;
use basalt::domain::calendar::Time;
use basalt::domain::catalog::Catalog;
use basalt::domain::customer::Customer;
use basalt::domain::decision::{Change, Decision};
use basalt::domain::ids::{ChargeId, Ids};
use basalt::domain::money::Amount;
use basalt::domain::payment::PaymentKind;
use basalt::domain::refusal::Refusal;
use chrono::Duration;
use uuid::Uuid;

use crate::books::Books;
use crate::provider::Provider;
use crate::rng::SeededRng;
use crate::rows::Rows;
use crate::valuation::Valuation;
use crate::{catalog, events, periods};

pub struct Scenario {
    pub rng: SeededRng,
    pub catalog: Catalog,
    pub account: Arc<Account>,
    pub now: Time,
    pub rows: Rows,
    pub books: Books,
    pub provider: Provider,
    /// Of a greedy customer, who waits for so many minutes at a time, or fewer.
    pub valuation: Option<Valuation>,
    pub pace: i64,
    /// A line for each decision, to show with a failure.
    pub story: Vec<String>,
    id_runs: u128,
}

impl Scenario {
    pub fn new(seed: u64) -> Self {
        let mut rng = SeededRng::new(seed);
        let start: Time = "2027-12-28T10:00:00Z".parse().unwrap();
        let now = start + Duration::days(rng.below(66));
        let account = Account::new(Customer::provisional(Uuid::max().into(), now));
        let mut scenario = Self {
            catalog: catalog::random(&mut rng, now),
            rows: Rows::of(&account),
            account: Arc::new(account),
            books: Books::default(),
            provider: Provider::default(),
            valuation: None,
            pace: [20, 1_500, 1_500, 15_000][seed as usize % 4],
            story: Vec::new(),
            id_runs: 0,
            rng,
            now,
        };
        scenario.provider.refunds_fail = true;
        scenario.decide("join", |it| it.welcome_customer());
        scenario
    }

    pub fn ids(&mut self) -> Ids {
        self.id_runs += 1;
        Ids::from_seed(Uuid::from_u128(self.id_runs << 32))
    }

    /// Runs one decision, saves it and checks it.
    pub fn decide<T>(
        &mut self,
        what: impl Debug,
        command: impl FnOnce(&mut Decision<'_>) -> T,
    ) -> T {
        self.story.push(format!("{} {what:?}", self.now));
        let (ids, before) = (self.ids(), self.account.clone());
        let mut decision = Decision::begin(before.clone(), &self.catalog, self.now, ids);
        periods::check_boundary(&before, decision.account(), &self.catalog);
        let answer = command(&mut decision);
        let change = decision.finish();
        self.save(&before, &change);
        answer
    }

    /// A command that is refused must have moved no balance and counted nothing.
    pub fn attempt<T>(
        &mut self,
        what: impl Debug,
        command: impl FnOnce(&mut Decision<'_>) -> Result<T, Refusal>,
    ) -> Option<T> {
        let state = |it: &Account| {
            (
                it.balances,
                it.subscription.as_ref().map(events::shown_of_subscription),
                it.counters.cycle.clone(),
            )
        };
        let answer = self.decide(what, |decision| {
            let before = state(decision.account());
            command(decision)
                .inspect_err(|why| assert_eq!(state(decision.account()), before, "{why}"))
        });
        answer.inspect_err(|why| self.story.push(format!("    refused: {}", why.code))).ok()
    }

    fn save(&mut self, before: &Account, change: &Change) {
        let after = &change.after;
        assert_eq!(after.version == before.version, change.is_empty);
        assert_eq!(change.old_version, before.version);
        assert!(after.due_at().is_none_or(|due| due > self.now), "work is left due");
        self.rows.save(change);
        self.books.keep(before, change);
        change.effects.payments.iter().for_each(|it| self.provider.receive(it.clone()));
        for charge in &change.records.charges {
            let was_open = before.open_charges().any(|it| it.id == charge.id);
            self.provider.check(charge);
            self.books.check_charge(charge, was_open, after, &self.rows);
        }
        periods::check_fees(&change.records.purchases, &self.rows);
        events::check(before, change);
        if let Some(valuation) = &mut self.valuation {
            valuation.watch(change, &self.rows, self.now);
        }
        self.account = after.clone();
    }

    /// Shows the next decision a charge that has closed.
    pub fn bring(&mut self, id: ChargeId) {
        if self.account.charges.iter().all(|known| known.id != id) {
            Arc::make_mut(&mut self.account).charges.push(self.rows.charges[&id].clone());
        }
    }

    /// The provider answers the payment at this place in its queue.
    pub fn settle(&mut self, at: usize) {
        let (payment, outcome) = self.provider.answer(at, &mut self.rng);
        self.bring(payment.charge_id);
        self.decide((payment.kind, payment.charge_id, &outcome), |it| match payment.kind {
            PaymentKind::Attempt => it.settle_attempt(&payment, &outcome),
            PaymentKind::Refund => it.settle_refund(&payment, &outcome),
        });
        self.provider.check(&self.rows.charges[&payment.charge_id]);
    }

    pub fn settle_all(&mut self) {
        while !self.provider.waiting.is_empty() {
            self.settle(0);
        }
    }

    /// Once the customer is deleted and the provider has answered, nothing is open or owed.
    pub fn end(&mut self) {
        self.decide("delete", |it| it.delete_customer());
        self.settle_all();
        self.rows.charges.values().for_each(|charge| self.provider.check(charge));
        assert_eq!(self.account.charges, []);
        assert_eq!(self.account.balances.owed + self.account.balances.credit(), Amount::ZERO);
        assert_eq!(self.account.due_at(), None);
    }
}
