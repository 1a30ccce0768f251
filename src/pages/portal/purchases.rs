//! Purchases of products' plans, and the wallet of credits.

use maud::{Markup, html};

use super::Portal;
use crate::domain::money::Amount;
use crate::domain::product::listing::Listing;
use crate::domain::product::purchase::{Purchase, PurchaseDetails, PurchaseStatus};
use crate::domain::product::recharge::RechargeSettings;
use crate::pages::checkout::product::{auto_recharge, in_credits, price, units};
use crate::pages::kit::numbers::input_value;
use crate::pages::kit::parts::{Tone, badge, field, gauge, notice, stat};
use crate::pages::kit::words::{self, date, dollars_roughly};

pub fn card(portal: &Portal, details: &PurchaseDetails) -> Markup {
    let purchase = &details.purchase;
    let (figure, per) = price(&purchase.offer);
    let (tone, status) = match purchase.status {
        PurchaseStatus::PastDue => (Tone::Bad, "Past due"),
        PurchaseStatus::Suspended => (Tone::Warn, "Paused"),
        _ if purchase.cancellation.is_some() => (Tone::Warn, "Ending"),
        PurchaseStatus::Trialing => (Tone::Info, "Trial"),
        _ => (Tone::Good, "Active"),
    };
    html! {
        section.card {
            div.stack.tight {
                div.row.between {
                    h2 { (details.product_name) ": " (purchase.offer.title()) }
                    (badge(tone, status))
                }
                p.muted.row { span { (figure) " " (per) } @if let Some(next) = next_date(purchase) { span { (next) } } }
            }
            (warning(purchase))
            (allowance(details))
            @if !purchase.terms().is_one_time() { (actions(portal, purchase)) }
        }
    }
}

fn next_date(purchase: &Purchase) -> Option<String> {
    let is_changing = purchase.cancellation.is_some() || purchase.pending_change.is_some();
    if is_changing || purchase.status == PurchaseStatus::PastDue {
        return None;
    }
    let verb = if purchase.is_in_trial() { "Trial ends" } else { "Renews" };
    let renews = purchase.renews_at().map(|time| format!("{verb} on {}", date(time)));
    renews.or_else(|| Some(format!("Ends on {}", date(purchase.ends_at()?))))
}

fn warning(purchase: &Purchase) -> Markup {
    let is_cut_short = purchase.offer.fee.is_positive()
        && purchase.span.is_some_and(|span| !span.is_trial && span.until < span.cycle.end());
    html! {
        @if purchase.status == PurchaseStatus::Suspended {
            (notice(Tone::Warn, "Your trial ended with no card to charge. Add one to go on."))
        } @else if let Some(cancellation) = &purchase.cancellation {
            (notice(Tone::Warn, html! {
                "Your plan ends on " (date(cancellation.effective_at)) "."
                @if is_cut_short { " If you resume it, the rest of this period's fee is charged." }
            }))
        } @else if let (Some(next), Some(time)) = (&purchase.pending_change, purchase.changes_at()) {
            @let (figure, per) = price(next);
            (notice(Tone::Info, html! {
                "On " (date(time)) " you switch to " (next.title())
                @if next.title() != figure { " (" (format!("{figure} {per}").trim()) ")" } "."
                @if purchase.renews_at() < Some(time) { " Your present plan is charged up to that day, when its notice ends." }
                @if is_cut_short { " If you keep your present plan, the rest of this period's fee is charged." }
            }))
        }
    }
}

fn allowance(details: &PurchaseDetails) -> Markup {
    let PurchaseDetails { purchase, tally, .. } = details;
    let included = purchase.allowance().included.filter(|included| *included > 0);
    let excess = purchase.excess(tally.units);
    html! {
        @if let (Some(included), Some(left)) = (included, purchase.included_left(tally)) {
            (stat("Included units left", words::number(left), format!("{} used of {}", words::number(tally.used()), words::number(included))))
            (gauge("Included units left", left.into(), included.into()))
        } @else if tally.used() > 0 {
            (stat("Units used", words::number(tally.used()), ""))
        }
        @if excess.units > 0 {
            dl.pairs { div {
                dt { (units(excess.units)) " to be charged at the end of this period" }
                dd { (dollars_roughly(excess.cost)) }
            } }
        }
    }
}

fn actions(portal: &Portal, purchase: &Purchase) -> Markup {
    let listing = portal.snapshot.setup.catalog.products.get(purchase.product_id());
    let can_change = listing
        .on_offer(portal.snapshot.now)
        .any(|plan| plan.id != purchase.offer.item.plan_id || plan.terms.pricing_tiers.len() > 1);
    let resume =
        |label| portal.form("resume", &purchase.reference, html! { button.primary { (label) } });
    html! {
        div.row.actions {
            @if purchase.status == PurchaseStatus::Suspended {
                (portal.form("card", "", html! { button.primary { "Add a card and go on" } }))
            } @else if purchase.cancellation.is_some() {
                (resume("Resume plan"))
            } @else if purchase.pending_change.is_some() {
                (resume("Keep this plan"))
            }
            @if can_change { (portal.form("product", &listing.product.reference, html! { button { "Change plan" } })) }
            @if purchase.cancellation.is_none() {
                a.button.quiet href={ (portal.home) "/cancel?id=" (purchase.reference) } { "Cancel plan" }
            }
        }
    }
}

/// Shown to a customer who has credits, or a plan that spends them.
pub fn wallet(portal: &Portal) -> Markup {
    let account = &portal.snapshot.account;
    let (balance, recharge) = (account.balances.wallet, account.buyer.auto_recharge);
    let spends = account.running_purchases().any(|it| it.terms().wallet_rate().is_some());
    let settings = recharge.map(|recharge| recharge.settings);
    html! {
        @if spends || balance.is_positive() || recharge.is_some() {
            section.card {
                div.row.between {
                    h2 { "Prepaid balance" }
                    (portal.form("credits", "", html! { button.small { "Add credits" } }))
                }
                div { p.figure { (dollars_roughly(balance)) } p.muted.small { (in_credits(balance)) } }
                hr;
                div.stack.tight { h3 { "Auto top-up" } p.muted.small { (auto_recharge(settings)) } }
                @if let Some(recharge) = recharge.filter(|it| it.settings.enabled) {
                    (portal.why_top_up_waits(recharge.resting))
                }
                details { summary { "Change auto top-up" } (portal.form("auto_recharge", "", recharge_fields(settings))) }
            }
        }
    }
}

fn recharge_fields(settings: Option<RechargeSettings>) -> Markup {
    let suggested = RechargeSettings {
        enabled: false,
        threshold: Amount::whole(1),
        amount: Amount::whole(10),
        monthly_limit: None,
    };
    let RechargeSettings { enabled, threshold, amount, monthly_limit } =
        settings.unwrap_or(suggested);
    let input = |name, value: Option<Amount>| html! { input name=(name) value=[value.map(input_value)] inputmode="decimal"; };
    html! {
        div.stack {
            label.check { input type="checkbox" name="enabled" checked[enabled]; "Top up automatically" }
            (field("When the balance falls to ($)", "", input("threshold", Some(threshold))))
            (field("Amount to add ($)", "", input("amount", Some(amount))))
            (field("Monthly limit ($)", "Leave it empty for no limit.", input("monthly_limit", monthly_limit)))
            div { button { "Save auto top-up" } }
        }
    }
}

/// Products on sale of which the customer has no plan that renews.
pub fn others(portal: &Portal) -> Markup {
    let snapshot = &portal.snapshot;
    let is_new = |listing: &Listing| {
        let mut running = snapshot.account.running_purchases();
        running.all(|it| it.product_id() != listing.product.id || it.terms().is_one_time())
            && listing.on_offer(snapshot.now).next().is_some()
    };
    let listings: Vec<_> = snapshot.setup.catalog.products.live().filter(|it| is_new(it)).collect();
    html! {
        @if !listings.is_empty() {
            section.card {
                h2 { "Also available" }
                ul.list {
                    @for product in listings.iter().map(|listing| &listing.product) {
                        li {
                            p.strong { (product.name) }
                            (portal.form("product", &product.reference, html! {
                                button.small.nowrap aria-label={ "See plans for " (product.name) } { "See plans" }
                            }))
                        }
                    }
                }
            }
        }
    }
}
