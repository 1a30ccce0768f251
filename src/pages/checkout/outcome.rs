//! The states of a checkout in which there is nothing to fill in.

use axum::http::StatusCode;
use axum::response::Response;
use maud::{Markup, html};

use super::Visit;
use super::frame::{bare_page, close_button, web_address};
use super::pay::for_customer;
use crate::domain::charge::Charge;
use crate::domain::checkout::{CheckoutStatus, Order};
use crate::domain::refusal::Refusal;
use crate::pages::kit::parts::{Tone, notice};
use crate::pages::kit::{PageError, PageResult, words};
use crate::service::receipts;

fn outcome(tone: Tone, heading: &str, content: Markup) -> Markup {
    html! {
        div.stack.outcome {
            span.mark.(tone.class()) aria-hidden="true" {
                @match tone {
                    Tone::Good => span.tick {},
                    Tone::Info => span.spinner {},
                    _ => "!",
                }
            }
            h1 { (heading) }
            (content)
        }
    }
}

impl Visit {
    async fn paid_charge(&self) -> PageResult<Option<Charge>> {
        Ok(receipts::of_checkout(&self.tenant, self.session.checkout.id).await?)
    }
}

/// `just_now` is for the visit that follows the payment, which leads on by itself.
pub async fn completed(visit: &Visit, just_now: bool) -> PageResult {
    let checkout = &visit.session.checkout;
    let charge = visit.paid_charge().await?;
    let saved_card = checkout.order == Order::Card;
    let heading = match (&charge, just_now) {
        (Some(_), true) => "Payment complete",
        (Some(_), false) => "Already paid",
        (None, true) if saved_card => "Card saved",
        (None, true) if checkout.order == Order::Overdue => "You are paid up",
        (None, true) => "You are all set",
        (None, false) => "Already completed",
    };
    let overdue = visit.buyer.account.overdue_charges().filter(|_| just_now);
    let unpaid = words::sums(overdue.map(|charge| (charge.amount, charge.currency)));
    let leads_on = just_now && unpaid.is_empty();
    let onward = web_address(checkout.success_url.as_ref());
    let content = html! {
        @if !just_now { p.muted { "There is nothing more to do here, and you will not be charged again." } }
        @if let Some(charge) = &charge { (payment(charge)) }
        @if !unpaid.is_empty() { (notice(Tone::Warn, format!("Your overdue {unpaid} is still unpaid."))) }
        @if visit.embedded {
            button.primary.wide type="button" data-post="success" data-onward[leads_on]
                data-customer=[checkout.customer_id] { "Continue" }
        } @else if let Some(url) = onward {
            a.button.primary.wide href=(url) data-onward[leads_on] { "Continue" }
        } @else if just_now {
            p.muted { "Thank you. You can close this page." }
        }
    };
    Ok(visit.blank_page(heading).render(visit.sheet(outcome(Tone::Good, heading, content))))
}

fn payment(charge: &Charge) -> Markup {
    html! {
        dl.pairs {
            @for line in &charge.lines {
                div { dt { (line.description) } dd { (words::money(line.amount, charge.currency)) } }
            }
            @if let Some(paid) = &charge.paid { div { dt { "Card" } dd { (words::card(&paid.card)) } } }
            @if let Some(time) = charge.paid_at { div { dt { "Date" } dd { (words::date(time)) } } }
            div.total { dt { "Paid" } dd { (words::money(charge.amount, charge.currency)) } }
        }
    }
}

pub async fn expired(visit: &Visit) -> PageResult {
    let refunded = visit.paid_charge().await?;
    let heading = "This checkout has expired";
    let content = html! {
        p.muted {
            @match refunded {
                Some(charge) => {
                    "What you paid for was no longer available, so your "
                    (words::money(charge.amount, charge.currency)) " is being refunded. "
                }
                None => "You have not been charged for this order. ",
            }
            "Go back to " (visit.session.setup.merchant.name) " to start again."
        }
    };
    let page = visit.blank_page(heading).status(StatusCode::GONE);
    Ok(page.render(visit.sheet(outcome(Tone::Warn, heading, content))))
}

pub fn unavailable(visit: &Visit, refusal: &Refusal) -> Response {
    let heading = "This order is not available";
    let content =
        html! { p.muted { (for_customer(refusal)) " You have not been charged for this order." } };
    let page = visit.blank_page(heading).status(PageError::status_of(refusal));
    page.render(visit.sheet(outcome(Tone::Warn, heading, content)))
}

pub fn under_way(visit: &Visit) -> Response {
    let heading = "Your payment is under way";
    let content = html! {
        p.muted { "We are waiting to hear from your bank. If it goes through, your order is completed even if you close this page." }
        form.stack.order method="post" action=(visit.path()) data-waits data-stripe-key=[visit.stripe_key()] {
            input type="hidden" name="step" value="wait";
            div #problem {}
            button.wide { "Check again" }
        }
        @if visit.session.status == CheckoutStatus::Open {
            a.small href={ (visit.path()) "?again=1" } { "Back to the order" }
        }
    };
    let page = visit.with_provider(visit.blank_page(heading));
    page.render(visit.sheet(outcome(Tone::Info, heading, content)))
}

/// With no session there is no origin to trust. The page tells nothing, so any site may frame it
/// and hear that it was closed.
pub fn failed(error: &PageError, embedded: bool) -> Response {
    let heading = match error.status {
        StatusCode::NOT_FOUND => "This checkout link is not valid",
        _ => error.heading,
    };
    let page = bare_page(heading.into(), embedded).status(error.status);
    let page = if embedded { page.framed_by("*") } else { page };
    page.render(html! {
        main.sheet data-origin="*" {
            @if embedded { header { span {} (close_button()) } }
            (outcome(Tone::Warn, heading, html! { p.muted { (error.advice) } }))
        }
    })
}
