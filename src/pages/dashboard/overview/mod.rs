//! The first page: revenue, payments, usage and credit. Money is shown one currency at a time.

mod doubtful;
mod start;
mod usage;

use std::collections::BTreeMap;

use axum::Router;
use axum::http::HeaderValue;
use axum::http::header::REFRESH;
use axum::routing::get;
use chrono::{Duration, NaiveDate};
use maud::{Markup, html};

use super::layout::{card, switch, with_query};
use super::visit::Visit;
use crate::domain::calendar::Time;
use crate::domain::currency::Currency;
use crate::domain::money::Amount;
use crate::pages::kit::chart::{Chart, Series};
use crate::pages::kit::parts::{Tone, empty, notice, stat};
use crate::pages::kit::{Form, PageResult, words};
use crate::service::dashboard::overview::{self, Figures, MAX_DAYS, Overview, Recurring};
use crate::service::{App, Error, doubtful_calls};

const RANGES: [u32; 3] = [7, 30, MAX_DAYS];
/// Figures older than this are replaced as soon as there are new ones, without being asked.
const TOO_OLD: Duration = Duration::minutes(10);
/// Beyond so many, the smallest plans share a row.
const MAX_RANKED: usize = 7;

pub fn routes() -> Router<App> {
    Router::new().route("/dashboard", get(show))
}

async fn show(visit: Visit, query: Form) -> PageResult {
    let days = RANGES.into_iter().find(|it| it.to_string() == query.typed("days")).unwrap_or(30);
    let overview = match overview::read(visit.tenant(), days).await {
        // Signing in leads here, so the page must still lead to the others.
        Err(Error::Internal(error)) => {
            tracing::error!(%error, "the overview cannot be added up");
            let words = "The figures cannot be added up. A record may be damaged: the server's \
                         operator can find it with basalt verify.";
            return Ok(visit.screen("Overview").render(notice(Tone::Bad, words)));
        }
        result => result?,
    };
    let (figures, kept, reloads) = match overview {
        Overview::Exact(figures) => (Some(figures), None, false),
        Overview::Kept { figures, age, is_stale } => {
            (Some(figures), Some(is_stale), is_stale && age > TOO_OLD)
        }
        Overview::Awaited => (None, None, true),
    };
    let doubtful = doubtful::notice(&doubtful_calls::recent(visit.tenant()).await?);
    let screen = visit.screen("Overview");
    let mut response = match &figures {
        None => screen.render(html! {
            (doubtful)
            div.card { (empty("Your figures are being added up", "This page reloads until they are ready.")) }
        }),
        Some(figures) => {
            let view = View::new(&visit, figures, days, Currency::parse(query.typed("currency")));
            screen.lead(view.lead(kept)).actions(view.switches()).render(html! { (doubtful) (view.body()) })
        }
    };
    if reloads {
        response.headers_mut().insert(REFRESH, HeaderValue::from_static("3"));
    }
    Ok(response)
}

struct View<'a> {
    visit: &'a Visit,
    figures: &'a Figures,
    /// The midnight of each day in the range.
    days: Vec<Time>,
    recurring: Vec<Recurring>,
    /// Those that the merchant takes, dollars first.
    currencies: Vec<Currency>,
    currency: Currency,
}

/// What was paid or declined over the range, in one currency.
#[derive(Default)]
struct PaymentTotals {
    by_day: BTreeMap<NaiveDate, Amount>,
    count: i64,
    total: Amount,
    refunded: Amount,
}

impl<'a> View<'a> {
    fn new(visit: &'a Visit, figures: &'a Figures, days: u32, wanted: Option<Currency>) -> Self {
        let first = overview::start_of_range(figures.as_of, days);
        let recurring = overview::recurring(figures, visit.catalog());
        let mut currencies: Vec<Currency> = (recurring.iter().map(|it| it.currency))
            .chain(figures.payments.iter().map(|it| it.currency))
            .chain(figures.past_due.iter().map(|it| it.currency))
            .chain(wanted)
            .collect();
        currencies.sort_by_key(|it| (*it != Currency::USD, it.code()));
        currencies.dedup();
        let currency = wanted.or(currencies.first().copied()).unwrap_or(Currency::USD);
        let days = (0..days).map(|day| first + Duration::days(day.into())).collect();
        Self { visit, figures, days, recurring, currencies, currency }
    }

    fn covers(&self, day: NaiveDate) -> bool {
        (self.days[0].date_naive()..=self.figures.as_of.date_naive()).contains(&day)
    }

    fn labels(&self) -> Vec<String> {
        self.days.iter().copied().map(words::day).collect()
    }

    fn series(&self, name: &str, by_day: &BTreeMap<NaiveDate, Amount>) -> Series {
        let value = |day: &Time| by_day.get(&day.date_naive()).copied().unwrap_or_default();
        Series { name: name.into(), values: self.days.iter().map(value).collect() }
    }

    fn path(&self, days: usize, currency: Currency) -> String {
        let currency = (self.currencies.len() > 1).then_some(currency.code());
        with_query("/dashboard", &[("days", Some(&days.to_string())), ("currency", currency)])
    }

    /// `kept` is there if the worker counted the figures, and says whether it is counting again.
    fn lead(&self, kept: Option<bool>) -> Markup {
        let as_of = self.figures.as_of;
        html! {
            p {
                (words::day(self.days[0])) " to " (words::short_date(as_of)) " · "
                (count("customers", self.figures.customers, "customer", "customers"))
                @if let Some(is_stale) = kept {
                    " · As of " (words::moment(as_of))
                    @if is_stale { "; " a href=(self.path(self.days.len(), self.currency)) { "reload" } " for newer figures" }
                }
            }
        }
    }

    fn switches(&self) -> Markup {
        let days = self.days.len();
        let currency = |it: &Currency| (it.to_string(), self.path(days, *it), *it == self.currency);
        let range = |it: usize| (format!("{it} days"), self.path(it, self.currency), it == days);
        html! {
            @if self.currencies.len() > 1 { (switch("Currency", self.currencies.iter().map(currency))) }
            (switch("Range", RANGES.map(|it| range(it as usize))))
        }
    }

    fn totals(&self, is_paid: bool) -> PaymentTotals {
        let mut totals = PaymentTotals::default();
        for it in &self.figures.payments {
            if it.is_paid == is_paid && it.currency == self.currency && self.covers(it.day) {
                totals.by_day.insert(it.day, it.amount);
                totals.count += it.count;
                totals.total += it.amount;
                totals.refunded += it.refunded;
            }
        }
        totals
    }

    fn money(&self, name: &str, amount: Amount) -> Markup {
        figure(name, amount, words::money(amount, self.currency))
    }

    fn body(&self) -> Markup {
        let (paid, failed) = (self.totals(true), self.totals(false));
        let plans: Vec<_> =
            self.recurring.iter().filter(|it| it.currency == self.currency).collect();
        let balances = self.figures.balances;
        html! {
            (start::checklist(self.visit, self.figures))
            (self.past_due())
            div.tiles {
                div.card { (stat(
                    "Recurring revenue",
                    self.money("recurring", plans.iter().map(|it| it.monthly).sum()),
                    html! { "a month, from " (count("subscriptions", plans.iter().map(|it| it.count).sum(), "subscription", "subscriptions")) },
                )) }
                div.card { (stat("Collected", self.money("collected", paid.total), html! {
                    (count("paid", paid.count, "payment", "payments")) ", " (self.money("refunded", paid.refunded)) " refunded"
                })) }
                div.card { (stat("Failed", self.money("failed", failed.total), html! {
                    (count("declined", failed.count, "charge", "charges")) " not paid"
                })) }
                div.card { (stat("Credit outstanding", dollars("credit", balances.credit() + balances.wallet), "for customers to spend")) }
            }
            div.split {
                (self.payments(&paid, &failed))
                (self.by_plan(&plans))
                (usage::metered(self))
                (usage::of_products(self))
                (self.credit())
            }
        }
    }

    fn past_due(&self) -> Markup {
        html! {
            @for it in &self.figures.past_due {
                (notice(Tone::Warn, html! {
                    (figure(&format!("past-due-{}", it.currency), it.amount, words::money(it.amount, it.currency)))
                    " is past due, on " (words::counted(it.count, "charge", "charges")) " still being retried. "
                    a href="/dashboard/charges?show=unpaid" { "See unpaid charges" }
                }))
            }
        }
    }

    fn payments(&self, paid: &PaymentTotals, failed: &PaymentTotals) -> Markup {
        let format = |amount| words::money(amount, self.currency);
        let content = if paid.count + failed.count == 0 {
            empty("No payments in this range", "They appear here once a customer checks out.")
        } else {
            let series =
                vec![self.series("Collected", &paid.by_day), self.series("Failed", &failed.by_day)];
            Chart { title: "Payments by day", labels: self.labels(), series, format: &format }
                .bars()
        };
        card("Payments", html! { a.small href="/dashboard/charges" { "All charges" } }, content)
    }

    fn by_plan(&self, plans: &[&Recurring]) -> Markup {
        let shown = if plans.len() > MAX_RANKED { MAX_RANKED - 1 } else { plans.len() };
        let row = |name: &str, plans: &[&Recurring]| {
            let monthly: Amount = plans.iter().map(|it| it.monthly).sum();
            let count: i64 = plans.iter().map(|it| it.count).sum();
            let label = html! { (name) " " span.muted { "× " (words::number(count)) } };
            (label, monthly, html! { (words::money(monthly, self.currency)) })
        };
        let mut rows: Vec<_> = plans[..shown].iter().map(|it| row(&it.plan, &[*it])).collect();
        rows.extend((shown < plans.len()).then(|| row("Other plans", &plans[shown..])));
        let content = match rows.is_empty() {
            true => empty("No paying subscribers", "Send a customer a checkout link."),
            false => ranking(&rows),
        };
        card("Recurring revenue by plan", html! {}, content)
    }

    fn credit(&self) -> Markup {
        let balances = self.figures.balances;
        let rows = [
            ("Included in plans", "cycle", balances.cycle),
            ("Bought in bundles", "bundle", balances.bundle),
            ("In wallets", "wallet", balances.wallet),
        ];
        let rows = rows.map(|(label, name, it)| (html! { (label) }, it, dollars(name, it)));
        let content = html! {
            (ranking(&rows))
            hr;
            div.row.between.small {
                span.muted { "Usage owed, not yet paid" }
                span.strong { (dollars("owed", balances.owed)) }
            }
        };
        card("Credit outstanding", html! {}, content)
    }
}

/// A figure as people read it, with its exact value for programs.
fn figure(name: &str, exact: impl ToString, text: String) -> Markup {
    html! { data data-figure=(name) value=(exact.to_string()) { (text) } }
}

fn dollars(name: &str, amount: Amount) -> Markup {
    figure(name, amount, words::dollars_roughly(amount))
}

fn count(name: &str, count: i64, singular: &str, plural: &str) -> Markup {
    figure(name, count, words::counted(count, singular, plural))
}

/// A bar for each row, in proportion to the largest. A row is a label, a size and its wording.
fn ranking(rows: &[(Markup, Amount, Markup)]) -> Markup {
    let max = rows.iter().map(|(_, size, _)| size.picos()).max().unwrap_or(0).max(1);
    html! {
        ul.ranking {
            @for (label, size, text) in rows {
                li {
                    span { (label) }
                    span.num.strong { (text) }
                    progress max="1000" value=(size.picos() * 1000 / max) aria-hidden="true" {}
                }
            }
        }
    }
}
