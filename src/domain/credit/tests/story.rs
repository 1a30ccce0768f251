//! One customer's life, driven as the service drives it, with a provider that answers on cue.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use chrono::Duration;
use uuid::Uuid;

use crate::domain::account::Account;
use crate::domain::calendar::Time;
use crate::domain::catalog::Catalog;
use crate::domain::charge::Charge;
use crate::domain::checkout::{Checkout, Choices, Order, Progress};
use crate::domain::credit::adjustment::AdjustedBalance;
use crate::domain::credit::meter::{Meter, RateType, TierType};
use crate::domain::credit::order::CreditOrder;
use crate::domain::credit::plan::{BillingInterval, Bundle, Overage, Plan, Rollover};
use crate::domain::credit::request::Report;
use crate::domain::customer::Customer;
use crate::domain::decision::Decision;
use crate::domain::ids::{ChargeId, Ids};
use crate::domain::ledger::Entry;
use crate::domain::money::Amount;
use crate::domain::payment::{Card, Outcome, Payment, PaymentKind, ProviderKind};
use crate::domain::quantity::Quantity;
use crate::domain::refusal::Refusal;
use crate::domain::tiers::Tier;

pub const PLANS: u8 = 6;

#[derive(Debug, Clone)]
pub enum Step {
    Subscribe(u8),
    BuyBundle,
    /// With `held`, it names the oldest hold.
    Spend {
        price: Amount,
        linked: bool,
        partial: bool,
        held: bool,
    },
    Hold(Amount),
    Adjust(AdjustedBalance, Amount),
    Cancel {
        immediately: bool,
    },
    Resume,
    Void,
    SaveCard {
        pays: bool,
    },
    /// The provider answers the oldest attempt in flight.
    Answer {
        pays: bool,
    },
    Wait(Duration),
    Delete,
}

#[derive(Clone)]
pub struct Story {
    pub account: Arc<Account>,
    pub entries: Vec<Entry>,
    pub charges: BTreeMap<ChargeId, Charge>,
    in_flight: VecDeque<Payment>,
    catalog: Arc<Catalog>,
    now: Time,
    decisions: u128,
}

fn id<Id: From<Uuid>>(number: u8) -> Id {
    Uuid::from_u128(number.into()).into()
}

/// Two meters that charge a request's `cost`, and plans that differ in every setting.
fn catalog(now: Time) -> Catalog {
    let mut catalog = Catalog::default();
    for (number, slug) in [(0, "linked"), (1, "unlinked")] {
        catalog.put_meter(Meter {
            id: id(number),
            slug: slug.into(),
            name: slug.into(),
            rate_type: RateType::Percentage,
            tier_type: TierType::Requests,
            tiers: vec![Tier { start: Quantity::ZERO, rate: Amount::whole(100) }],
            created_at: now,
            deleted_at: None,
        });
    }
    use BillingInterval::{Day, Month, Week};
    let terms = [(0, Month), (5, Day), (10, Week), (25, Month), (30, Day), (50, Month)];
    for (number, (fee, interval)) in (0..PLANS).zip(terms) {
        let rollover = |full| if full { Rollover::Full } else { Rollover::None };
        let plan = Plan {
            included_credit: Amount::whole(fee.max(2)),
            rollover_type: rollover(number % 2 == 1),
            bundle_rollover_type: rollover(number > 2),
            overage: if number % 3 == 2 { Overage::Block } else { Overage::Charge },
            overage_limit: Some(Amount::whole(40)),
            default_auto_top_up_bundle_id: (number > 1).then(|| id(number)),
            meter_ids: vec![id(0)],
            ..Plan::new(id(number), "Plan".into(), Amount::whole(fee), interval, now)
        };
        let bundle = Bundle {
            id: id(number),
            plan_id: plan.id,
            name: "Bundle".into(),
            cost: Amount::whole(10),
            credit_amount: Amount::whole(15),
            created_at: now,
            deleted_at: None,
        };
        catalog.put_plan(plan, [bundle]);
    }
    catalog
}

fn card(pays: bool) -> Card {
    Card {
        provider: ProviderKind::Sandbox,
        token: pays.to_string(),
        owner: None,
        brand: "visa".into(),
        last4: "4242".into(),
        exp_month: 12,
        exp_year: 2040,
    }
}

impl Story {
    pub fn new() -> Self {
        let now = "2028-01-31T10:00:00Z".parse().unwrap();
        let customer = Customer { card: Some(card(true)), ..Customer::provisional(id(0), now) };
        Self {
            account: Arc::new(Account::new(customer)),
            entries: Vec::new(),
            charges: BTreeMap::new(),
            in_flight: VecDeque::new(),
            catalog: Arc::new(catalog(now)),
            now,
            decisions: 0,
        }
    }

    /// Runs one decision and keeps what it did, whether or not its command was refused.
    fn decide<T>(&mut self, command: impl FnOnce(&mut Decision<'_>) -> T) -> T {
        self.decisions += 1;
        let ids = Ids::from_seed(Uuid::from_u128(self.decisions << 32));
        let mut decision = Decision::begin(self.account.clone(), &self.catalog, self.now, ids);
        let answer = command(&mut decision);
        let change = decision.finish();
        self.account = change.after;
        self.entries.extend(change.effects.entries);
        self.charges.extend(change.records.charges.into_iter().map(|it| (it.id, it)));
        let payments = change.effects.payments.into_iter();
        self.in_flight.extend(payments.filter(|it| it.kind == PaymentKind::Attempt));
        answer
    }

    /// A command may be refused, but then it must have moved no balance.
    fn attempt<T>(&mut self, command: impl FnOnce(&mut Decision<'_>) -> Result<T, Refusal>) {
        let before = self.entries.len();
        if let Err(refusal) = self.decide(command) {
            assert_eq!(self.entries.len(), before, "{refusal}");
        }
    }

    pub fn take(&mut self, step: &Step) {
        match *step {
            Step::Subscribe(plan) => self.check_out(CreditOrder::Plan(id(plan))),
            Step::BuyBundle => {
                let plan = self.account.subscription.map_or(id(0), |it| it.plan_id);
                let bundle = self.catalog.bundles_of(plan).next().unwrap();
                self.check_out(CreditOrder::Bundle(bundle.clone()));
            }
            Step::Spend { price, linked, partial, held } => {
                let report = Report {
                    meter_slug: if linked { "linked" } else { "unlinked" }.into(),
                    cost: Some(price),
                    allow_partial: partial,
                    hold_id: self.account.holds.first().filter(|_| held).map(|hold| hold.id),
                    ..Report::default()
                };
                self.attempt(|it| it.record_request(&report));
            }
            Step::Hold(amount) => self.attempt(|it| it.open_hold(amount, Duration::hours(1))),
            Step::Adjust(balance, amount) => self.attempt(|it| it.adjust(balance, amount, "")),
            Step::Cancel { immediately } => self.attempt(|it| it.cancel_subscription(immediately)),
            Step::Resume => self.attempt(|it| it.resume_subscription()),
            Step::Void => {
                if let Some(charge) = self.account.charges.first().map(|charge| charge.id) {
                    self.attempt(|it| it.void_charge(charge));
                }
            }
            Step::SaveCard { pays } => self.decide(|it| it.save_card(card(pays))),
            Step::Answer { pays } => {
                if let Some(payment) = self.in_flight.pop_front() {
                    self.answer(&payment, pays);
                }
            }
            Step::Wait(time) => {
                self.now += time;
                self.decide(|_| ());
            }
            Step::Delete => self.decide(|it| it.delete_customer()),
        }
    }

    /// A checkout's own payment is answered at once, as the saved card would.
    fn check_out(&mut self, order: CreditOrder) {
        let checkout = Checkout::new(id(0), Order::Credit(order), Some(id(0)), self.now);
        let progress = self.decide(|it| it.check_out(&checkout, &Choices::default(), None));
        if let Ok(Progress::Started(_)) = progress {
            let payment = self.in_flight.pop_back().unwrap();
            self.answer(&payment, payment.card == card(true));
        }
    }

    fn answer(&mut self, payment: &Payment, pays: bool) {
        let declined = Outcome::Failed { code: "card_declined".into() };
        self.decide(|it| {
            it.settle_attempt(payment, if pays { &Outcome::Succeeded } else { &declined })
        });
    }

    pub fn is_waiting(&self) -> bool {
        !self.in_flight.is_empty()
    }

    /// All that has happened, without the ids, which depend on how it was split into decisions.
    pub fn outline(&self) -> Vec<String> {
        let entry = |it: &Entry| format!("{:?}", (it.created_at, it.sequence, it.kind, it.change));
        let charge = |it: &Charge| {
            let tries = (it.attempts, it.next_attempt_at);
            format!("{:?}", (it.created_at, &it.purpose, it.status, &it.lines, tries))
        };
        let Account { subscription, counters, .. } = &*self.account;
        let lines = self.entries.iter().map(entry).chain(self.charges.values().map(charge));
        lines.chain([format!("{subscription:?} {counters:?}")]).collect()
    }
}
