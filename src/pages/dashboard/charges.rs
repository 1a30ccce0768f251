//! Charges: the list, one in full, and refunding or voiding it.

use axum::Router;
use axum::routing::{get, post};
use maud::{Markup, html};

use super::form_state::{FormState, Values, field};
use super::layout::{PAGE_SIZE, card, copyable, pager, pair, switch, when, with_query};
use super::posted::{Done, Posted};
use super::reader::Reader;
use super::visit::{Id, Visit};
use super::{customer, customers};
use crate::domain::charge::{Charge, ChargeKind, RetryPolicy};
use crate::domain::ids::ChargeId;
use crate::domain::paging::Window;
use crate::domain::payment::PaymentStatus;
use crate::domain::refund::{DisputeStatus, Refund, RefundRequest};
use crate::domain::word::Word;
use crate::limits::MAX_NAME_LENGTH;
use crate::pages::kit::numbers::Unit;
use crate::pages::kit::parts::{Tone, badge, empty, table};
use crate::pages::kit::{Form, PageResult, words};
use crate::service::dashboard::lists::{self, ChargeFilter, Directory};
use crate::service::{self, App, charges};

const PATH: &str = "/dashboard/charges";

pub fn routes() -> Router<App> {
    Router::new()
        .route(PATH, get(list))
        .route("/dashboard/charges/{id}", get(show).post(refund))
        .route("/dashboard/charges/{id}/void", post(void))
}

pub fn path(id: ChargeId) -> String {
    format!("{PATH}/{id}")
}

pub fn amount(charge: &Charge) -> String {
    words::money(charge.amount, charge.currency)
}

pub fn kind(charge: &Charge) -> String {
    match charge.kind {
        ChargeKind::AutoTopUp => "Auto top-up".into(),
        ChargeKind::TopUp => "Top-up".into(),
        kind => words::label(kind.as_str()),
    }
}

pub fn description(charge: &Charge) -> String {
    charge.lines.iter().map(|line| line.description.as_str()).collect::<Vec<_>>().join(", ")
}

fn status(charge: &Charge) -> Markup {
    match charge.status {
        _ if charge.dispute_status() == Some(DisputeStatus::Lost) => {
            badge(Tone::Bad, "Dispute lost")
        }
        _ if charge.disputed_at.is_some()
            && charge.dispute_status() != Some(DisputeStatus::Won) =>
        {
            badge(Tone::Bad, "Disputed")
        }
        PaymentStatus::Succeeded if charge.refunded == charge.amount => {
            badge(Tone::Plain, "Refunded")
        }
        PaymentStatus::Succeeded if charge.refunded.is_positive() => {
            badge(Tone::Info, "Partly refunded")
        }
        PaymentStatus::Succeeded => badge(Tone::Good, "Paid"),
        PaymentStatus::Pending if charge.is_overdue() => badge(Tone::Warn, "Retrying"),
        PaymentStatus::Pending => badge(Tone::Info, "In progress"),
        PaymentStatus::Failed => badge(Tone::Bad, "Failed"),
    }
}

/// With `whose`, each row names its customer.
pub fn list_table(charges: &[Charge], whose: Option<&Directory>) -> Markup {
    let rows = html! {
        @for charge in charges {
            tr {
                (when(charge.created_at))
                td.main { a href=(path(charge.id)) { (kind(charge)) } span.note { (description(charge)) } }
                @if let Some(whose) = whose {
                    td.wordy { @if let Some(it) = whose.get(&charge.customer_id) { (customers::link(it)) } }
                }
                td { (status(charge)) }
                td.num.key { (amount(charge)) }
            }
        }
    };
    match whose {
        Some(_) => table("Charges", &["Time", "Charge", "Customer", "Status", ">Amount"], rows),
        None => table("Latest charges", &["Time", "Charge", "Status", ">Amount"], rows),
    }
}

async fn list(visit: Visit, query: Form) -> PageResult {
    let (show, of) = (query.text("show").filter(|it| *it == "unpaid"), query.text("customer"));
    let mut screen = visit.screen("Charges");
    let filter = if let Some(id) = of {
        let customer = customer::find(&visit, id).await?.account.customer.clone();
        screen = screen.under(customers::name(&customer), &customers::path(customer.id));
        ChargeFilter::Of(customer.id)
    } else {
        let all = ("All".into(), PATH.into(), show.is_none());
        let unpaid = ("Unpaid".into(), format!("{PATH}?show=unpaid"), show.is_some());
        screen = screen.actions(switch("Which charges", [all, unpaid]));
        if show.is_some() { ChargeFilter::Unpaid } else { ChargeFilter::All }
    };
    let before = ChargeId::parse(query.typed("before")).map(|id| id.0);
    let page = lists::charges(visit.tenant(), filter, Window { limit: PAGE_SIZE, before }).await?;
    let named = page.items.iter().map(|charge| charge.customer_id.0).collect();
    let whose = lists::directory(visit.tenant(), named).await?;
    let from = |before| with_query(PATH, &[("show", show), ("customer", of), ("before", before)]);
    let last = page.items.last().filter(|_| page.has_more).map(|it| it.id.to_string());
    Ok(screen.render(html! {
        div.card {
            @if !page.items.is_empty() {
                (list_table(&page.items, Some(&whose)))
            } @else if show.is_some() {
                (empty("Nothing is unpaid", "Charges that were declined and not paid since are listed here."))
            } @else {
                (empty("No charges yet", html! {
                    "The first comes when somebody pays at a " a href="/dashboard/links" { "checkout link" } "."
                }))
            }
            (pager(before.map(|_| from(None)), last.as_deref().map(|id| from(Some(id)))))
        }
    }))
}

async fn show(visit: Visit, Id(id): Id) -> PageResult {
    let charge = charges::get(visit.tenant(), &id).await?;
    let left = charge.currency.digits(charge.refundable());
    let state = Values::default().put("amount", left).check("revoke", true).state();
    page(&visit, &charge, &state).await
}

async fn page(visit: &Visit, charge: &Charge, state: &FormState) -> PageResult {
    let whose = lists::directory(visit.tenant(), vec![charge.customer_id.0]).await?;
    let money = |amount| words::money(amount, charge.currency);
    let lines = html! {
        dl.pairs {
            @for line in &charge.lines { (pair(&line.description, money(line.amount))) }
            div.total { dt { "Total" } dd { (money(charge.amount)) } }
            @if charge.refunded.is_positive() { (pair("Refunded", money(-charge.refunded))) }
        }
    };
    let facts = html! {
        dl.facts {
            @if let Some(it) = whose.get(&charge.customer_id) { (pair("Customer", customers::link(it))) }
            (pair("Created", words::moment(charge.created_at)))
            @if let Some(time) = charge.paid_at { (pair("Paid", words::moment(time))) }
            @if let Some(paid) = &charge.paid {
                (pair("Card", words::card(&paid.card)))
            }
            @if let Some(time) = charge.disputed_at { (pair("Disputed", words::moment(time))) }
            @if let Some(dispute) = &charge.dispute {
                (pair("Dispute", format!("{}, over {}", words::label(dispute.status.as_str()), money(dispute.amount))))
            }
            (pair("Attempts", charge.attempts))
            @if let Some(code) = &charge.failure_code { (pair("Last answer", words::label(code))) }
            @if let Some(time) = charge.next_attempt_at { (pair("Next attempt", words::moment(time))) }
            (pair("Id", copyable(&charge.id.to_string())))
        }
    };
    let screen = visit.screen(format!("{} of {}", kind(charge), amount(charge)));
    Ok(screen.under("Charges", PATH).lead(status(charge)).status(state.status()).render(html! {
        div.split {
            div.stack { (card("Lines", html! {}, lines)) (refunds(charge)) (actions(visit, charge, state)) }
            (card("Details", html! {}, facts))
        }
    }))
}

fn refunds(charge: &Charge) -> Markup {
    let describe = |refund: &Refund| {
        let status = match refund.status {
            PaymentStatus::Pending => badge(Tone::Info, "Pending"),
            PaymentStatus::Succeeded => badge(Tone::Good, "Refunded"),
            PaymentStatus::Failed => badge(Tone::Bad, "Failed"),
        };
        let reason =
            refund.reason.as_ref().map(|reason| format!(" · {reason}")).unwrap_or_default();
        let revokes = if refund.revoke { " · takes back what was bought" } else { "" };
        let when = format!("{}{reason}{revokes}", words::moment(refund.created_at));
        pair(&when, html! { (status) " " (words::money(refund.amount, charge.currency)) })
    };
    html! {
        @if !charge.refunds.is_empty() {
            (card("Refunds", html! {}, html! { dl.pairs { @for refund in &charge.refunds { (describe(refund)) } } }))
        }
    }
}

/// What can still be done with the charge.
fn actions(visit: &Visit, charge: &Charge, state: &FormState) -> Markup {
    if charge.status == PaymentStatus::Succeeded && charge.refundable().is_positive() {
        let hint = format!("In {}.", charge.currency);
        let fields = html! {
            div.fields {
                (state.input(field("amount", "Amount").number().required().hint(&hint)))
                (state.input(field("reason", "Reason")))
            }
            (state.checkbox("revoke", "on", "Take back what it bought"))
            p.hint { "The same share of any unspent credit is taken back. Refunding a plan's charge in full also ends that plan now, with all its credit, even if a later period is paid for." }
        };
        let form = state.form(visit, fields, "Refund", None);
        let question = "Send this money back? A refund cannot be undone.";
        return card("New refund", html! {}, html! { div data-confirm=(question) { (form) } });
    }
    html! {
        (state.summary())
        @if charge.is_overdue() && charge.purpose.retry_policy() == RetryPolicy::Debt {
            (card("Give up on it", html! {}, html! {
                p.muted { "Voiding stops the retries, and writes off the usage that this charge covers." }
                (visit.form_asking(&format!("{}/void", path(charge.id)), "Void this charge?", html! { button.danger { "Void charge" } }))
            }))
        }
    }
}

async fn refund(Id(id): Id, posted: Posted) -> PageResult {
    let charge = charges::get(posted.visit.tenant(), &id).await?;
    let result = async {
        let mut reader = Reader::new(&posted.form);
        let typed = reader.required("amount");
        let amount = reader.amount_in(&typed, Unit::Money(charge.currency)).unwrap_or_default();
        let reason = reader.text(&reader.optional("reason"), MAX_NAME_LENGTH);
        reader.finish()?;
        let request = RefundRequest {
            amount: Some(amount),
            reason: reason.as_deref(),
            revoke: posted.form.is_checked("revoke"),
        };
        charges::make_refund(posted.tenant(), &id, request).await?;
        let text = format!("A refund of {} is on its way.", words::money(amount, charge.currency));
        service::Result::Ok(Done::new(path(charge.id), text))
    };
    match posted.conclude(result.await).await? {
        Ok(response) => Ok(response),
        Err(state) => page(&posted.visit, &charge, &state).await,
    }
}

async fn void(Id(id): Id, posted: Posted) -> PageResult {
    let back = path(charges::get(posted.visit.tenant(), &id).await?.id);
    let voided = charges::void(posted.tenant(), &id).await;
    posted.conclude_at(&back, voided.map(|_| Done::new(&back, "The charge was voided."))).await
}
