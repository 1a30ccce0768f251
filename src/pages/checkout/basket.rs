//! What the customer has picked, what the rules would charge for it, and how that is put to them.

use sha2::{Digest, Sha256};

use super::pickers::PlanOptions;
use super::{Visit, credit, product};
use crate::domain::charge::{Charge, Line, LineKind};
use crate::domain::checkout::{Choices, Order, Preview, Quote};
use crate::domain::credit::order::CreditOrder;
use crate::domain::currency::Currency;
use crate::domain::decision::Decision;
use crate::domain::money::Amount;
use crate::domain::product::change::PurchaseChange;
use crate::domain::product::order::ProductOrder;
use crate::domain::product::purchase::PurchaseStatus;
use crate::domain::refusal::Refusal;
use crate::pages::kit::{Form, PageResult, words};
use crate::service::providers;

/// What a top-up's field holds until the customer changes it.
pub const SUGGESTED_TOP_UP: Amount = Amount::whole(10);

/// An order in plain words.
#[derive(Default)]
pub struct OrderSummary {
    pub heading: String,
    /// A price, and what it is for: `$25.00`, `per month`.
    pub price: Option<(String, String)>,
    pub description: Option<String>,
    pub terms: Vec<Term>,
    /// What the button says when nothing is due.
    pub action: &'static str,
    /// Why a customer might give a card that is not required.
    pub card_is_for: Option<&'static str>,
}

pub struct Term {
    pub name: &'static str,
    pub text: String,
    pub items: Vec<String>,
}

impl Term {
    pub fn new(name: &'static str, text: impl Into<String>) -> Self {
        Self { name, text: text.into(), items: Vec::new() }
    }
}

pub struct Priced {
    pub summary: OrderSummary,
    pub quote: Quote,
    /// Declined charges that are collected first.
    pub arrears: Vec<(Amount, Currency)>,
    /// The rest of a period that notice had cut short, which staying on the plan charges.
    pub rest_of_period: Option<(Amount, Currency)>,
    /// Its total goes by what the customer has used, so time alone does not raise it.
    is_by_use: bool,
}

pub struct Basket {
    pub choices: Choices,
    pub plans: Option<PlanOptions>,
    pub asks_amount: bool,
    pub priced: Result<Priced, Refusal>,
}

impl Basket {
    pub async fn fill(visit: &Visit, form: &Form) -> PageResult<Self> {
        let asks_amount = matches!(
            visit.session.checkout.order,
            Order::Credit(CreditOrder::TopUp { .. })
                | Order::Product(ProductOrder::TopUp { amount: None, .. })
        );
        let plans = PlanOptions::of(visit).await?;
        let mut choices = plans.as_ref().map(|plans| plans.choices(form)).unwrap_or_default();
        let amount = match form.all("amount").is_empty() {
            true => Ok(Some(SUGGESTED_TOP_UP)),
            false => form.amount("amount"),
        };
        let priced = amount.and_then(|amount| {
            choices.amount = amount.filter(|_| asks_amount);
            price(visit, &choices)
        });
        Ok(Self { choices, plans, asks_amount, priced })
    }

    /// Why the checkout cannot go on, whatever the customer picks.
    pub fn dead_end(&self) -> Option<&Refusal> {
        let refusal = self.priced.as_ref().err()?;
        let can_pick_again = self.plans.as_ref().is_some_and(PlanOptions::has_alternatives);
        (refusal.issues.is_empty() && !can_pick_again).then_some(refusal)
    }
}

fn price(visit: &Visit, choices: &Choices) -> Result<Priced, Refusal> {
    let decision = visit.buyer.dry_run();
    let preview = decision.preview(&visit.session.checkout.order, choices)?;
    let summary = match &preview.order {
        Order::Card => card_summary(&decision),
        Order::Overdue => overdue_summary(&decision),
        Order::Credit(order) => credit::summary(&decision, order, &preview)?,
        Order::Product(order) => product::summary(&decision, order, &preview)?,
    };
    let rest_of_period = rest_of_period(&decision, &preview);
    let Preview { order, quote, arrears, .. } = preview;
    let arrears = arrears.iter().map(|it| (it.amount, it.currency)).collect();
    let is_by_use =
        matches!(&order, Order::Product(ProductOrder::Deal(it)) if decision.is_prorated_by_use(it));
    let priced = Priced { summary, quote, arrears, rest_of_period, is_by_use };
    if priced.needs_card() && (order == Order::Card || !decision.account().has_card()) {
        providers::for_new_cards(&visit.session.setup.merchant)?;
    }
    Ok(priced)
}

fn rest_of_period(decision: &Decision<'_>, preview: &Preview) -> Option<(Amount, Currency)> {
    let Order::Product(ProductOrder::Deal(priced)) = &preview.order else { return None };
    let change = decision.purchase_change(&priced.offer).ok()?;
    let (PurchaseChange::Stay(at) | PurchaseChange::Wait(at)) = change else { return None };
    let id = Some(decision.account().purchases[at].id);
    let is_new = |it: &&Charge| decision.account().charges.iter().all(|known| known.id != it.id);
    let rest = preview.account.charges.iter().filter(is_new).find(|it| it.subscription_id == id)?;
    Some((rest.amount, rest.currency))
}

fn card_summary(decision: &Decision<'_>) -> OrderSummary {
    let account = decision.account();
    let overdue = account.overdue_charges();
    let overdue = words::sums(overdue.map(|charge| (charge.amount, charge.currency)));
    let mut terms = Vec::new();
    if !overdue.is_empty() {
        terms.push(Term::new("Overdue", format!("{overdue} is charged to this card right away.")));
    }
    terms.extend(resumed_plans(decision));
    if terms.is_empty() {
        terms.push(Term::new("Today", "Nothing is charged."));
    }
    terms.push(later_charges());
    let heading = if account.has_card() { "Replace your card" } else { "Add a card" };
    let action = if overdue.is_empty() { "Save card" } else { "Save card and pay" };
    OrderSummary { heading: heading.into(), terms, action, ..OrderSummary::default() }
}

/// The heading is part of the price token, so it stays the same once the bank has let the payment through.
fn overdue_summary(decision: &Decision<'_>) -> OrderSummary {
    let today = match decision.account().overdue_charges().next().is_some() {
        true => {
            "Your card was declined. Try it again, or use another. Your bank may ask you to confirm."
        }
        false => "Nothing is overdue any more.",
    };
    let mut terms = vec![Term::new("Today", today)];
    terms.extend(resumed_plans(decision));
    terms.push(later_charges());
    OrderSummary {
        heading: "Pay what is overdue".into(),
        terms,
        action: "Continue",
        ..OrderSummary::default()
    }
}

/// Plans that have waited for a card since their trial ended.
fn resumed_plans(decision: &Decision<'_>) -> Vec<Term> {
    let running = decision.account().running_purchases();
    let suspended = running.filter(|it| it.status == PurchaseStatus::Suspended);
    let terms = suspended.map(|purchase| {
        let fee = words::money(purchase.offer.fee, purchase.offer.currency);
        let title = purchase.offer.title();
        let text = format!("{title} starts now, and its {fee} and any setup fee are charged.");
        Term::new("Your plan", text)
    });
    terms.collect()
}

fn later_charges() -> Term {
    Term::new("From now on", "Renewals, usage and top-ups are charged to this card.")
}

impl Priced {
    pub fn costs(&self) -> bool {
        self.quote.total().is_positive() || self.other_payments().next().is_some()
    }

    fn other_payments(&self) -> impl Iterator<Item = (Amount, Currency)> {
        self.arrears.iter().copied().chain(self.rest_of_period)
    }

    pub fn needs_card(&self) -> bool {
        self.costs() || self.quote.needs_card
    }

    /// All that leaves the card today, in words.
    pub fn due(&self) -> String {
        let order = (self.quote.total(), self.quote.currency);
        // With no order to pay for, its zero dollars would stand beside arrears in other currencies.
        let order = Some(order).filter(|(total, _)| total.is_positive() || !self.costs());
        words::sums(order.into_iter().chain(self.other_payments()))
    }

    /// Goes with the form, so that nobody pays for something other than what they were shown.
    pub fn price_token(&self) -> String {
        format!("{}:{}", self.fingerprint(), self.figure())
    }

    pub fn is_as_shown(&self, price_token: &str) -> bool {
        let Some((fingerprint, total)) = price_token.split_once(':') else { return false };
        // The unused share of a plan shrinks by the second, which may move the total a little.
        let fees: Amount = self.fixed_lines().map(|line| line.amount).sum();
        let drift = fees.scaled(1, 100).filter(|_| !self.is_by_use).unwrap_or_default();
        let is_close = |shown: Amount| self.figure() <= shown + drift;
        fingerprint == self.fingerprint() && total.parse().is_ok_and(is_close)
    }

    /// Adds currencies up, which is good only for telling whether more has become due.
    fn figure(&self) -> Amount {
        self.quote.total() + self.other_payments().map(|(amount, _)| amount).sum()
    }

    fn fixed_lines(&self) -> impl Iterator<Item = &Line> {
        self.quote.lines.iter().filter(|line| line.kind != LineKind::Proration)
    }

    fn fingerprint(&self) -> String {
        let lines: Vec<_> = self.fixed_lines().collect();
        let OrderSummary { heading, price, .. } = &self.summary;
        let shown = format!("{:?}", (heading, price, lines));
        hex::encode(&Sha256::digest(shown)[..12])
    }
}
