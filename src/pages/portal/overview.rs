//! The portal's first page.

use axum::http::StatusCode;
use chrono::Datelike;
use maud::{Markup, html};

use super::{Portal, actions, credit, payments, purchases, usage};
use crate::domain::charge::{Charge, RetryPolicy};
use crate::domain::refusal::Refusal;
use crate::pages::checkout::for_customer;
use crate::pages::kit::parts::{Tone, badge, empty, notice};
use crate::pages::kit::{Form, PageError, PageResult, words};

pub async fn show(portal: Portal, query: Form) -> PageResult {
    let done = query.text("done").and_then(actions::confirmation);
    page(&portal, StatusCode::OK, done.map(|text| notice(Tone::Good, text))).await
}

pub async fn with_refusal(portal: &Portal, refusal: &Refusal) -> PageResult {
    let message = notice(Tone::Bad, for_customer(refusal));
    page(portal, PageError::status_of(refusal), Some(message)).await
}

async fn page(portal: &Portal, status: StatusCode, message: Option<Markup>) -> PageResult {
    let (usage, payments) = (usage::card(portal).await?, payments::latest(portal).await?);
    let (details, bought) = (portal.snapshot.subscription_details(), portal.snapshot.purchases());
    Ok(portal.page(
        "Billing",
        status,
        html! {
            main.container.stack {
                h1 { "Billing" }
                @if let Some(message) = message { (message) }
                (past_due(portal))
                div.panels {
                    div.stack {
                        @if let Some(details) = &details { (credit::plan(portal, details)) }
                        @for details in &bought { (purchases::card(portal, details)) }
                        @if details.is_none() && bought.is_empty() { (no_plan(portal)) }
                        (usage)
                    }
                    div.stack {
                        @if let Some(details) = &details { (credit::bundles(portal, details)) }
                        (purchases::wallet(portal))
                        (payment_method(portal))
                        (purchases::others(portal))
                    }
                    (payments)
                }
            }
        },
    ))
}

fn past_due(portal: &Portal) -> Markup {
    let overdue: Vec<&Charge> = portal.snapshot.account.overdue_charges().collect();
    let total = words::sums(overdue.iter().map(|charge| (charge.amount, charge.currency)));
    let next = overdue.iter().filter_map(|charge| charge.retry_due_at()).min();
    let can_end = overdue.iter().any(|charge| charge.purpose.retry_policy() == RetryPolicy::Fee);
    html! {
        @if !overdue.is_empty() {
            section.notice.bad.past-due {
                div.stack.tight {
                    h2 { "Your payment of " (total) " is past due" }
                    p {
                        "Your card was declined. You can pay now, with that card or another. "
                        @match next {
                            Some(next) => { "Otherwise we try again on " (words::date(next)) "." }
                            None => "We are trying your card again now.",
                        }
                        @if can_end { " Your plan ends if it is still unpaid a week after the first try." }
                    }
                }
                (portal.form("overdue", "", html! { button.primary { "Pay now" } }))
            }
        }
    }
}

fn no_plan(portal: &Portal) -> Markup {
    let advice = html! {
        @if portal.plans_on_offer().next().is_some() {
            a.button.primary href={ (portal.home) "/plans" } { "Choose a plan" }
        } @else {
            "When you start one, it shows here."
        }
    };
    html! { section.card { h2 { "Plan" } (empty("You have no plan running", advice)) } }
}

fn payment_method(portal: &Portal) -> Markup {
    let (card, now) = (portal.snapshot.account.customer.card.as_ref(), portal.snapshot.now);
    let button =
        html! { button.small { @if card.is_some() { "Replace card" } @else { "Add a card" } } };
    html! {
        section.card {
            h2 { "Payment method" }
            div.row.between {
                @match card {
                    Some(card) => div {
                        p.strong { (words::card(card)) }
                        @if (card.exp_year, card.exp_month) < (now.year_ce().1, now.month()) {
                            (badge(Tone::Bad, "Expired"))
                        } @else {
                            p.muted.small { (format!("Expires {:02}/{}", card.exp_month, card.exp_year)) }
                        }
                    },
                    None => p.muted { "No card is saved." },
                }
                (portal.form("card", "", button))
            }
            @if card.is_some() { (card_removal(portal)) }
        }
    }
}

fn card_removal(portal: &Portal) -> Markup {
    html! {
        @match portal.snapshot.dry_run().card_is_needed() {
            Some(why) => p.muted.small { "It cannot be removed " (why) "." },
            None => div.row.between {
                p.muted.small { "Without a card, nothing is topped up and usage stops when your credit does." }
                (portal.form("remove_card", "", html! { button.small { "Remove card" } }))
            },
        }
    }
}
