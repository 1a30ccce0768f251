//! A customer's ledger, with the cause of each entry and the credit that it left.

use maud::{Markup, html};

use super::layout::{PAGE_SIZE, card, pager, when, with_query};
use super::visit::Visit;
use super::{charges, customers};
use crate::domain::catalog::Catalog;
use crate::domain::credit::meter::TierType;
use crate::domain::credit::request::Request;
use crate::domain::ledger::{Balances, Cause, Entry, EntryKind};
use crate::domain::money::Amount;
use crate::domain::paging::Window;
use crate::domain::product::usage::UsageEvent;
use crate::pages::kit::parts::{empty, table};
use crate::pages::kit::{Form, PageResult, words};
use crate::service::Snapshot;
use crate::service::dashboard::activity::{self, Statement};

fn spendable(balances: &Balances) -> Amount {
    balances.credit() + balances.wallet
}

/// The link to an older page carries the credit at that point, so no page adds up all before it.
pub async fn section(visit: &Visit, snapshot: &Snapshot, query: &Form) -> PageResult<Markup> {
    let place = query.typed("before").parse::<i64>().ok().zip(query.typed("left").parse().ok());
    let window = Window { limit: PAGE_SIZE, before: place.map(|(sequence, _)| sequence) };
    let statement = activity::statement(visit.tenant(), snapshot, window).await?;
    let entries = &statement.entries.items;
    if entries.is_empty() {
        let advice = "Every change to a balance will be listed here, with its cause.";
        return Ok(card("Ledger", html! {}, empty("No entries yet", advice)));
    }
    let mut left = place.map_or(spendable(&snapshot.account.balances), |(_, left)| left);
    let mut rows = Vec::new();
    for entry in entries {
        rows.push(row(entry, left, &statement, &snapshot.setup.catalog));
        left -= spendable(&entry.change);
    }
    let id = snapshot.account.id();
    let path = customers::path(id);
    let older = entries.last().filter(|_| statement.entries.has_more).map(|last| {
        let (before, left) = (last.sequence.to_string(), left.to_string());
        with_query(&path, &[("before", Some(&before)), ("left", Some(&left))]) + "#ledger"
    });
    let headings = ["Time", "Entry", "Cause", ">Change", ">Credit after"];
    let content = html! {
        (table("Ledger entries", &headings, html! { @for row in rows { (row) } }))
        (pager(place.map(|_| format!("{path}#ledger")), older))
    };
    let export = html! { a.small href={ "/dashboard/exports/ledger.csv?bom=1&customer=" (id.to_string()) } { "Export CSV" } };
    Ok(html! { div #ledger { (card("Ledger", export, content)) } })
}

fn row(entry: &Entry, left: Amount, statement: &Statement, catalog: &Catalog) -> Markup {
    let Balances { cycle, bundle, owed, wallet } = entry.change;
    let changes = [("cycle", cycle), ("bundle", bundle), ("owed", owed), ("wallet", wallet)];
    html! {
        tr {
            (when(entry.created_at))
            td.nowrap { (kind(entry.kind)) }
            td.main { (cause(entry, statement, catalog)) }
            td.num.key {
                @for (balance, change) in changes.into_iter().filter(|it| !it.1.is_zero()) {
                    div {
                        span.gain[change.is_positive() && balance != "owed"] {
                            @if change.is_positive() { "+" } (words::dollars(change))
                        }
                        " " span.balance { (balance) }
                    }
                }
                @if entry.change == Balances::default() { span.muted { "None" } }
            }
            td.num data-label="Left" { (words::dollars(left)) }
        }
    }
}

fn kind(kind: EntryKind) -> &'static str {
    match kind {
        EntryKind::Grant => "Credit granted",
        EntryKind::Bundle => "Credit bought",
        EntryKind::Usage => "Usage",
        EntryKind::Expiry => "Credit expired",
        EntryKind::Payment => "Payment",
        EntryKind::Withheld => "Credit withheld",
        EntryKind::Released => "Credit released",
        EntryKind::Adjustment => "Adjustment",
        EntryKind::WriteOff => "Written off",
    }
}

fn cause(entry: &Entry, statement: &Statement, catalog: &Catalog) -> Markup {
    match &entry.cause {
        Cause::Reason(words) => html! { (words) },
        Cause::Request(it) => request(it, catalog),
        Cause::Usage(id) => match statement.usage.get(id) {
            Some(event) => usage(event, catalog),
            None => html! { code { (id.to_string()) } },
        },
        Cause::Charge(id) => html! {
            @let charge = statement.charges.get(id);
            a href=(charges::path(*id)) {
                (charge.map_or_else(|| id.to_string(), |it| format!("{} of {}", charges::kind(it), charges::amount(it))))
            }
            @if let Some(charge) = charge { span.note { (charges::description(charge)) } }
        },
    }
}

fn request(request: &Request, catalog: &Catalog) -> Markup {
    let bill = &request.bill;
    let (one, many) = match bill.tier_type {
        TierType::Tokens => ("token", "tokens"),
        TierType::Characters => ("character", "characters"),
        TierType::Minutes => ("second", "seconds"),
        TierType::Requests => ("request", "requests"),
    };
    html! {
        @if let Some(meter) = catalog.meters().get(&request.meter_id) { (meter.name) ": " }
        (words::counted(bill.tier_type.quantity(&bill.measures), one, many))
        @if let Some(cost) = bill.cost { ", at a cost of " (words::dollars(cost)) }
        @if bill.drawn.unbilled.is_positive() { ", " (words::dollars(bill.drawn.unbilled)) " unbilled" }
        span.note { code { (request.request_id) } }
    }
}

fn usage(event: &UsageEvent, catalog: &Catalog) -> Markup {
    html! {
        @if let Some(id) = event.product_id { (catalog.products.get(id).product.name) ": " }
        (words::counted(event.units, "unit", "units")) " for " (words::counted(event.credits, "credit", "credits"))
        span.note { code { (event.given_key().map_or_else(|| event.id.to_string(), String::from)) } }
    }
}
