//! The customer's payments, and their receipts.

use axum::extract::Path;
use maud::{Markup, html};

use super::Portal;
use crate::domain::charge::{Charge, ChargeKind};
use crate::domain::ids::ChargeId;
use crate::domain::merchant::Mode;
use crate::domain::paging::{Page, Window};
use crate::domain::payment::PaymentStatus;
use crate::pages::kit::parts::{Tone, badge, empty, notice, table};
use crate::pages::kit::words::{self, money};
use crate::pages::kit::{Form, PageResult};
use crate::service::{charges, receipts};

const LATEST: usize = 6;
const PER_PAGE: usize = 50;

impl Portal {
    async fn charges(&self, limit: usize, before: Option<ChargeId>) -> PageResult<Page<Charge>> {
        let window = Window { limit, before: before.map(|id| id.0) };
        Ok(charges::list(&self.tenant, Some(&self.customer_key()), window).await?)
    }
}

pub async fn latest(portal: &Portal) -> PageResult<Markup> {
    let page = portal.charges(LATEST, None).await?;
    Ok(html! {
        section.card {
            div.row.between {
                h2 { "Payments" }
                @if page.has_more { a.small href={ (portal.home) "/payments" } { "See all payments" } }
            }
            (rows(portal, &page.items))
        }
    })
}

pub async fn list(portal: Portal, query: Form) -> PageResult {
    let page = portal.charges(PER_PAGE, query.text("before").and_then(ChargeId::parse)).await?;
    let content = html! {
        h1 { "Payments" }
        div.card { (rows(&portal, &page.items)) }
        @if let Some(last) = page.items.last().filter(|_| page.has_more) {
            div { a.button href={ (portal.home) "/payments?before=" (last.id) } { "Older payments" } }
        }
    };
    Ok(portal.subpage("Payments", content))
}

fn rows(portal: &Portal, charges: &[Charge]) -> Markup {
    if charges.is_empty() {
        return empty("No payments yet", "Each payment shows here, with its receipt.");
    }
    html! {
        ul.list.payments {
            @for charge in charges {
                @let day = words::short_date(charge.paid_at.unwrap_or(charge.created_at));
                li {
                    div {
                        p.strong { (subject(portal, charge)) }
                        p.muted.small {
                            (day)
                            @if charge.status == PaymentStatus::Succeeded {
                                " · "
                                a href={ (portal.home) "/receipts/" (charge.id) } {
                                    "Receipt" span.unseen { " for " (subject(portal, charge)) ", " (day) }
                                }
                            }
                        }
                    }
                    div.sum { span.num.strong { (money(charge.amount, charge.currency)) } (status(charge)) }
                }
            }
        }
    }
}

fn product_name<'a>(portal: &'a Portal, charge: &Charge) -> Option<&'a str> {
    let products = &portal.snapshot.setup.catalog.products;
    let id = charge.item().map(|item| item.product_id).filter(|id| products.contains(*id))?;
    Some(products.get(id).product.name.as_str())
}

fn subject(portal: &Portal, charge: &Charge) -> String {
    let line = charge.lines.first().map_or("Payment", |line| &line.description);
    let what = match product_name(portal, charge) {
        Some(product) => format!("{product}: {line}"),
        None => line.to_owned(),
    };
    match charge.kind {
        ChargeKind::Renewal => format!("{what}, renewal"),
        ChargeKind::Upgrade => format!("{what}, change of plan"),
        ChargeKind::AutoTopUp => format!("{what}, auto top-up"),
        _ => what,
    }
}

fn status(charge: &Charge) -> Markup {
    match charge.status {
        PaymentStatus::Succeeded if charge.refunded >= charge.amount => {
            badge(Tone::Plain, "Refunded")
        }
        PaymentStatus::Succeeded if charge.refunded.is_positive() => {
            badge(Tone::Plain, "Partly refunded")
        }
        PaymentStatus::Succeeded => badge(Tone::Good, "Paid"),
        PaymentStatus::Pending if charge.is_overdue() => badge(Tone::Bad, "Past due"),
        PaymentStatus::Pending => badge(Tone::Info, "Under way"),
        PaymentStatus::Failed => badge(Tone::Plain, "Not charged"),
    }
}

pub async fn receipt(portal: Portal, Path((_, id)): Path<(String, String)>) -> PageResult {
    let charge = receipts::get(&portal.tenant, portal.session.customer_id, &id).await?;
    let (merchant, customer) = (&portal.snapshot.setup.merchant, &portal.snapshot.account.customer);
    let payer: Vec<&str> =
        [&customer.name, &customer.email].into_iter().flatten().map(String::as_str).collect();
    let facts = [
        ("Receipt number", charge.id.to_string()),
        ("Paid on", words::moment(charge.paid_at.unwrap_or(charge.created_at))),
        ("Paid by", if payer.is_empty() { customer.reference.clone() } else { payer.join(", ") }),
        ("Card", charge.paid.as_ref().map(|paid| words::card(&paid.card)).unwrap_or_default()),
        ("Product", product_name(&portal, &charge).unwrap_or_default().to_owned()),
    ];
    let content = html! {
        article.card.receipt {
            div.row.between {
                div.stack.tight { h1 { "Receipt" } p.muted { "from " (merchant.name) } }
                (status(&charge))
            }
            @if merchant.mode == Mode::Sandbox { (notice(Tone::Warn, "This was a test. No real money moved.")) }
            dl.facts { @for (name, fact) in facts.iter().filter(|fact| !fact.1.is_empty()) { div { dt { (name) } dd { (fact) } } } }
            (lines(&charge))
        }
        div.no-print { button type="button" data-print { "Print or save as PDF" } }
    };
    Ok(portal.subpage(&format!("Receipt {}", charge.id), content))
}

fn lines(charge: &Charge) -> Markup {
    let row = |name: &str, amount, is_total: bool| {
        html! {
            tr.strong[is_total] { td { (name) } td.num { (money(amount, charge.currency)) } }
        }
    };
    table(
        "What was paid for",
        &["Description", ">Amount"],
        html! {
            @for line in &charge.lines { (row(&line.description, line.amount, false)) }
            (row(&format!("Total paid ({})", charge.currency), charge.amount, true))
            @if charge.refunded.is_positive() {
                (row("Refunded", -charge.refunded, false))
                (row("Paid after refunds", charge.amount - charge.refunded, true))
            }
        },
    )
}
