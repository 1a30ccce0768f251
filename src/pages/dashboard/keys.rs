//! Secret keys.

use axum::Router;
use axum::routing::{get, post};
use maud::html;

use super::form_state::{FormState, field};
use super::layout::card;
use super::posted::{Done, Posted};
use super::reader::Reader;
use super::visit::{Id, Visit};
use crate::pages::kit::parts::{Tone, badge, table};
use crate::pages::kit::{PageResult, words};
use crate::service::{self, App, keys};

const PATH: &str = "/dashboard/keys";

pub fn routes() -> Router<App> {
    Router::new()
        .route(PATH, get(list).post(create))
        .route("/dashboard/keys/{id}/revoke", post(revoke))
}

async fn list(visit: Visit) -> PageResult {
    page(&visit, &FormState::default()).await
}

async fn page(visit: &Visit, state: &FormState) -> PageResult {
    let keys = keys::live(visit.tenant()).await?;
    let rows = html! {
        @for key in &keys {
            @let is_own = key.id == visit.session.key;
            @let question = if is_own { "Revoke this key? You signed in with it, and will be signed out." } else { "Revoke this key? Whatever uses it stops working at once." };
            tr {
                td.main { span.strong { (key.name) } " " @if is_own { (badge(Tone::Info, "This sign-in")) } }
                td.nowrap { code { "aks_…" (key.hint) } }
                td.nowrap { (words::short_date(key.created_at)) }
                td.num.key {
                    @if keys.len() > 1 {
                        (visit.form_asking(&format!("{PATH}/{}/revoke", key.id), question, html! { button.small.danger { "Revoke" } }))
                    }
                }
            }
        }
    };
    let name = state.input(field("name", "Name").required().hint("Say where it will be used."));
    let lead = "A key can do all that this dashboard can. Keep it on your servers.";
    Ok(visit.screen("Keys").lead(lead).status(state.status()).render(html! {
        div.card { (table("Secret keys", &["Name", "Key", "Created", "_Actions"], rows)) }
        (card("New key", html! {}, state.form(visit, name, "Create key", None)))
    }))
}

async fn create(posted: Posted) -> PageResult {
    let result = async {
        let mut reader = Reader::new(&posted.form);
        let name = reader.name();
        reader.finish()?;
        let issued = keys::create(posted.tenant(), &name).await?;
        let done = Done::new(PATH, "Copy the key now. It is not shown again.");
        service::Result::Ok(done.showing(issued.secret))
    };
    match posted.conclude(result.await).await? {
        Ok(response) => Ok(response),
        Err(state) => page(&posted.visit, &state).await,
    }
}

async fn revoke(Id(id): Id, posted: Posted) -> PageResult {
    let revoked = keys::revoke(posted.tenant(), &id).await;
    posted.conclude_at(PATH, revoked.map(|_| Done::new(PATH, "The key was revoked."))).await
}
