//! The checkout page, hosted or in a frame. The secret in its address is its only credential.
//!
//! `basket` works out what is being bought and `credit` and `product` put that in words; `form`
//! and `outcome` draw the page inside `frame`; `pay` takes what the customer sends.

mod basket;
pub(super) mod credit;
mod form;
mod frame;
mod outcome;
mod pay;
mod pickers;
pub(super) mod product;

use axum::Router;
use axum::extract::{OriginalUri, Path, State};
use axum::http::HeaderMap;
use axum::response::Response;
use axum::routing::get;

use super::kit::{Asset, Form, PageError, PageResult, asset_routes};
use crate::domain::checkout::CheckoutStatus;
use crate::domain::ids::PaymentId;
use crate::domain::refusal::Refusal;
use crate::service::checkouts::{self, Session};
use crate::service::{App, Snapshot, Tenant};
use basket::Basket;
pub(super) use pay::for_customer;

static STYLE: Asset = Asset::new("checkout.css", include_str!("checkout.css"));
static SCRIPT: Asset = Asset::new("checkout.js", include_str!("checkout.js"));

pub fn routes() -> Router<App> {
    Router::new()
        .route("/checkout/{secret}", get(show).post(submit))
        .route("/embed/checkout/{secret}", get(show).post(submit))
        .merge(asset_routes(&[&STYLE, &SCRIPT]))
}

/// A checkout and its customer as they stand, for one request.
struct Visit {
    tenant: Tenant,
    session: Session,
    buyer: Snapshot,
    embedded: bool,
}

impl Visit {
    async fn load(app: &App, secret: &str, embedded: bool) -> PageResult<Self> {
        let (tenant, id) = checkouts::follow(app, secret).ok_or_else(PageError::not_found)?;
        let session = checkouts::get(&tenant, id).await?;
        super::require_open_for_business(&session.setup.merchant)?;
        let buyer = checkouts::buyer(&tenant, &session).await?;
        Ok(Self { tenant, session, buyer, embedded })
    }

    async fn reload(&self) -> PageResult<Self> {
        Self::load(&self.tenant.app, &self.session.secret, self.embedded).await
    }

    fn path(&self) -> String {
        format!("{}/checkout/{}", if self.embedded { "/embed" } else { "" }, self.session.secret)
    }

    fn payment_in_flight(&self) -> Option<PaymentId> {
        let mut charges = self.buyer.account.open_charges();
        let own = charges.find(|charge| charge.checkout_id == Some(self.session.checkout.id))?;
        Some(own.in_flight.as_ref()?.payment_id)
    }

    /// The page for the checkout's state. `refused` is why the form that was sent did not work.
    async fn page(&self, form: &Form, refused: Option<&Refusal>) -> PageResult {
        let status = self.session.status;
        let tries_again = form.is_checked("again") && status == CheckoutStatus::Open;
        if status == CheckoutStatus::Completed {
            outcome::completed(self, form.is_checked("done")).await
        } else if self.payment_in_flight().is_some() && !tries_again {
            Ok(outcome::under_way(self))
        } else if status == CheckoutStatus::Expired {
            outcome::expired(self).await
        } else {
            let basket = Basket::fill(self, form).await?;
            Ok(match basket.dead_end() {
                Some(refusal) => outcome::unavailable(self, refusal),
                None => form::page(self, &basket, form, refused),
            })
        }
    }
}

fn is_embedded(uri: &OriginalUri) -> bool {
    uri.path().starts_with("/embed/")
}

async fn show(
    State(app): State<App>,
    Path(secret): Path<String>,
    uri: OriginalUri,
    query: Form,
) -> Response {
    let embedded = is_embedded(&uri);
    let declined = query.is_checked("declined").then(pay::declined);
    let page =
        async { Visit::load(&app, &secret, embedded).await?.page(&query, declined.as_ref()).await };
    page.await.unwrap_or_else(|error| outcome::failed(&error, embedded))
}

async fn submit(
    State(app): State<App>,
    Path(secret): Path<String>,
    uri: OriginalUri,
    headers: HeaderMap,
    form: Form,
) -> Response {
    let embedded = is_embedded(&uri);
    let by_script = headers.get("accept").is_some_and(|kind| kind == "application/json");
    let answer = async {
        let visit = Visit::load(&app, &secret, embedded).await?;
        let reply = pay::take(&visit, &form).await?;
        if by_script {
            reply.to_script(&visit).await
        } else {
            reply.to_browser(&visit, &form).await
        }
    };
    answer.await.unwrap_or_else(|error| match by_script {
        true => pay::failure_to_script(&error),
        false => outcome::failed(&error, embedded),
    })
}
