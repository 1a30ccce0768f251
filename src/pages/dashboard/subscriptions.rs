//! What a customer is subscribed to or has bought, and ending or resuming it.

use axum::Router;
use axum::routing::post;
use maud::{Markup, html};

use super::customers;
use super::layout::{card, pair};
use super::posted::{Done, Posted};
use super::visit::{Id, Visit};
use crate::domain::credit::subscription::{PendingChange, SubscriptionDetails};
use crate::domain::product::purchase::{PurchaseDetails, PurchaseStatus};
use crate::domain::refusal::Refusal;
use crate::pages::kit::parts::{Tone, badge, empty};
use crate::pages::kit::{Form, PageResult, words};
use crate::service::products::purchases;
use crate::service::{App, Snapshot, subscriptions};

pub fn routes() -> Router<App> {
    Router::new()
        .route("/dashboard/subscriptions/{id}", post(change_subscription))
        .route("/dashboard/purchases/{id}", post(change_purchase))
}

crate::words! {
    enum Step {
        Cancel = "cancel",
        CancelNow = "cancel_now",
        Resume = "resume",
    }
}

impl Step {
    fn of(form: &Form) -> Result<Self, Refusal> {
        let step = crate::domain::word::Word::from_word(form.typed("step"));
        step.ok_or_else(|| Refusal::invalid("step", "must be cancel, cancel_now or resume"))
    }

    fn done(self, back: &str, has_ended: bool) -> Done {
        let text = match self {
            Self::Resume => "It goes on as before.",
            _ if has_ended => "It has ended.",
            _ => "The cancellation is scheduled.",
        };
        Done::new(back, text)
    }
}

async fn change_subscription(Id(id): Id, posted: Posted) -> PageResult {
    let back = customers::path(subscriptions::get(posted.visit.tenant(), &id).await?.customer.id);
    let step = Step::of(&posted.form)?;
    let changed = match step {
        Step::Resume => subscriptions::resume(posted.tenant(), &id).await,
        _ => subscriptions::cancel(posted.tenant(), &id, step == Step::CancelNow).await,
    };
    let done = changed.map(|it| step.done(&back, it.standing.subscription.ended_at.is_some()));
    posted.conclude_at(&back, done).await
}

async fn change_purchase(Id(id): Id, posted: Posted) -> PageResult {
    let back = customers::path(purchases::get(posted.visit.tenant(), &id).await?.customer.id);
    let step = Step::of(&posted.form)?;
    let changed = match step {
        Step::Resume => purchases::keep_plan(posted.tenant(), &id).await,
        _ => purchases::cancel(posted.tenant(), &id, step == Step::CancelNow, None).await,
    };
    posted.conclude_at(&back, changed.map(|it| step.done(&back, !it.purchase.is_running()))).await
}

pub fn cards(visit: &Visit, snapshot: &Snapshot) -> Markup {
    let (details, purchases) = (snapshot.subscription_details(), snapshot.purchases());
    html! {
        @if let Some(details) = &details { (subscription(visit, details)) }
        @for it in &purchases { (purchase(visit, it)) }
        @if details.is_none() && purchases.is_empty() {
            (card("Plan", html! {}, empty("Not on a plan", "Send them a checkout link.")))
        }
    }
}

fn subscription(visit: &Visit, details: &SubscriptionDetails) -> Markup {
    let SubscriptionDetails { subscription, plan, .. } = details;
    let is_ending = subscription.pending_change == Some(PendingChange::Cancellation);
    let status = match (details.past_due, is_ending) {
        (true, _) => badge(Tone::Bad, "Past due"),
        (_, true) => badge(Tone::Warn, "Ending"),
        _ => badge(Tone::Good, "Active"),
    };
    let top_up =
        subscription.auto_top_up_bundle_id.and_then(|id| visit.catalog().bundle_on_sale(id));
    let price = format!(
        "{} per {}",
        words::dollars(plan.period_amount),
        words::period(plan.billing_interval.period())
    );
    let path = format!("/dashboard/subscriptions/{}", subscription.id);
    let content = html! {
        dl.pairs {
            (pair("Price", price))
            (pair("Includes", words::dollars(plan.included_credit)))
            (pair(if is_ending { "Ends" } else { "Renews" }, words::short_date(subscription.cycle.end())))
            @if let Some(next) = &details.downgrade_to { (pair("Then moves to", &next.name)) }
            (pair("Auto top-up", top_up.map_or("Off", |bundle| &bundle.name)))
        }
        (buttons(visit, &path, subscription.pending_change.is_some(), !is_ending))
    };
    card(&plan.name, status, content)
}

fn purchase(visit: &Visit, details: &PurchaseDetails) -> Markup {
    let PurchaseDetails { purchase, tally, .. } = details;
    let status = match purchase.status {
        PurchaseStatus::PastDue => badge(Tone::Bad, "Past due"),
        PurchaseStatus::Suspended => badge(Tone::Warn, "Suspended"),
        _ if purchase.cancellation.is_some() => badge(Tone::Warn, "Ending"),
        PurchaseStatus::Trialing => badge(Tone::Info, "On trial"),
        _ => badge(Tone::Good, "Active"),
    };
    let per = purchase.terms().period().map(|period| format!(" per {}", words::period(period)));
    let price =
        words::money(purchase.offer.fee, purchase.offer.currency) + &per.unwrap_or_default();
    let path = format!("/dashboard/purchases/{}", purchase.reference);
    let is_pending = purchase.cancellation.is_some() || purchase.pending_change.is_some();
    let content = html! {
        dl.pairs {
            (pair("Plan", purchase.offer.title()))
            (pair("Price", price))
            (pair("Used", words::counted(tally.used(), "unit", "units")))
            @if let Some(time) = purchase.renews_at() { (pair("Renews", words::short_date(time))) }
            @if let Some(time) = purchase.ends_at() { (pair("Ends", words::short_date(time))) }
            @if let Some(next) = &purchase.pending_change { (pair("Then moves to", next.title())) }
        }
        (buttons(visit, &path, is_pending, purchase.span.is_some() && purchase.cancellation.is_none()))
    };
    card(&details.product_name, status, content)
}

fn buttons(visit: &Visit, path: &str, is_pending: bool, can_schedule: bool) -> Markup {
    let question = "End it now? Credit from the plan expires, and nothing is refunded.";
    html! {
        div.row {
            @if is_pending {
                (visit.form(path, html! { button.small name="step" value="resume" { "Keep this plan" } }))
            }
            @if can_schedule {
                (visit.form(path, html! { button.small name="step" value="cancel" { "Cancel at period end" } }))
            }
            (visit.form_asking(path, question, html! { button.small.danger name="step" value="cancel_now" { "Cancel now" } }))
        }
    }
}
