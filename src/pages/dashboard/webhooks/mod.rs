//! Webhook endpoints.

mod deliveries;

use axum::Router;
use axum::response::Response;
use axum::routing::{get, post};
use maud::{Markup, html};

use super::form_state::{FormState, Values, field};
use super::posted::{Done, Posted};
use super::reader::Reader;
use super::visit::{Id, Visit};
use crate::domain::refusal::Refusal;
use crate::domain::webhook::{Format, MAX_WEBHOOKS, Webhook, WebhookEdit};
use crate::domain::word::Word;
use crate::limits::MAX_URL_LENGTH;
use crate::pages::kit::parts::{empty, table};
use crate::pages::kit::{Form, PageResult, words};
use crate::service::webhooks::{self, Issued};
use crate::service::{self, App};

const PATH: &str = "/dashboard/webhooks";

pub fn routes() -> Router<App> {
    Router::new()
        .route(PATH, get(list))
        .route("/dashboard/webhooks/new", get(new).post(create))
        .route("/dashboard/webhooks/{id}/edit", get(edit).post(update))
        .route("/dashboard/webhooks/{id}/secret", post(rotate))
        .route("/dashboard/webhooks/{id}/delete", post(delete))
        .merge(deliveries::routes())
}

fn path(webhook: &Webhook) -> String {
    format!("{PATH}/{}", webhook.id)
}

fn dialect(format: Format) -> &'static str {
    match format {
        Format::Lava => "Lava",
        Format::Solvapay => "SolvaPay",
    }
}

/// Each format has its own checkboxes, and only those of the chosen one count.
fn events_field(format: Format) -> &'static str {
    match format {
        Format::Lava => "lava_events",
        Format::Solvapay => "solvapay_events",
    }
}

async fn list(visit: Visit) -> PageResult {
    let endpoints = webhooks::live(visit.tenant()).await?;
    let rows = html! {
        @for it in &endpoints {
            tr {
                td.main { a href=(path(it)) { (it.name) } span.note { (it.url) } }
                td { (dialect(it.format)) }
                td.nowrap { @if it.events.is_empty() { "All" } @else { (words::counted(it.events.len(), "event", "events")) } }
                td.num data-label="Created" { (words::short_date(it.created_at)) }
            }
        }
    };
    let create = html! {
        @if endpoints.len() < MAX_WEBHOOKS { a.button.primary href="/dashboard/webhooks/new" { "New endpoint" } }
    };
    let lead = format!("Up to {MAX_WEBHOOKS} addresses that hear of what happens.");
    Ok(visit.screen("Webhooks").lead(lead).actions(create).render(html! {
        div.card {
            @if endpoints.is_empty() {
                (empty("No endpoints yet", "Add one, and your server is told of renewals, declines and low credit."))
            } @else {
                (table("Endpoints", &["Endpoint", "Format", "Events", ">Created"], rows))
            }
        }
    }))
}

async fn new(visit: Visit) -> Response {
    editor(&visit, None, &FormState::default())
}

async fn edit(visit: Visit, Id(id): Id) -> PageResult {
    let webhook = webhooks::get(visit.tenant(), &id).await?;
    let mut values = Values::default();
    values.put("name", &webhook.name).put("url", &webhook.url).put("format", webhook.format);
    for event in &webhook.events {
        values.put(events_field(webhook.format), event);
    }
    Ok(editor(&visit, Some(&webhook), &values.state()))
}

fn read(form: &Form) -> Result<WebhookEdit, Refusal> {
    let mut reader = Reader::new(form);
    let (name, url) = (reader.name(), reader.required("url"));
    let url = reader.text(&url, MAX_URL_LENGTH);
    let format = reader.word("format").unwrap_or(Format::Lava);
    let events = form.all(events_field(format)).into_iter().map(String::from).collect();
    reader.finish()?;
    Ok(WebhookEdit { name: Some(name), url, format: Some(format), events: Some(events) })
}

fn show_secret(Issued { webhook, secret }: Issued) -> Done {
    let text = "Deliveries are signed with this secret. Copy it now: it is not shown again.";
    Done::new(path(&webhook), text).showing(secret)
}

async fn create(posted: Posted) -> PageResult {
    let result =
        async { webhooks::create(posted.tenant(), &read(&posted.form)?).await.map(show_secret) };
    Ok(posted.conclude(result.await).await?.unwrap_or_else(|it| editor(&posted.visit, None, &it)))
}

async fn update(Id(id): Id, posted: Posted) -> PageResult {
    let webhook = webhooks::get(posted.visit.tenant(), &id).await?;
    let result = async {
        webhooks::update(posted.tenant(), &id, &read(&posted.form)?).await?;
        service::Result::Ok(Done::new(path(&webhook), "The endpoint was saved."))
    };
    let concluded = posted.conclude(result.await).await?;
    Ok(concluded.unwrap_or_else(|state| editor(&posted.visit, Some(&webhook), &state)))
}

async fn rotate(Id(id): Id, posted: Posted) -> PageResult {
    let rotated = webhooks::rotate_secret(posted.tenant(), &id).await;
    posted.conclude_at(PATH, rotated.map(show_secret)).await
}

async fn delete(Id(id): Id, posted: Posted) -> PageResult {
    let deleted = webhooks::delete(posted.tenant(), &id).await;
    posted.conclude_at(PATH, deleted.map(|_| Done::new(PATH, "The endpoint was deleted."))).await
}

fn editor(visit: &Visit, webhook: Option<&Webhook>, state: &FormState) -> Response {
    let fields = html! {
        div.card.webhook {
            div.fields.two {
                (state.input(field("name", "Name").required()))
                (state.choice(field("format", "Format").hint("Whose event names, bodies and signature it gets."), dialect))
            }
            (state.input(field("url", "URL").of_type("url").required()))
            @for format in Format::ALL {
                fieldset class=(format.as_str()) {
                    legend { "Events, or all if none is picked" }
                    div.checks {
                        @for name in format.event_names() { (state.checkbox(events_field(*format), name, name)) }
                    }
                }
            }
        }
    };
    let (title, submit, parent, back) = match webhook {
        Some(webhook) => ("Edit endpoint", "Save", webhook.name.as_str(), path(webhook)),
        None => ("New endpoint", "Add endpoint", "Webhooks", PATH.into()),
    };
    let actions = webhook.map(|_| dangers(visit, &back)).unwrap_or_default();
    let screen = visit.screen(title).under(parent, &back).actions(actions).status(state.status());
    screen.render(state.form(visit, fields, submit, Some(&back)))
}

fn dangers(visit: &Visit, path: &str) -> Markup {
    let rotate = "Make a new signing secret? The old one stops being used at once.";
    let delete = "Delete this endpoint? It will get no more deliveries.";
    html! {
        (visit.form_asking(&format!("{path}/secret"), rotate, html! { button { "New secret" } }))
        (visit.form_asking(&format!("{path}/delete"), delete, html! { button.danger { "Delete" } }))
    }
}
