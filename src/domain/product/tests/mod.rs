//! The product rules, told as stories. Only `Story` knows the domain's signatures.

mod properties;
mod rules;

use std::sync::Arc;

use chrono::Duration;
use uuid::Uuid;

use super::limits::Verdict;
use super::listing::Listing;
use super::order::{Menu, ProductOrder};
use super::plan::ProductPlan;
use super::purchase::Purchase;
use super::terms::{PlanType, Terms};
use super::usage::{ActionType, Recorded, UsageNotes, UsageOutcome, UsageReport};
use crate::domain::account::Account;
use crate::domain::calendar::Time;
use crate::domain::catalog::Catalog;
use crate::domain::charge::Charge;
use crate::domain::checkout::{Checkout, Choices, Order};
use crate::domain::customer::Customer;
use crate::domain::decision::Decision;
use crate::domain::ids::{Ids, ProductId, ProductPlanId};
use crate::domain::ledger::Entry;
use crate::domain::payment::{Card, Outcome, Payment, PaymentKind, PaymentStatus, ProviderKind};
use crate::domain::refusal::Refusal;

const PRODUCT: ProductId = ProductId(Uuid::max());

/// One customer of one product, from 1 April 2027, with a provider that answers at once.
#[derive(Clone)]
struct Story {
    catalog: Catalog,
    account: Arc<Account>,
    now: Time,
    steps: u128,
    declines: bool,
    entries: Vec<Entry>,
    /// Each as it was last saved.
    charges: Vec<Charge>,
}

fn card() -> Card {
    Card {
        provider: ProviderKind::Sandbox,
        token: "card".into(),
        owner: None,
        brand: "visa".into(),
        last4: "4242".into(),
        exp_month: 12,
        exp_year: 2099,
    }
}

impl Story {
    fn new() -> Self {
        let now = "2027-04-01T00:00:00Z".parse().unwrap();
        let mut catalog = Catalog::default();
        catalog.products.put(Listing::new(PRODUCT, now));
        let account = Arc::new(Account::new(Customer::provisional(Uuid::nil().into(), now)));
        let (entries, charges) = Default::default();
        let mut story = Self { catalog, account, now, steps: 0, declines: false, entries, charges };
        story.does(|decision| decision.welcome_customer());
        story
    }

    fn ids(&mut self) -> Ids {
        self.steps += 1;
        Ids::from_seed(Uuid::from_u128(self.steps << 32))
    }

    fn plan(&mut self, kind: PlanType, describe: impl FnOnce(&mut Terms)) -> ProductPlanId {
        let mut plan = ProductPlan::new(self.ids().take(), PRODUCT, kind, self.now);
        describe(plan.terms_mut());
        let (id, mut listing) = (plan.id, Listing::clone(self.catalog.products.get(PRODUCT)));
        listing.put_plan(plan, None, self.now).unwrap();
        self.catalog.products.put(listing);
        id
    }

    /// Runs one decision, and then settles the payments that follow from it.
    fn does<T>(&mut self, command: impl FnOnce(&mut Decision<'_>) -> T) -> T {
        let ids = self.ids();
        let mut decision = Decision::begin(self.account.clone(), &self.catalog, self.now, ids);
        let answer = command(&mut decision);
        let change = decision.finish();
        self.account = change.after;
        self.entries.extend(change.effects.entries);
        for charge in change.records.charges {
            match self.charges.iter_mut().find(|known| known.id == charge.id) {
                Some(known) => *known = charge,
                None => self.charges.push(charge),
            }
        }
        let attempts = change.effects.payments.iter().filter(|it| it.kind == PaymentKind::Attempt);
        attempts.for_each(|attempt| self.settles(attempt));
        answer
    }

    fn settles(&mut self, attempt: &Payment) {
        let outcome = match self.declines {
            true => Outcome::Failed { code: "card_declined".into() },
            false => Outcome::Succeeded,
        };
        self.does(|decision| decision.settle_attempt(attempt, &outcome));
    }

    fn checks_out(&mut self, plan: ProductPlanId, card: Option<Card>) -> Result<(), Refusal> {
        let listing = self.catalog.products.get(PRODUCT);
        let order =
            Order::Product(ProductOrder::Menu(Menu::of(listing, listing.plan(plan), self.now)));
        let checkout = Checkout::new(self.ids().take(), order, Some(self.account.id()), self.now);
        self.does(|it| it.check_out(&checkout, &Choices::default(), card.as_ref())).map(drop)
    }

    fn buys(&mut self, plan: ProductPlanId) {
        self.checks_out(plan, Some(card())).unwrap();
    }

    fn uses(&mut self, units: i64) -> Recorded {
        let report = UsageReport {
            customer: String::new(),
            product_ref: Some(PRODUCT.reference()),
            purchase_ref: None,
            idempotency_key: None,
            action_type: ActionType::ApiCall,
            outcome: UsageOutcome::Success,
            units,
            timestamp: None,
            notes: UsageNotes::default(),
        };
        self.does(|decision| decision.record_usage(&report)).unwrap()
    }

    fn asks_for(&mut self, units: i64) -> Verdict {
        self.does(|it| it.check_limits(it.catalog().products.get(PRODUCT), units, None)).unwrap()
    }

    /// Lets each piece of due work happen at its own moment, as the worker does.
    fn waits(&mut self, days: i64) {
        let end = self.now + Duration::days(days);
        while let Some(moment) = self.account.due_at().filter(|moment| *moment <= end) {
            self.now = moment;
            self.does(|_| ());
        }
        self.now = end;
    }

    fn purchase(&self) -> Option<Arc<Purchase>> {
        self.account.purchases.first().cloned()
    }

    fn cancels(&mut self, immediately: bool) {
        if let Some(purchase) = self.purchase() {
            self.does(|it| it.cancel_purchase(purchase.id, immediately, None)).ok();
        }
    }

    fn reactivates(&mut self) {
        if let Some(purchase) = self.purchase() {
            self.does(|decision| decision.reactivate_purchase(purchase.id)).ok();
        }
    }

    /// What each paid charge came to, less its refunds.
    fn has_paid(&self) -> Vec<String> {
        let paid = self.charges.iter().filter(|it| it.status == PaymentStatus::Succeeded);
        paid.map(|charge| (charge.amount - charge.refunded).to_string()).collect()
    }
}
