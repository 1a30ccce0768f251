//! A subscription to a credit plan: how it stands, its bundles, and auto top-up.

use maud::{Markup, html};

use super::Portal;
use crate::domain::credit::plan::{Bundle, Rollover};
use crate::domain::credit::subscription::{PendingChange, SubscriptionDetails};
use crate::pages::checkout::credit::{auto_top_up, price};
use crate::pages::kit::numbers::input_value;
use crate::pages::kit::parts::{Tone, badge, field, gauge, notice, stat};
use crate::pages::kit::words::{date, dollars, dollars_roughly};

pub fn plan(portal: &Portal, details: &SubscriptionDetails) -> Markup {
    let SubscriptionDetails { subscription, plan, .. } = details;
    let (id, end) = (subscription.id.to_string(), date(subscription.cycle.end()));
    let (figure, per) = price(plan);
    let is_ending = subscription.pending_change == Some(PendingChange::Cancellation);
    let resume = |label| portal.form("resume", &id, html! { button.primary { (label) } });
    html! {
        section.card {
            div.stack.tight {
                div.row.between {
                    h2 { (plan.name) }
                    @if details.past_due { (badge(Tone::Bad, "Past due")) }
                    @else if is_ending { (badge(Tone::Warn, "Ending")) }
                    @else { (badge(Tone::Good, "Active")) }
                }
                p.muted.row {
                    span { (figure) " " (per) }
                    @if subscription.pending_change.is_none() && !details.past_due { span { "Renews on " (end) } }
                }
            }
            @if is_ending {
                (notice(Tone::Warn, format!("Your plan ends on {end}, and its credit with it.")))
            } @else if let Some(next) = &details.downgrade_to {
                @let (figure, per) = price(next);
                (notice(Tone::Info, format!("On {end} you switch to {} ({}).", next.name, format!("{figure} {per}").trim())))
            }
            (balances(details))
            div.row.actions {
                @if is_ending { (resume("Resume plan")) }
                @else if details.downgrade_to.is_some() { (resume("Keep this plan")) }
                @if portal.plans_on_offer().any(|other| other.id != plan.id) {
                    a.button href={ (portal.home) "/plans" } { "Change plan" }
                }
                @if !is_ending { a.button.quiet href={ (portal.home) "/cancel?id=" (id) } { "Cancel plan" } }
            }
        }
    }
}

fn balances(details: &SubscriptionDetails) -> Markup {
    let SubscriptionDetails { subscription, plan, credits, owed, .. } = details;
    let fate = |rollover| match rollover {
        Rollover::Full if subscription.pending_change != Some(PendingChange::Cancellation) => {
            "carries over".to_owned()
        }
        _ => format!("expires on {}", date(subscription.cycle.end())),
    };
    let parts = [
        ("Included credit", credits.cycle, fate(plan.rollover_type)),
        ("Bought credit", credits.bundle, fate(plan.bundle_rollover_type)),
        ("Reserved", credits.held, "for work in progress".into()),
        ("Usage beyond your credit", *owed, "not yet paid".into()),
    ];
    let whole = subscription.last_grant.max(credits.cycle) + credits.bundle;
    html! {
        (stat("Credit left", dollars_roughly(credits.total()), ""))
        (gauge("Credit left", credits.total().picos(), whole.picos()))
        dl.pairs {
            @for (name, amount, remark) in parts.iter().filter(|part| part.1.is_positive()) {
                div { dt { span.part { (name) } " " span.small { (remark) } } dd { (dollars_roughly(*amount)) } }
            }
        }
    }
}

pub fn bundles(portal: &Portal, details: &SubscriptionDetails) -> Markup {
    let bundles: Vec<&Bundle> = portal.snapshot.setup.catalog.bundles_of(details.plan.id).collect();
    html! {
        @if !bundles.is_empty() {
            section.card {
                h2 { "Buy more credit" }
                ul.list {
                    @for bundle in &bundles {
                        li {
                            div { p.strong { (bundle.name) } p.muted.small { (offer(bundle)) } }
                            (portal.form("bundle", &bundle.id.to_string(), html! {
                                button.small aria-label={ "Buy " (bundle.name) } { "Buy" }
                            }))
                        }
                    }
                }
                hr;
                (top_up_settings(portal, details, &bundles))
            }
        }
    }
}

fn offer(bundle: &Bundle) -> String {
    format!("{} of credit for {}", dollars(bundle.credit_amount), dollars(bundle.cost))
}

fn top_up_settings(portal: &Portal, details: &SubscriptionDetails, bundles: &[&Bundle]) -> Markup {
    let subscription = &details.subscription;
    let chosen = subscription.auto_top_up_bundle(&portal.snapshot.setup.catalog);
    let threshold = subscription.auto_top_up_threshold;
    let fields = html! {
        div.stack {
            (field("Buy automatically", "", html! {
                select name="bundle" {
                    option value="" { "Nothing (off)" }
                    @for bundle in bundles {
                        option value=(bundle.id) selected[chosen == Some(*bundle)] { (offer(bundle)) }
                    }
                }
            }))
            (field("When credit falls to ($)", "", html! { input name="threshold" value=(input_value(threshold)) inputmode="decimal"; }))
            div { button { "Save auto top-up" } }
        }
    };
    html! {
        div.stack.tight {
            h3 { "Auto top-up" }
            p.muted.small { (auto_top_up(chosen, threshold)) }
        }
        @if chosen.is_some() { (portal.why_top_up_waits(subscription.auto_top_up_resting)) }
        details { summary { "Change auto top-up" } (portal.form("auto_top_up", &subscription.id.to_string(), fields)) }
    }
}

impl Portal {
    pub(super) fn why_top_up_waits(&self, is_resting: bool) -> Markup {
        html! {
            @if !self.snapshot.account.has_card() {
                (notice(Tone::Warn, "It buys nothing until you add a card."))
            } @else if is_resting {
                (notice(Tone::Warn, "The last top-up was declined. It is paused until your next billing period or a new card."))
            }
        }
    }
}
