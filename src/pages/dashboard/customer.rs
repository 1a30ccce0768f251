//! One customer: their balances, and why those are what they are.

use axum::Router;
use axum::routing::{get, post};
use chrono::Duration;
use maud::{Markup, html};

use super::layout::{card, copyable, pair};
use super::posted::{Done, Posted};
use super::visit::{Id, Visit};
use super::{charges, customers, ledger, subscriptions};
use crate::domain::account::Account;
use crate::domain::calendar::Time;
use crate::domain::customer::{Customer, CustomerStatus};
use crate::domain::ids::CustomerId;
use crate::domain::paging::Window;
use crate::domain::product::credits;
use crate::pages::kit::chart::{Chart, Series};
use crate::pages::kit::parts::{Tone, empty, notice, stat};
use crate::pages::kit::{Form, PageError, PageResult, words};
use crate::service::dashboard::activity::{self, Course};
use crate::service::dashboard::lists::{self, ChargeFilter};
use crate::service::{self, App, Snapshot, portal};

const LATEST_CHARGES: usize = 5;

pub fn routes() -> Router<App> {
    Router::new()
        .route("/dashboard/customers/{id}", get(show))
        .route("/dashboard/customers/{id}/portal", post(open_portal))
}

/// A customer by their `con_` id. A deleted one's history can still be read.
pub async fn find(visit: &Visit, id: &str) -> PageResult<Snapshot> {
    let id = CustomerId::parse(id).ok_or_else(PageError::not_found)?;
    let snapshot = service::customers::snapshot(visit.tenant(), id).await?;
    match snapshot.account.customer.status {
        CustomerStatus::Provisional => Err(PageError::not_found()),
        _ => Ok(snapshot),
    }
}

async fn show(visit: Visit, Id(id): Id, query: Form) -> PageResult {
    let (tenant, snapshot) = (visit.tenant(), find(&visit, &id).await?);
    let (account, customer) = (&snapshot.account, &snapshot.account.customer);
    let course = activity::course(tenant, &snapshot).await?;
    let filter = ChargeFilter::Of(customer.id);
    let latest = lists::charges(tenant, filter, Window::newest(LATEST_CHARGES)).await?;
    let ledger = ledger::section(&visit, &snapshot, &query).await?;

    let path = customers::path(customer.id);
    let lead = html! {
        (customers::subscription_details(&snapshot))
        span { "Customer since " (words::short_date(customer.created_at)) }
    };
    let actions = html! {
        @if !customer.is_deleted() {
            a.button href={ "/dashboard/links?customer=" (id) } { "Checkout link" }
            (visit.form(&format!("{path}/portal"), html! { button { "Portal link" } }))
            a.button.primary href={ (path) "/adjust" } { "Adjust balance" }
        }
    };
    let all_charges = html! {
        @if latest.has_more { a.small href={ "/dashboard/charges?customer=" (id) } { "All charges" } }
    };
    let listed = match latest.items.is_empty() {
        true => empty("No charges yet", "A checkout link lets them subscribe or save a card."),
        false => charges::list_table(&latest.items, None),
    };
    let screen = visit.screen(customers::name(customer)).under("Customers", customers::PATH);
    Ok(screen.lead(lead).actions(actions).render(html! {
        (past_due(account))
        (balances(account, snapshot.now))
        div.split {
            div.stack { (chart(&course, snapshot.now)) (card("Charges", all_charges, listed)) }
            div.stack { (subscriptions::cards(&visit, &snapshot)) (details(customer)) }
        }
        (ledger)
    }))
}

/// Nothing, unless a declined charge is still being retried.
fn past_due(account: &Account) -> Markup {
    let charges: Vec<_> = account.overdue_charges().collect();
    let Some(since) = charges.iter().filter_map(|it| it.first_declined_at).min() else {
        return html! {};
    };
    let next_attempt = charges.iter().filter_map(|it| it.retry_due_at()).min();
    notice(
        Tone::Warn,
        html! {
            strong { (words::sums(charges.iter().map(|it| (it.amount, it.currency)))) " is past due" }
            ", on " (words::counted(charges.len(), "charge", "charges"))
            " first declined on " (words::short_date(since)) "."
            @if let Some(time) = next_attempt { " The next attempt is on " (words::moment(time)) "." }
        },
    )
}

fn balances(account: &Account, now: Time) -> Markup {
    let balances = account.balances;
    let held = account.credits(now).held;
    let included = match held.is_zero() {
        true => "included in the plan".into(),
        false => format!("{} of all credit is held", words::dollars_roughly(held)),
    };
    let accrued = account.accrued_usage();
    let owed = match accrued.is_zero() {
        true => "usage not yet paid".into(),
        false => format!("{} is billed at the period's end", words::dollars_roughly(accrued)),
    };
    let tiles = [
        ("Cycle credit", balances.cycle, included),
        ("Bundle credit", balances.bundle, "bought on top".into()),
        ("Owed", balances.owed + accrued, owed),
        (
            "Wallet",
            balances.wallet,
            words::counted(credits::from_dollars(balances.wallet), "credit", "credits"),
        ),
    ];
    html! {
        div.tiles {
            @for (name, amount, remark) in tiles {
                @let figure = html! { data value=(amount.to_string()) title=(words::dollars(amount)) { (words::dollars_roughly(amount)) } };
                div.card { (stat(name, figure, remark)) }
            }
        }
    }
}

/// The balance at even steps from the course's start to its end. The line stops at the present.
fn chart(course: &Course, now: Time) -> Markup {
    let title = if course.is_wallet { "Wallet" } else { "Credit over this cycle" };
    let Some(&(from, first)) =
        course.points.first().filter(|_| course.points.iter().any(|it| !it.1.is_zero()))
    else {
        return card(
            title,
            html! {},
            empty("No credit to show", "A plan, a bundle or a top-up adds some."),
        );
    };
    let (step, format) = match (course.until - from).num_days() {
        ..2 => (Duration::hours(1), "%b %-d, %H:%M"),
        2..14 => (Duration::hours(6), "%b %-d, %H:%M"),
        14..100 => (Duration::days(1), "%b %-d"),
        _ => (Duration::days(7), "%b %-d"),
    };
    let steps = std::iter::successors(Some(from), |time| Some(*time + step));
    let times: Vec<Time> =
        steps.take_while(|it| *it < course.until).chain([course.until]).collect();
    let balance_at =
        |time: &Time| course.points.iter().rfind(|it| it.0 <= *time).map_or(first, |it| it.1);
    let reached = times.iter().take_while(|time| **time < now).count() + 1;
    let chart = Chart {
        title,
        labels: times.iter().map(|time| time.format(format).to_string()).collect(),
        series: vec![Series {
            name: "Credit".into(),
            values: times.iter().take(reached).map(balance_at).collect(),
        }],
        format: &words::dollars_roughly,
    };
    card(title, html! {}, chart.lines())
}

fn details(customer: &Customer) -> Markup {
    let saved = customer.card.as_ref().map(|card| {
        format!("{}, until {:02}/{}", words::card(card), card.exp_month, card.exp_year)
    });
    let edit = html! {
        @if !customer.is_deleted() { a.small href={ (customers::path(customer.id)) "/edit" } { "Edit" } }
    };
    let content = html! {
        dl.facts {
            @if let Some(email) = &customer.email { (pair("E-mail", email)) }
            @if let Some(phone) = &customer.phone { (pair("Phone", phone)) }
            (pair("Card", saved.as_deref().unwrap_or("None saved")))
            @if let Some(own) = &customer.reference_id { (pair("Your own id", copyable(own))) }
            (pair("Id", copyable(&customer.id.to_string())))
            (pair("Reference", copyable(&customer.reference)))
        }
    };
    card("Details", edit, content)
}

async fn open_portal(Id(id): Id, posted: Posted) -> PageResult {
    let back = customers::path(find(&posted.visit, &id).await?.account.id());
    let result = portal::create(posted.tenant(), &id, Duration::hours(1)).await.map(|session| {
        Done::new(&back, "This link opens the customer's portal for an hour.")
            .showing(portal::url(posted.tenant(), &session))
    });
    posted.conclude_at(&back, result).await
}
