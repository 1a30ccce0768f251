//! Exchanging a secret key for a cookie, and giving that up.

use axum::Router;
use axum::extract::State;
use axum::http::{HeaderMap, StatusCode};
use axum::response::Response;
use axum::routing::{get, post};
use maud::html;

use super::posted::{Posted, require_same_site};
use super::{cookies, layout};
use crate::pages::kit::parts::{Tone, brand, field, notice};
use crate::pages::kit::{Form, Page, PageResult, refusal_of, see_other, sentence};
use crate::service::dashboard::sessions::{self, LIFETIME};
use crate::service::{App, Error};

const PATH: &str = "/dashboard/sign-in";

pub fn routes() -> Router<App> {
    Router::new()
        .route(PATH, get(async |form: Form| page(&form, None)).post(sign_in))
        .route("/dashboard/sign-out", post(sign_out))
}

/// `wanted` is the page to come back to.
pub fn redirect(wanted: Option<&str>) -> Response {
    see_other(&layout::with_query(PATH, &[("next", wanted.filter(|it| *it != "/dashboard"))]))
}

async fn sign_in(State(app): State<App>, headers: HeaderMap, form: Form) -> PageResult {
    require_same_site(&headers, &app)?;
    let secret = match sessions::sign_in(&app, form.typed("key")).await {
        Ok(secret) => secret,
        Err(Error::Unauthenticated) => {
            let why = "That secret key is not valid. It may have been revoked, or cut short.";
            return Ok(page(&form, Some((StatusCode::UNAUTHORIZED, why.into()))));
        }
        Err(error) => {
            return Ok(page(&form, Some((StatusCode::FORBIDDEN, sentence(&refusal_of(error)?)))));
        }
    };
    let is_ours = |path: &&str| {
        path.starts_with("/dashboard") && path.bytes().all(|byte| byte.is_ascii_graphic())
    };
    let next = see_other(form.text("next").filter(is_ours).unwrap_or("/dashboard"));
    Ok(cookies::set(next, &app, cookies::SESSION, &secret, LIFETIME.num_seconds()))
}

async fn sign_out(posted: Posted) -> PageResult {
    posted.visit.session.sign_out().await?;
    Ok(cookies::clear(see_other(PATH), &posted.tenant().app, cookies::SESSION))
}

fn page(form: &Form, failure: Option<(StatusCode, String)>) -> Response {
    let status = failure.as_ref().map_or(StatusCode::OK, |(status, _)| *status);
    let key = html! {
        input type="password" name="key" required autofocus autocomplete="current-password" placeholder="aks_…";
    };
    Page::new("Sign in · basalt").status(status).render(html! {
        main.centered {
            form.card method="post" action=(PATH) {
                (brand("basalt"))
                h1 { "Sign in to your dashboard" }
                @if let Some((_, why)) = &failure { (notice(Tone::Bad, why)) }
                input type="hidden" name="next" value=(form.typed("next"));
                (field("Secret key", "", key))
                button.primary.wide { "Sign in" }
                p.muted.small {
                    "basalt prints a key when it first starts, and the operator can issue another. "
                    "To look around a sandbox with three months of history, run " code.nowrap { "basalt demo" } "."
                }
            }
        }
    })
}
