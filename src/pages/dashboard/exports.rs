//! Charges, the ledger and usage as CSV files, sent as they are read.

use axum::Router;
use axum::body::Body;
use axum::http::header::{
    CACHE_CONTROL, CONTENT_DISPOSITION, CONTENT_TYPE, X_CONTENT_TYPE_OPTIONS,
};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use chrono::{Datelike, Duration, NaiveDate, NaiveTime};
use futures_util::{Stream, StreamExt, TryStreamExt, stream};
use maud::html;

use super::form_state::{FormState, field};
use super::reader::Reader;
use super::spreadsheet::{Cell, lines, maybe, number, text, time};
use super::visit::{Id, Visit};
use super::{charges, customer};
use crate::domain::calendar::Time;
use crate::domain::catalog::Catalog;
use crate::domain::charge::Charge;
use crate::domain::credit::meter::TierType;
use crate::domain::ids::{ChargeId, CustomerId, EntryId, MeterId, SubscriptionId, UsageId};
use crate::domain::money::Amount;
use crate::domain::product::credits;
use crate::domain::product::usage::UsageEvent;
use crate::domain::refusal::Refusal;
use crate::pages::kit::{Form, PageError, PageResult};
use crate::service::dashboard::exports::{self, Chunk, EntryRow, Scope};
use crate::service::dashboard::lists::Directory;
use crate::service::{self, App};

const PATH: &str = "/dashboard/exports";

/// Each file's name, title and description.
const FILES: [(&str, &str, &str); 3] = [
    ("charges.csv", "Charges", "Every charge with its outcome and refunds, in its own currency."),
    ("ledger.csv", "Ledger", "Every change to a balance, with its cause."),
    ("usage.csv", "Usage", "Every metered request, then every usage event of a product."),
];

pub fn routes() -> Router<App> {
    Router::new()
        .route(PATH, get(async |visit: Visit| page(&visit, &FormState::default())))
        .route("/dashboard/exports/{file}", get(download))
}

fn page(visit: &Visit, state: &FormState) -> Response {
    let range = html! {
        div.fields.two {
            (state.input(field("from", "From").of_type("date").hint("From the beginning if blank.")))
            (state.input(field("to", "To").of_type("date").hint("This day is included. Days are in UTC.")))
        }
    };
    visit.screen("Exports").lead("CSV files with exact amounts.").status(state.status()).render(html! {
        form.card.editor {
            (state.summary())
            (range)
            hr;
            ul.list {
                @for (file, title, about) in FILES {
                    li {
                        div { p.strong { (title) } p.muted.small { (about) } }
                        button formaction={ (PATH) "/" (file) } { "Download" span.unseen { " " (title) } }
                    }
                }
            }
        }
    })
}

fn read_range(query: &Form) -> Result<std::ops::Range<Time>, Refusal> {
    let mut reader = Reader::new(query);
    let mut midnight = |name| {
        // The year has all four digits, or `03-04-05` would be a day of the year 3.
        let parse = |text: &str| {
            text.parse().ok().filter(|it: &NaiveDate| (1000..10_000).contains(&it.year()))
        };
        let day = reader.read(&reader.optional(name), "must be a date such as 2027-03-31", parse);
        day.map(|day| day.and_time(NaiveTime::MIN).and_utc())
    };
    let from = midnight("from").unwrap_or(Time::MIN_UTC);
    let until = midnight("to").map_or(Time::MAX_UTC, |last| last + Duration::days(1));
    reader.finish()?;
    if from < until {
        Ok(from..until)
    } else {
        Err(Refusal::invalid("to", "must not be before the first day"))
    }
}

async fn download(visit: Visit, Id(file): Id, query: Form) -> PageResult {
    let customer = match query.text("customer") {
        Some(id) => Some(customer::find(&visit, id).await?.account.id()),
        None => None,
    };
    let scope = match read_range(&query) {
        Ok(made) => Scope { customer, made },
        Err(refusal) => return Ok(page(&visit, &FormState::refused(query, refusal))),
    };
    let (tenant, catalog) = (visit.tenant().clone(), visit.session.setup.catalog.clone());
    let body = match file.as_str() {
        "charges.csv" => file_of(
            CHARGES,
            rows(exports::charges(tenant, scope), |it, whose| Some(charge(it, whose))),
        ),
        "ledger.csv" => file_of(
            LEDGER,
            rows(exports::entries(tenant, scope), move |it, whose| {
                Some(entry(it, whose, &catalog))
            }),
        ),
        "usage.csv" => {
            let (entries, meters) =
                (exports::entries(tenant.clone(), scope.clone()), catalog.clone());
            let requests = rows(entries, move |it, whose| request(it, whose, &meters));
            let events =
                rows(exports::usage_events(tenant, scope), |it, whose| Some(event(it, whose)));
            file_of(USAGE, requests.chain(events))
        }
        _ => return Err(PageError::not_found()),
    };
    let name = format!("attachment; filename=\"{}-{file}\"", visit.now().date_naive());
    let headers = [
        (CONTENT_TYPE, "text/csv; charset=utf-8"),
        (CONTENT_DISPOSITION, &name),
        (CACHE_CONTROL, "no-store"),
        (X_CONTENT_TYPE_OPTIONS, "nosniff"),
    ];
    Ok((headers, body).into_response())
}

fn rows<T, const N: usize>(
    chunks: impl Stream<Item = service::Result<Chunk<T>>>,
    row: impl Fn(&T, &Directory) -> Option<[Cell; N]>,
) -> impl Stream<Item = service::Result<Vec<u8>>> {
    chunks.map_ok(move |chunk| lines(chunk.rows.iter().filter_map(|it| row(it, &chunk.customers))))
}

/// A failure breaks the connection, so that a part is never taken for the whole file.
fn file_of<const N: usize>(
    headings: [&str; N],
    rows: impl Stream<Item = service::Result<Vec<u8>>> + Send + 'static,
) -> Body {
    // The rows are read after the call has left its span.
    let call = tracing::Span::current();
    let rows = rows
        .inspect_err(move |error| tracing::warn!(parent: &call, %error, "an export was cut short"));
    Body::from_stream(stream::iter([Ok(lines([headings.map(text)]))]).chain(rows))
}

/// The customer's id, the merchant's own id for them, their name and their address.
fn who(id: CustomerId, whose: &Directory) -> [Cell; 4] {
    let Some(it) = whose.get(&id) else {
        return [text(id), Cell::default(), Cell::default(), Cell::default()];
    };
    [text(id), maybe(it.reference_id.as_ref()), maybe(it.name.as_ref()), maybe(it.email.as_ref())]
}

#[rustfmt::skip]
const CHARGES: [&str; 15] = [
    "charge_id", "created_at", "customer_id", "reference_id", "name", "email", "kind", "description",
    "status", "currency", "amount", "refunded", "paid_at", "attempts", "failure_code",
];

fn charge(it: &Charge, whose: &Directory) -> [Cell; 15] {
    let [id, own_id, name, email] = who(it.customer_id, whose);
    [
        text(it.id),
        time(it.created_at),
        id,
        own_id,
        name,
        email,
        text(it.kind),
        text(charges::description(it)),
        text(it.status),
        text(it.currency),
        number(it.currency.digits(it.amount)),
        number(it.currency.digits(it.refunded)),
        it.paid_at.map(time).unwrap_or_default(),
        number(it.attempts),
        maybe(it.failure_code.as_ref()),
    ]
}

#[rustfmt::skip]
const LEDGER: [&str; 17] = [
    "entry_id", "created_at", "customer_id", "reference_id", "name", "email", "subscription_id", "kind",
    "cycle", "bundle", "owed", "wallet", "charge_id", "request_id", "meter", "usage_id", "reason",
];

fn slug(entry: &EntryRow, catalog: &Catalog) -> Cell {
    let slug = |id| catalog.meters().get(&id).map_or_else(|| text(id), |it| text(&it.slug));
    entry.meter_id.map(MeterId).map(slug).unwrap_or_default()
}

fn entry(it: &EntryRow, whose: &Directory, catalog: &Catalog) -> [Cell; 17] {
    let [id, own_id, name, email] = who(it.customer_id, whose);
    let [cycle, bundle, owed, wallet] =
        [it.cycle, it.bundle, it.owed, it.wallet].map(|change| number(Amount::from(change)));
    [
        text(EntryId(it.id)),
        time(it.created_at),
        id,
        own_id,
        name,
        email,
        maybe(it.subscription_id.map(SubscriptionId)),
        text(&it.kind),
        cycle,
        bundle,
        owed,
        wallet,
        maybe(it.charge_id.map(ChargeId)),
        maybe(it.request_id.as_ref()),
        slug(it, catalog),
        maybe(it.usage_id.map(UsageId)),
        maybe(it.reason.as_ref()),
    ]
}

#[rustfmt::skip]
const USAGE: [&str; 12] = [
    "id", "created_at", "customer_id", "reference_id", "name", "email", "meter", "product",
    "outcome", "quantity", "unit", "price",
];

fn request(it: &EntryRow, whose: &Directory, catalog: &Catalog) -> Option<[Cell; 12]> {
    let bill = it.bill.as_deref()?;
    let [id, own_id, name, email] = who(it.customer_id, whose);
    let unit = match bill.tier_type {
        TierType::Tokens => "tokens",
        TierType::Characters => "characters",
        TierType::Minutes => "seconds",
        TierType::Requests => "requests",
    };
    Some([
        maybe(it.request_id.as_ref()),
        time(it.created_at),
        id,
        own_id,
        name,
        email,
        slug(it, catalog),
        Cell::default(),
        text("success"),
        number(bill.tier_type.quantity(&bill.measures)),
        text(unit),
        number(bill.price),
    ])
}

/// Its price is what it took from the wallet. Units billed at a period's end are in that charge.
fn event(it: &UsageEvent, whose: &Directory) -> [Cell; 12] {
    let [id, own_id, name, email] = who(it.customer_id, whose);
    [
        text(it.id),
        time(it.created_at),
        id,
        own_id,
        name,
        email,
        Cell::default(),
        maybe(it.product_id.map(|product| product.reference())),
        text(it.outcome),
        number(it.units),
        text("units"),
        number(credits::to_dollars(it.credits)),
    ]
}
