//! What was sent to an endpoint, how it answered, and sending it again.

use axum::Router;
use axum::routing::{get, post};
use maud::{Markup, html};

use super::{PATH, dialect, path};
use crate::domain::paging::Window;
use crate::domain::webhook::{Attempt, Delivery, DeliveryStatus};
use crate::domain::word::Word;
use crate::pages::dashboard::customers;
use crate::pages::dashboard::layout::{
    PAGE_SIZE, card, copyable, pager, pair, switch, when, with_query,
};
use crate::pages::dashboard::posted::{Done, Posted};
use crate::pages::dashboard::visit::{Id, Visit};
use crate::pages::kit::parts::{Tone, badge, empty, table};
use crate::pages::kit::{Form, PageResult, words};
use crate::service::{App, webhooks};

pub fn routes() -> Router<App> {
    Router::new()
        .route("/dashboard/webhooks/{id}", get(list))
        .route("/dashboard/webhooks/{id}/replay", post(replay_undelivered))
        .route("/dashboard/webhooks/{id}/deliveries/{event}", get(show).post(replay))
}

fn delivery_path(delivery: &Delivery) -> String {
    format!("{PATH}/{}/deliveries/{}", delivery.webhook_id, delivery.event_id)
}

fn status(delivery: &Delivery) -> Markup {
    match delivery.status {
        DeliveryStatus::Delivered => badge(Tone::Good, "Delivered"),
        DeliveryStatus::Pending => badge(Tone::Warn, "Pending"),
        DeliveryStatus::Failed => badge(Tone::Bad, "Failed"),
    }
}

fn answer(attempt: &Attempt) -> String {
    let status = attempt.status_code.map(|code| format!("HTTP {code}"));
    status.or_else(|| attempt.error.as_deref().map(words::capitalised)).unwrap_or_default()
}

async fn list(visit: Visit, Id(id): Id, query: Form) -> PageResult {
    let webhook = webhooks::get(visit.tenant(), &id).await?;
    let wanted = DeliveryStatus::from_word(query.typed("status"));
    let window = Window { limit: PAGE_SIZE, before: query.typed("before").parse().ok() };
    let page = webhooks::deliveries(visit.tenant(), &id, wanted, window).await?;

    let here = path(&webhook);
    let view = |status: Option<DeliveryStatus>, before: Option<&str>| {
        with_query(&here, &[("status", status.map(Word::as_str)), ("before", before)])
    };
    let views = [None].into_iter().chain(DeliveryStatus::ALL.iter().copied().map(Some));
    let views = views
        .map(|it| (words::label(it.map_or("all", Word::as_str)), view(it, None), it == wanted));
    let last = page.items.last().filter(|_| page.has_more).map(|it| it.position.to_string());
    let rows = html! {
        @for it in &page.items {
            tr {
                (when(it.created_at))
                td.main { a href=(delivery_path(it)) { (it.event) } }
                td { (status(it)) }
                td.wordy { (it.attempts.last().map(answer).unwrap_or_default()) }
                td.num.key { (visit.form(&delivery_path(it), html! { button.small { "Replay" } })) }
            }
        }
    };
    let content = html! {
        @if page.items.is_empty() {
            (empty("No deliveries here", "They appear as things happen. Creating a customer sends one."))
        } @else {
            (table("Events sent", &["Time", "Event", "Status", "Last answer", "_Actions"], rows))
        }
        (pager(window.before.map(|_| view(wanted, None)), last.map(|it| view(wanted, Some(&it)))))
    };
    let actions = html! {
        (visit.form(&format!("{here}/replay"), html! { button { "Replay undelivered" } }))
        a.button href={ (here) "/edit" } { "Edit" }
    };
    let lead = html! { (badge(Tone::Plain, dialect(webhook.format))) span { (webhook.url) } };
    let screen = visit.screen(&webhook.name).under("Webhooks", PATH).lead(lead).actions(actions);
    Ok(screen.render(card("Deliveries", switch("Which deliveries", views), content)))
}

async fn show(visit: Visit, Id((id, event)): Id<(String, String)>) -> PageResult {
    let webhook = webhooks::get(visit.tenant(), &id).await?;
    let delivery = webhooks::delivery(visit.tenant(), &id, &event).await?;
    let rows = html! {
        @for attempt in delivery.attempts.iter().rev() {
            tr {
                (when(attempt.attempted_at))
                td.main { (answer(attempt)) @if let Some(body) = &attempt.response { span.note { code { (body) } } } }
                td.num { (words::number(attempt.duration_ms)) " ms" }
            }
        }
    };
    let attempts = match delivery.attempts.is_empty() {
        true => empty("Not tried yet", "Reload in a moment."),
        false => table("Each attempt", &["Time", "Answer", ">Took"], rows),
    };
    let facts = html! {
        dl.facts {
            (pair("Created", words::moment(delivery.created_at)))
            @if let Some(time) = delivery.next_attempt_at { (pair("Next attempt", words::moment(time))) }
            @if let Some(id) = delivery.customer_id {
                (pair("Customer", html! { a href=(customers::path(id)) { code { (id.to_string()) } } }))
            }
            (pair("Event", copyable(&delivery.event_id.to_string())))
        }
    };
    let replay = visit.form(&visit.path, html! { button.primary { "Replay" } });
    let screen = visit.screen(delivery.event).under(&webhook.name, &path(&webhook));
    Ok(screen.lead(status(&delivery)).actions(replay).render(html! {
        div.split { (card("Attempts", html! {}, attempts)) (card("Details", html! {}, facts)) }
    }))
}

async fn replay(Id((id, event)): Id<(String, String)>, posted: Posted) -> PageResult {
    let back = path(&webhooks::get(posted.visit.tenant(), &id).await?);
    let replayed = webhooks::replay(posted.tenant(), &id, &event).await;
    let done = replayed.map(|it| Done::new(&back, format!("{} is being sent again.", it.event)));
    posted.conclude_at(&back, done).await
}

async fn replay_undelivered(Id(id): Id, posted: Posted) -> PageResult {
    let back = path(&webhooks::get(posted.visit.tenant(), &id).await?);
    let done = webhooks::replay_undelivered(posted.tenant(), &id).await.map(|count| {
        Done::new(
            &back,
            format!("{} being sent again.", words::counted(count, "event is", "events are")),
        )
    });
    posted.conclude_at(&back, done).await
}
