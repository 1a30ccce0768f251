//! A product's plans and wallet credits in plain words.

use chrono::Duration;
use serde_json::Value;

use super::basket::{OrderSummary, Term};
use crate::domain::calendar::Time;
use crate::domain::checkout::Preview;
use crate::domain::decision::Decision;
use crate::domain::ids::SubscriptionId;
use crate::domain::index::PurchaseIndex;
use crate::domain::money::Amount;
use crate::domain::product::change::PurchaseChange;
use crate::domain::product::credits;
use crate::domain::product::offer::Offer;
use crate::domain::product::order::ProductOrder;
use crate::domain::product::priced_offer::PricedOffer;
use crate::domain::product::recharge::RechargeSettings;
use crate::domain::product::terms::{PlanType, Terms};
use crate::domain::refusal::Refusal;
use crate::pages::kit::words::{self, counted, date, dollars, money};

pub(super) fn summary(
    decision: &Decision<'_>,
    order: &ProductOrder,
    preview: &Preview,
) -> Result<OrderSummary, Refusal> {
    match order {
        ProductOrder::Deal(priced) => offer_summary(decision, priced, preview),
        ProductOrder::TopUp { .. } => Ok(top_up_summary(preview)),
        ProductOrder::Menu(_) => Err(Refusal::invalid("plan", "must be picked")),
    }
}

/// `$49.00` and `per month`.
pub fn price(offer: &Offer) -> (String, String) {
    let (terms, fee) = (&offer.terms, money(offer.fee, offer.currency));
    let has_rates = terms.wallet_rate().is_some() || terms.bills_in_arrears();
    match terms.period() {
        _ if offer.fee.is_zero() && has_rates => ("Pay as you go".into(), String::new()),
        _ if offer.fee.is_zero() => ("Free".into(), String::new()),
        Some(period) => (fee, format!("per {}", words::period(period))),
        None => (fee, "one time".into()),
    }
}

pub fn in_credits(amount: Amount) -> String {
    counted(credits::from_dollars(amount), "credit", "credits")
}

pub fn units(count: i64) -> String {
    counted(count, "unit", "units")
}

pub fn auto_recharge(settings: Option<RechargeSettings>) -> String {
    let Some(settings) = settings.filter(|settings| settings.enabled) else {
        return "Off. No credits are bought unless you ask.".into();
    };
    let (threshold, amount) = (dollars(settings.threshold), dollars(settings.amount));
    let max = settings.monthly_limit.map(|max| format!(", up to {} a month", dollars(max)));
    format!(
        "On. Whenever your balance falls to {threshold}, your card is charged {amount}{}.",
        max.unwrap_or_default()
    )
}

fn top_up_summary(Preview { quote, account, .. }: &Preview) -> OrderSummary {
    let amount = quote.total();
    let (added, after) = (in_credits(amount), in_credits(account.balances.wallet));
    let recharge = account.buyer.auto_recharge.map(|it| it.settings);
    OrderSummary {
        heading: "Add credits".into(),
        price: Some((dollars(amount), "one time".into())),
        terms: vec![
            Term::new("Credits", format!("{added} are added right away, for {after} in all.")),
            Term::new("Auto top-up", auto_recharge(recharge)),
        ],
        ..OrderSummary::default()
    }
}

fn offer_summary(
    decision: &Decision<'_>,
    priced: &PricedOffer,
    preview: &Preview,
) -> Result<OrderSummary, Refusal> {
    let (offer, terms) = (&priced.offer, &priced.offer.terms);
    let step = decision.purchase_change(offer)?;
    let on_trial = matches!(step, PurchaseChange::Start | PurchaseChange::Replace(_))
        && !terms.is_one_time()
        && decision.has_trial(offer);
    let (verb, action) = match step {
        _ if on_trial => ("Try", "Start free trial"),
        PurchaseChange::Start if terms.is_one_time() => ("Buy", "Confirm"),
        PurchaseChange::Start | PurchaseChange::Resume(_) => ("Subscribe to", "Subscribe"),
        PurchaseChange::Replace(_) | PurchaseChange::Wait(_) => ("Switch to", "Confirm the switch"),
        PurchaseChange::Stay(_) => ("Stay on", "Keep this plan"),
    };
    let mut told = Vec::from_iter(change_term(decision, priced, preview, step));
    told.extend(schedule_terms(decision, preview, offer, step, on_trial));
    told.extend(usage_terms(terms));
    if terms.wallet_rate().is_some() {
        let recharge = decision.account().buyer.auto_recharge.map(|it| it.settings);
        told.push(Term::new("Auto top-up", auto_recharge(recharge)));
    }
    told.extend(features_term(offer));
    let product = &decision.catalog().products.get(offer.item.product_id).product;
    Ok(OrderSummary {
        heading: format!("{verb} {}: {}", product.name, offer.title()),
        price: Some(price(offer)),
        description: terms.description.clone().or_else(|| product.description.clone()),
        terms: told,
        action,
        card_is_for: (on_trial && terms.requires_payment())
            .then_some("Without a card, your access pauses when the trial ends."),
    })
}

fn change_term(
    decision: &Decision<'_>,
    priced: &PricedOffer,
    preview: &Preview,
    step: PurchaseChange,
) -> Option<Term> {
    let (PurchaseChange::Replace(at) | PurchaseChange::Wait(at) | PurchaseChange::Stay(at)) = step
    else {
        return None;
    };
    let current = &decision.account().purchases[at];
    let from = current.offer.title();
    let mut text = match (step, preview_change_at(preview, current.id)) {
        (PurchaseChange::Wait(_), Some(time)) => {
            let waits_longer = current.span.is_some_and(|span| span.until < time);
            let notice = if waits_longer {
                " That is when its notice ends. Its fee is charged up to that day."
            } else {
                ""
            };
            format!("You keep {from} until {}, and switch then.{notice}", date(time))
        }
        (PurchaseChange::Stay(_), _) => "Your plan goes on as before.".into(),
        _ => format!("You move from {from} right away, and a new billing period starts today."),
    };
    let (refund, currency) = (preview.refund(), preview.quote.currency);
    if refund.is_positive() {
        text += &format!(" {} of its unused time is refunded.", money(refund, currency));
    } else if priced.unused.is_some_and(|unused| unused.amount.is_positive()) {
        text += " Its unused time counts towards today's payment.";
    } else if matches!(step, PurchaseChange::Replace(_)) && current.paid_at.is_some() {
        text += " Nothing of its current period is refunded.";
    }
    if let Some(pending) =
        current.pending_change.as_ref().filter(|it| !it.is_same_as(&priced.offer))
    {
        text += &format!(" Your switch to {} is called off.", pending.title());
    } else if current.cancellation.is_some() {
        text += " Your cancellation is called off.";
    }
    Some(Term::new("What changes", text))
}

fn preview_change_at(preview: &Preview, id: SubscriptionId) -> Option<Time> {
    preview.account.running_purchases().find(|it| it.id == id)?.changes_at()
}

/// When money is next taken, and when access ends.
fn schedule_terms(
    decision: &Decision<'_>,
    preview: &Preview,
    offer: &Offer,
    step: PurchaseChange,
    on_trial: bool,
) -> Vec<Term> {
    let (terms, now) = (&offer.terms, decision.now());
    let boundary = |at: PurchaseIndex| {
        let after = &preview.account.purchases[at];
        after.changes_at().or(after.span.map(|span| span.until)).unwrap_or(now)
    };
    let mut told = Vec::new();
    // The first period starts later after a trial or a wait, and is paid for then.
    let starts_later = match step {
        PurchaseChange::Wait(at) => Some(boundary(at)),
        _ => on_trial.then(|| now + Duration::days(terms.trial_days.into())),
    };
    if let Some(end) = starts_later.filter(|_| on_trial) {
        let days = counted(terms.trial_days, "day", "days");
        told.push(Term::new("Trial", format!("Free for {days}, until {}.", date(end))));
    }
    match (terms.period(), starts_later) {
        (None, _) if offer.fee.is_positive() => {
            told.push(Term::new("Renewal", "None. You pay once."))
        }
        (Some(_), Some(start)) if (offer.fee + offer.setup_fee).is_positive() => {
            let history = decision.account().buyer.plans.get(&offer.item.plan_id);
            let owes_setup =
                offer.setup_fee.is_positive() && !history.is_some_and(|it| it.setup_paid);
            let setup = format!(
                " A setup fee of {} is added once.",
                money(offer.setup_fee, offer.currency)
            );
            let text = payments_from(offer, start) + if owes_setup { &setup } else { "" };
            told.push(Term::new("First payment", text));
        }
        (Some(period), None) => {
            let end = if let PurchaseChange::Stay(at) = step {
                boundary(at)
            } else {
                period.after(now, 1)
            };
            if !terms.auto_renew {
                told.push(Term::new("Renewal", format!("None. It ends on {}.", date(end))));
            } else if offer.fee.is_positive() {
                told.push(Term::new("Renewal", payments_from(offer, end)));
            }
        }
        _ => {}
    }
    if let Some(days) = terms.access_expiry_days.filter(|days| *days > 0) {
        let days = counted(days, "day", "days");
        told.push(Term::new("Access", format!("Ends {days} after it starts.")));
    }
    if terms.cancellation_notice_days > 1 && offer.fee.is_positive() && !terms.is_one_time() {
        let days = terms.cancellation_notice_days;
        told.push(Term::new("Cancelling", format!("Takes {days} days' notice.")));
    }
    told
}

fn payments_from(offer: &Offer, first: Time) -> String {
    let payment = format!("{} on {}", money(offer.fee, offer.currency), date(first));
    match offer.terms.period().filter(|_| offer.terms.auto_renew) {
        Some(period) => {
            format!("{payment}, then every {} until you cancel.", words::period(period))
        }
        None => format!("{payment}. It does not renew."),
    }
}

fn usage_terms(terms: &Terms) -> Vec<Term> {
    let every =
        terms.period().map(|it| format!(" every {}", words::period(it))).unwrap_or_default();
    let allowance = terms.full_allowance();
    let mut told = Vec::new();
    if let Some(included) = allowance.included.filter(|included| *included > 0) {
        let rollover = if terms.rollover_unused_units { " Unused units carry over." } else { "" };
        told.push(Term::new("Included", format!("{}{every}.{rollover}", units(included))));
    }
    if let Some(rate) = terms.wallet_rate() {
        let rate = credits::to_dollars(rate);
        let (credits, dollars) = (in_credits(rate), dollars(rate));
        let text = format!("Each unit takes {credits} ({dollars}) from your prepaid balance.");
        told.push(Term::new("Usage", text));
    } else if terms.bills_in_arrears() {
        let name = if terms.plan_type == PlanType::Hybrid { "Overage" } else { "Usage" };
        let rates = terms.overage_tiers().into_iter().map(|tier| match tier.start.is_zero() {
            true => format!("{} per unit", dollars(tier.rate)),
            false => format!("{} after {}", dollars(tier.rate), words::number(tier.start)),
        });
        let beyond = if allowance.included > Some(0) { "Beyond what is included, " } else { "" };
        let rates = rates.collect::<Vec<_>>().join(", then ");
        told.push(Term::new(name, format!("{beyond}{rates}. Charged at the end of each period.")));
    }
    let limits = terms.limits.clone().unwrap_or_default();
    let caps = [
        allowance.cap.map(|cap| format!("{}{every}", units(cap))),
        limits
            .max_transactions
            .filter(|it| *it > 0)
            .map(|it| counted(it, "call", "calls") + &every),
        limits.max_usage.filter(|it| *it > 0).map(|max| format!("{} in all", units(max))),
    ];
    let caps: Vec<_> = caps.into_iter().flatten().collect();
    if !caps.is_empty() {
        told.push(Term::new("Limit", format!("Usage stops at {}.", caps.join(", or "))));
    }
    told
}

/// The features that can be put in words: flags that are on, figures, and lists of text.
fn features_term(offer: &Offer) -> Option<Term> {
    let named = |(name, value): (String, Value)| match value {
        Value::Bool(true) => Some(words::label(&name)),
        Value::Number(number) => Some(format!("{}: {number}", words::label(&name))),
        Value::String(text) => Some(format!("{}: {text}", words::label(&name))),
        _ => None,
    };
    let items: Vec<String> = match offer.features()? {
        Value::Object(features) => features.into_iter().filter_map(named).collect(),
        Value::Array(features) => {
            features.iter().filter_map(Value::as_str).map(Into::into).collect()
        }
        _ => Vec::new(),
    };
    (!items.is_empty()).then(|| Term { items, ..Term::new("Features", "") })
}
