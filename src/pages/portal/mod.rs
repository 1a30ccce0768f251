//! The customer's portal. The secret in its address opens one customer's data and nobody else's.
//!
//! It takes no card and no money itself: for those, `actions` opens a checkout that leads back here.

mod actions;
mod cancelling;
mod credit;
mod overview;
mod payments;
mod plans;
mod purchases;
mod usage;

use axum::Router;
use axum::extract::{FromRequestParts, RawPathParams};
use axum::http::StatusCode;
use axum::http::request::Parts;
use axum::response::Response;
use axum::routing::get;
use maud::{Markup, html};

use super::kit::parts::{Tone, badge, brand};
use super::kit::{Asset, Page, PageError, PageResult, asset_routes};
use crate::domain::merchant::Mode;
use crate::service::portal::{self, PortalSession};
use crate::service::{App, Snapshot, Tenant, customers};

static STYLE: Asset = Asset::new("portal.css", include_str!("portal.css"));

pub fn routes() -> Router<App> {
    Router::new()
        .route("/portal/{secret}", get(overview::show).post(actions::take))
        .route("/portal/{secret}/plans", get(plans::show))
        .route("/portal/{secret}/cancel", get(cancelling::show))
        .route("/portal/{secret}/payments", get(payments::list))
        .route("/portal/{secret}/receipts/{charge}", get(payments::receipt))
        .merge(asset_routes(&[&STYLE]))
}

/// The customer that a link opens, as they stand. Every page starts from it.
struct Portal {
    tenant: Tenant,
    session: PortalSession,
    snapshot: Snapshot,
    /// The overview's path.
    home: String,
}

impl FromRequestParts<App> for Portal {
    type Rejection = PageError;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> PageResult<Self> {
        let params = RawPathParams::from_request_parts(parts, app).await;
        let params = params.map_err(|_| PageError::not_found())?;
        let (_, secret) = params.iter().next().ok_or_else(PageError::not_found)?;
        let (tenant, session) = portal::follow(app, secret).await?;
        if session.has_expired() {
            let advice = "For your safety it works only for a short while. Go back to where you \
                          got it, and open your billing page again.";
            return Err(PageError::new(StatusCode::GONE, "This link has expired", advice));
        }
        let snapshot = customers::snapshot(&tenant, session.customer_id).await?;
        super::require_open_for_business(&snapshot.setup.merchant)?;
        if snapshot.account.customer.is_deleted() {
            return Err(PageError::not_found());
        }
        Ok(Self { tenant, session, snapshot, home: format!("/portal/{secret}") })
    }
}

impl Portal {
    /// What services know the customer by.
    fn customer_key(&self) -> String {
        self.session.customer_id.to_string()
    }

    fn page(&self, title: &str, status: StatusCode, content: Markup) -> Response {
        let (merchant, customer) = (&self.snapshot.setup.merchant, &self.snapshot.account.customer);
        Page::new(format!("{title} · {}", merchant.name)).with(&STYLE).status(status).render(
            html! {
                header.topbar {
                    div.container.row.between {
                        div.row {
                            (brand(&merchant.name))
                            @if merchant.mode == Mode::Sandbox { (badge(Tone::Warn, "Test mode")) }
                        }
                        @if let Some(who) = customer.email.as_ref().or(customer.name.as_ref()) {
                            span.muted.small { (who) }
                        }
                    }
                }
                (content)
            },
        )
    }

    /// A page under the overview.
    fn subpage(&self, title: &str, content: Markup) -> Response {
        self.page(title, StatusCode::OK, html! {
            main.container.narrow.stack {
                a.back.no-print href=(self.home) { span aria-hidden="true" { "← " } "Back to billing" }
                (content)
            }
        })
    }

    /// A form for one of `actions`, on the record `id` if it needs one.
    fn form(&self, action: &str, id: &str, content: Markup) -> Markup {
        html! {
            form method="post" action=(self.home) {
                input type="hidden" name="do" value=(action);
                @if !id.is_empty() { input type="hidden" name="id" value=(id); }
                (content)
            }
        }
    }
}
