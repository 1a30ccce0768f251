//! Transactions, charges, the ledger and usage as CSV files, sent as they are read.

mod columns;

use std::ops::Range;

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

use self::columns::{CHARGES, LEDGER, TRANSACTIONS, USAGE};
use super::customer;
use super::form_state::{FormState, field};
use super::reader::Reader;
use super::spreadsheet::{Cell, lines, text};
use super::visit::{Id, Visit};
use crate::domain::calendar::Time;
use crate::domain::refusal::Refusal;
use crate::pages::kit::{Form, PageError, PageResult};
use crate::service::dashboard::exports::{self, Chunk, Scope};
use crate::service::dashboard::lists::Directory;
use crate::service::{self, App};

/// Without it, Excel does not read a file as UTF-8.
const BYTE_ORDER_MARK: &str = "\u{feff}";

const PATH: &str = "/dashboard/exports";

/// Each file's name, title and description.
const FILES: [(&str, &str, &str); 4] = [
    (
        "transactions.csv",
        "Transactions",
        "Every payment, refund, lost dispute and reversal, dated when the money moved.",
    ),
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
            input type="hidden" name="bom" value="1";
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

fn read_range(query: &Form) -> Result<Range<Time>, Refusal> {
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
    let name = file_name(&file, &scope.made, visit.now());
    let (tenant, catalog) = (visit.tenant().clone(), visit.session.setup.catalog.clone());
    let start = if matches!(query.typed("bom"), "1" | "true") { BYTE_ORDER_MARK } else { "" };
    let body = match file.as_str() {
        "transactions.csv" => {
            let chunks = exports::transactions(tenant, scope);
            file_of(
                start,
                TRANSACTIONS,
                chunks.map_ok(|it| lines(it.iter().map(columns::transaction))),
            )
        }
        "charges.csv" => {
            let chunks = exports::charges(tenant, scope);
            file_of(start, CHARGES, rows(chunks, |it, whose| Some(columns::charge(it, whose))))
        }
        "ledger.csv" => {
            let chunks = exports::entries(tenant, scope);
            let rows = rows(chunks, move |it, whose| Some(columns::entry(it, whose, &catalog)));
            file_of(start, LEDGER, rows)
        }
        "usage.csv" => {
            let entries = exports::entries(tenant.clone(), scope.clone());
            let requests = rows(entries, move |it, whose| columns::request(it, whose, &catalog));
            let events = exports::priced_events(tenant, scope);
            let events = rows(events, |it, whose| Some(columns::event(it, whose)));
            file_of(start, USAGE, requests.chain(events))
        }
        _ => return Err(PageError::not_found()),
    };
    let disposition = format!("attachment; filename=\"{name}\"");
    let headers = [
        (CONTENT_TYPE, "text/csv; charset=utf-8"),
        (CONTENT_DISPOSITION, &disposition),
        (CACHE_CONTROL, "no-store"),
        (X_CONTENT_TYPE_OPTIONS, "nosniff"),
    ];
    Ok((headers, body).into_response())
}

/// Such as `2027-03-01-to-2027-03-31-usage.csv`. An open range is from `start`, or to today.
fn file_name(file: &str, range: &Range<Time>, now: Time) -> String {
    let (start, end) = (range.start, range.end);
    let first =
        if start == Time::MIN_UTC { "start".into() } else { start.date_naive().to_string() };
    let last = if end == Time::MAX_UTC { now.max(start) } else { end - Duration::days(1) };
    format!("{first}-to-{}-{file}", last.date_naive())
}

fn rows<T, const N: usize>(
    chunks: impl Stream<Item = service::Result<Chunk<T>>>,
    row: impl Fn(&T, &Directory) -> Option<[Cell; N]>,
) -> impl Stream<Item = service::Result<Vec<u8>>> {
    chunks.map_ok(move |chunk| lines(chunk.rows.iter().filter_map(|it| row(it, &chunk.customers))))
}

/// A failure breaks the connection, so that a part is never taken for the whole file.
fn file_of<const N: usize>(
    start: &str,
    headings: [&str; N],
    rows: impl Stream<Item = service::Result<Vec<u8>>> + Send + 'static,
) -> Body {
    // The rows are read after the call has left its span.
    let call = tracing::Span::current();
    let rows = rows
        .inspect_err(move |error| tracing::warn!(parent: &call, %error, "an export was cut short"));
    let head = [start.as_bytes(), &lines([headings.map(text)])].concat();
    Body::from_stream(stream::iter([Ok(head)]).chain(rows))
}
