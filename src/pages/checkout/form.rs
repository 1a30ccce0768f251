//! An open checkout: the order on one side, the payment on the other.
//!
//! When a choice changes, the script fetches the page again and swaps the parts marked
//! `data-live`. The fields that are typed in stay where they are.

use axum::http::StatusCode;
use axum::response::Response;
use maud::{Markup, html};

use super::Visit;
use super::basket::{Basket, Priced, SUGGESTED_TOP_UP};
use super::pay::for_customer;
use crate::domain::checkout::Order;
use crate::domain::merchant::Mode;
use crate::domain::payment::ProviderKind;
use crate::domain::refusal::Refusal;
use crate::domain::word::Word;
use crate::limits::{MAX_CARD_NUMBER_LENGTH, MAX_EMAIL_LENGTH};
use crate::pages::kit::parts::{Tone, field, notice};
use crate::pages::kit::{Form, Page, PageError, origin_of, words};
use crate::payments::sandbox::TestCard;
use crate::service::providers;

/// Where Stripe's script loads its frames and 3-D Secure from, as its documentation lists them.
const STRIPE_FRAMES: [&str; 2] = ["https://*.js.stripe.com", "https://hooks.stripe.com"];

pub fn page(visit: &Visit, basket: &Basket, form: &Form, refused: Option<&Refusal>) -> Response {
    let priced = basket.priced.as_ref().ok();
    let heading = match priced {
        Some(priced) => &priced.summary.heading,
        None if basket.asks_amount => "Add credit",
        None => "Choose a plan",
    };
    let status = refused.map_or(StatusCode::OK, PageError::status_of);
    let problem = refused.or(basket.priced.as_ref().err()).map(for_customer);
    visit.with_provider(visit.blank_page(heading)).status(status).render(visit.sheet(html! {
        form.order.split method="post" action=(visit.path()) data-stripe-key=[visit.stripe_key()] {
            section.summary {
                div.stack.tight #heading data-live { (title(heading, priced)) }
                @if let Some(plans) = basket.plans.as_ref().filter(|it| it.has_alternatives()) {
                    div.stack #plans data-live data-choices { (plans.render(&basket.choices)) }
                }
                @if basket.asks_amount { div data-choices { (amount_field(form)) } }
                dl.terms #terms data-live { @if let Some(priced) = priced { (terms(priced)) } }
            }
            section.payment aria-label="Payment" {
                div #bill data-live aria-live="polite" { @if let Some(priced) = priced { (bill(visit, priced)) } }
                (identity(visit, form))
                div #methods data-live { @if let Some(priced) = priced { (methods(visit, priced, form)) } }
                (card_fields(visit))
                div #problem data-live { @if let Some(text) = problem { (notice(Tone::Bad, text)) } }
                div.stack #confirm data-live { (confirm(visit, priced)) }
            }
        }
    }))
}

impl Visit {
    pub(super) fn stripe_key(&self) -> Option<&str> {
        Some(&self.session.setup.merchant.stripe.as_ref()?.publishable_key)
    }

    pub(super) fn with_provider(&self, page: Page) -> Page {
        if self.stripe_key().is_none() {
            return page;
        }
        let settings = &self.tenant.app.settings;
        let own = [&settings.stripe_js_url, &settings.stripe_api_url].map(|url| origin_of(url));
        let origins = own.into_iter().flatten().chain(STRIPE_FRAMES.map(String::from));
        page.with_outside_script(&settings.stripe_js_url, origins.collect())
    }

    fn provider(&self) -> Option<ProviderKind> {
        providers::for_new_cards(&self.session.setup.merchant).ok()
    }
}

fn title(heading: &str, priced: Option<&Priced>) -> Markup {
    html! {
        h1 { (heading) }
        @if let Some(Priced { summary, .. }) = priced {
            @if let Some((figure, per)) = &summary.price {
                p.price { span.figure { (figure) } " " span.muted { (per) } }
            }
            @if let Some(description) = &summary.description { p.muted { (description) } }
        }
    }
}

fn amount_field(form: &Form) -> Markup {
    let amount = form.text("amount").map_or_else(|| SUGGESTED_TOP_UP.to_string(), Into::into);
    let input = html! { input name="amount" value=(amount) inputmode="decimal" autocomplete="off" required; };
    field("Amount in US dollars", "From $0.50 to $10,000.", input)
}

fn terms(priced: &Priced) -> Markup {
    html! {
        @for term in &priced.summary.terms {
            div {
                dt { (term.name) }
                dd {
                    (term.text)
                    @if !term.items.is_empty() { ul { @for item in &term.items { li { (item) } } } }
                }
            }
        }
    }
}

fn bill(visit: &Visit, priced: &Priced) -> Markup {
    html! {
        @if visit.session.checkout.order != Order::Card {
            dl.pairs {
                @for (amount, currency) in &priced.arrears {
                    div { dt { "Overdue payment" @if !priced.quote.lines.is_empty() { ", collected first" } } dd { (words::money(*amount, *currency)) } }
                }
                @for line in &priced.quote.lines {
                    div { dt { (line.description) } dd { (words::money(line.amount, priced.quote.currency)) } }
                }
                @if let Some((amount, currency)) = priced.rest_of_period {
                    div { dt { "The rest of this period" } dd { (words::money(amount, currency)) } }
                }
                div.total { dt { "Due today" } dd { (priced.due()) } }
            }
        }
    }
}

/// An address is asked only of a newcomer, and only kept with their new record: it finds nobody.
fn identity(visit: &Visit, form: &Form) -> Markup {
    let customer = &visit.buyer.account.customer;
    html! {
        @if !visit.session.checkout.names_customer {
            (field("Email", "", html! {
                input type="email" name="email" value=(form.typed("email")) autocomplete="email" maxlength=(MAX_EMAIL_LENGTH) required;
            }))
        } @else if let Some(who) = customer.email.as_ref().or(customer.name.as_ref()) {
            p.account { span.muted { "Account" } span { (who) } }
        }
    }
}

fn methods(visit: &Visit, priced: &Priced, form: &Form) -> Markup {
    let takes_cards = visit.provider().is_some();
    let saved = visit.buyer.account.customer.card.as_ref();
    let (other, remark) = match saved.filter(|_| visit.session.checkout.order != Order::Card) {
        Some(card) if priced.needs_card() => (words::card(card), None),
        None if priced.needs_card() => {
            return html! { input type="radio" name="method" value="new" checked hidden; };
        }
        None if takes_cards && priced.summary.card_is_for.is_some() => {
            ("No card for now".into(), priced.summary.card_is_for)
        }
        _ => return html! {},
    };
    let wants_new = form.text("method") == Some("new");
    html! {
        fieldset.choices {
            legend { "Payment method" }
            label.choice { input type="radio" name="method" value="saved" checked[!wants_new]; span { (other) } }
            @if takes_cards {
                label.choice {
                    input type="radio" name="method" value="new" checked[wants_new];
                    span { @if saved.is_some() { "Use another card" } @else { "Add a card" } }
                }
            }
            @if let Some(remark) = remark { p.hint { (remark) } }
        }
    }
}

fn card_fields(visit: &Visit) -> Markup {
    html! {
        div.new-card {
            @match visit.provider() {
                Some(ProviderKind::Stripe) => div.field role="group" aria-labelledby="card-label" {
                    span.label #card-label { "Card" }
                    div.input #card-element {}
                    noscript { (notice(Tone::Warn, "Turn JavaScript on to enter a card.")) }
                    span.hint { "Your card details go straight to Stripe." }
                },
                Some(ProviderKind::Sandbox) => (test_card_fields()),
                None => {}
            }
        }
    }
}

fn test_card_fields() -> Markup {
    let behaviour = |card| match card {
        TestCard::Pays => "Pays",
        TestCard::Declines => "Is declined",
        TestCard::PaysOnlyAtCheckout => "Pays now, declines later",
        TestCard::Slow => "Pays later charges slowly",
        TestCard::LosesFirstAnswer => "Pays, but the answer is lost",
    };
    // What was typed is never sent back: it could be a real number.
    let input = html! {
        input name="card" inputmode="numeric" autocomplete="off" maxlength=(MAX_CARD_NUMBER_LENGTH) placeholder="4242 4242 4242 4242";
    };
    html! {
        (field("Card number", "Test cards only. Do not enter a real card.", input))
        details.test-cards {
            summary { "Pick a test card" }
            @for card in TestCard::ALL {
                button.quiet.small type="button" data-card=(card.as_str()) {
                    span { (behaviour(*card)) } span { "···· " (&card.as_str()[12..]) }
                }
            }
        }
    }
}

fn confirm(visit: &Visit, priced: Option<&Priced>) -> Markup {
    let merchant = &visit.session.setup.merchant;
    // With no price on show, no token matches, and sending the form only prices it.
    let price_token = priced.map_or_else(|| "none".into(), Priced::price_token);
    html! {
        // The field keeps its released name.
        input type="hidden" name="seal" value=(price_token);
        button.primary.wide {
            @match priced {
                Some(priced) if priced.costs() => { "Pay " (priced.due()) }
                Some(priced) => (priced.summary.action),
                None => "Continue",
            }
        }
        p.hint.consent {
            "Your card is saved, and " (merchant.name) " may charge it for renewals, usage and top-ups."
        }
        @if merchant.mode == Mode::Sandbox { p.hint { "This is a test. No real money moves." } }
    }
}
