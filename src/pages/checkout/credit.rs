//! Credit plans, bundles and top-ups in plain words.

use super::basket::{OrderSummary, Term};
use crate::domain::calendar::Time;
use crate::domain::catalog::Catalog;
use crate::domain::checkout::Preview;
use crate::domain::credit::change::PlanChange;
use crate::domain::credit::meter::{Meter, RateType, TierType};
use crate::domain::credit::order::CreditOrder;
use crate::domain::credit::plan::{Bundle, Overage, Plan, Rollover};
use crate::domain::credit::subscription::{PendingChange, SubscriptionDetails};
use crate::domain::decision::Decision;
use crate::domain::money::Amount;
use crate::domain::refusal::Refusal;
use crate::domain::tiers::Tier;
use crate::pages::kit::words::{self, date, dollars};

pub(super) fn summary(
    decision: &Decision<'_>,
    order: &CreditOrder,
    preview: &Preview,
) -> Result<OrderSummary, Refusal> {
    Ok(match order {
        CreditOrder::Plan(id) => plan_summary(decision, decision.catalog().plan(*id), preview)?,
        CreditOrder::Bundle(bundle) => credit_summary(
            decision,
            format!("Buy {}", bundle.name),
            bundle.cost,
            bundle.credit_amount,
        ),
        CreditOrder::TopUp { amount } => {
            let amount = amount.unwrap_or_default();
            credit_summary(decision, "Add credit".into(), amount, amount)
        }
    })
}

/// `$25.00` and `per month`.
pub fn price(plan: &Plan) -> (String, String) {
    match plan.is_free() {
        true => ("Free".into(), String::new()),
        false => (dollars(plan.period_amount), format!("per {}", plan.billing_interval)),
    }
}

pub fn included(plan: &Plan) -> String {
    match plan.included_credit.is_positive() {
        true => {
            format!("{} of credit every {}.", dollars(plan.included_credit), plan.billing_interval)
        }
        false => "No credit is included.".into(),
    }
}

fn credit_summary(
    decision: &Decision<'_>,
    heading: String,
    cost: Amount,
    credit: Amount,
) -> OrderSummary {
    let mut terms = vec![Term::new("Credit", format!("{} is added right away.", dollars(credit)))];
    if let Some(SubscriptionDetails { plan, subscription, .. }) = decision.subscription_details() {
        let ends = subscription.pending_change == Some(PendingChange::Cancellation);
        let text = if plan.bundle_rollover_type == Rollover::Full && !ends {
            "What you do not use carries over for as long as you stay on this plan.".into()
        } else {
            format!("What you do not use expires on {}.", date(subscription.cycle.end()))
        };
        terms.push(Term::new("Expiry", text));
    }
    let price = Some((dollars(cost), "one time".into()));
    OrderSummary { heading, price, terms, ..OrderSummary::default() }
}

fn plan_summary(
    decision: &Decision<'_>,
    plan: &Plan,
    preview: &Preview,
) -> Result<OrderSummary, Refusal> {
    let (catalog, current) = (decision.catalog(), decision.subscription_details());
    let change = decision.plan_change(plan)?;
    let renews = preview.account.subscription.map(|after| after.cycle.end());
    let (verb, action) = match change {
        PlanChange::Start => ("Subscribe to", "Subscribe"),
        PlanChange::Upgrade { .. } => ("Upgrade to", "Upgrade"),
        PlanChange::Downgrade => ("Switch to", "Confirm the switch"),
        PlanChange::Stay => ("Stay on", "Keep this plan"),
    };
    let mut terms = Vec::from_iter(current.as_ref().map(|it| change_term(it, plan, change)));
    terms.extend(renews.and_then(|renews| renewal_term(plan, change, renews)));
    terms.push(credit_term(plan));
    terms.extend(rates_term(plan, catalog));
    terms.push(overage_term(plan, catalog));
    let top_up = top_up_after(current.as_ref(), plan, catalog);
    let threshold = current.map_or(Amount::ZERO, |it| it.subscription.auto_top_up_threshold);
    terms.push(Term::new("Auto top-up", auto_top_up(top_up, threshold)));
    let can_cost = plan.overage == Overage::Charge || top_up.is_some();
    Ok(OrderSummary {
        heading: format!("{verb} {}", plan.name),
        price: Some(price(plan)),
        description: None,
        terms,
        action,
        card_is_for: can_cost.then_some("Without a card, usage stops when your credit runs out."),
    })
}

fn change_term(current: &SubscriptionDetails, plan: &Plan, change: PlanChange) -> Term {
    let (from, end) = (&current.plan.name, date(current.subscription.cycle.end()));
    let mut text = match change {
        PlanChange::Upgrade { restarts } => format!(
            "You move from {from} right away, and pay the full price today. You keep the credit \
             you have, and get {} more. {}",
            dollars(plan.included_credit),
            if restarts { "A new billing cycle starts today." } else { "Your billing date stays." },
        ),
        PlanChange::Downgrade => format!("You keep {from} until {end}, and switch then."),
        PlanChange::Start | PlanChange::Stay => "Your plan goes on as before.".into(),
    };
    match (current.subscription.pending_change, &current.downgrade_to) {
        (_, Some(target)) if target.id == plan.id => {}
        (_, Some(target)) => text += &format!(" Your switch to {} is called off.", target.name),
        (Some(_), None) => text += " Your cancellation is called off.",
        (None, None) => {}
    }
    Term::new("What changes", text)
}

fn renewal_term(plan: &Plan, change: PlanChange, renews: Time) -> Option<Term> {
    let name = if change == PlanChange::Downgrade { "First payment" } else { "Renewal" };
    let (fee, interval) = (dollars(plan.period_amount), plan.billing_interval);
    let text = format!("{fee} on {}, then every {interval} until you cancel.", date(renews));
    (!plan.is_free()).then(|| Term::new(name, text))
}

fn credit_term(plan: &Plan) -> Term {
    let rollover = match plan.rollover_type {
        _ if plan.included_credit.is_zero() => "",
        Rollover::Full => " Unused credit carries over.",
        Rollover::None => " Unused credit does not carry over.",
    };
    Term::new("Included", included(plan) + rollover)
}

fn overage_term(plan: &Plan, catalog: &Catalog) -> Term {
    let mut text: String = match plan.overage {
        Overage::Block => "Usage stops when your credit runs out.".into(),
        Overage::Charge => format!(
            "Usage beyond your credit is charged at the same rates, whenever it reaches {} and at \
             the end of each cycle{}.",
            dollars(plan.overage_threshold),
            plan.overage_limit
                .map(|max| format!(", up to {} a {}", dollars(max), plan.billing_interval))
                .unwrap_or_default(),
        ),
    };
    let mut meters = catalog.meters().values().filter(|meter| meter.deleted_at.is_none());
    if meters.any(|meter| !plan.meter_ids.contains(&meter.id)) {
        text += " Credit covers only the usage that is listed here; any other goes on your card.";
    }
    Term::new("Overage", text)
}

fn rates_term(plan: &Plan, catalog: &Catalog) -> Option<Term> {
    let meters = plan.meter_ids.iter().filter_map(|id| catalog.live_meter(*id));
    let items: Vec<_> = meters.map(|meter| format!("{}: {}", meter.name, rates(meter))).collect();
    (!items.is_empty()).then(|| Term { items, ..Term::new("Rates", "") })
}

/// `$2.00 per million tokens, then $1.50 after 10,000,000 tokens`.
fn rates(meter: &Meter) -> String {
    let (per, counted) = match meter.tier_type {
        TierType::Tokens => ("million tokens", "tokens"),
        TierType::Characters => ("million characters", "characters"),
        TierType::Minutes => ("minute", "seconds"),
        TierType::Requests => ("request", "requests"),
    };
    let describe = |tier: &Tier| {
        let (rate, unit) = match meter.rate_type {
            RateType::Fixed => (dollars(tier.rate), format!("per {per}")),
            RateType::Percentage => {
                let digits = tier.rate.to_string();
                (
                    format!("{}%", digits.trim_end_matches('0').trim_end_matches('.')),
                    "of cost".into(),
                )
            }
        };
        match tier.start.is_zero() {
            true => format!("{rate} {unit}"),
            false => format!("{rate} after {} {counted}", words::number(tier.start)),
        }
    };
    meter.tiers.iter().map(describe).collect::<Vec<_>>().join(", then ")
}

/// The bundle that auto top-up would buy once the customer is on `plan`.
fn top_up_after<'a>(
    current: Option<&SubscriptionDetails>,
    plan: &Plan,
    catalog: &'a Catalog,
) -> Option<&'a Bundle> {
    let id = match current.map(|it| it.subscription) {
        Some(running) if running.plan_id == plan.id => running.auto_top_up_bundle_id,
        Some(running) => running.auto_top_up_bundle_id.and(plan.default_auto_top_up_bundle_id),
        None => plan.default_auto_top_up_bundle_id,
    };
    catalog.bundle_on_sale(id?)
}

pub fn auto_top_up(bundle: Option<&Bundle>, threshold: Amount) -> String {
    let Some(bundle) = bundle else { return "Off. No credit is bought unless you ask.".into() };
    let low = match threshold.is_zero() {
        true => "runs out".into(),
        false => format!("falls to {}", dollars(threshold)),
    };
    let (cost, credit) = (dollars(bundle.cost), dollars(bundle.credit_amount));
    format!("On. Whenever your credit {low}, your card is charged {cost} for {credit} more.")
}
