//! The pages that a customer is sent to: checkouts and their own portal.

use chrono::Duration;
use utoipa::ToSchema;
use utoipa_axum::routes;
use uuid::Uuid;

use super::error::Reply;
use super::fields::{require_dollars, required};
use super::intents::{Purpose, TopUpCents};
use super::views::customer::CustomerView;
use super::views::view;
use super::{Created, created};
use crate::api::extract::{Body, Id};
use crate::api::input::{CurrencyCode, Key, Name, WebUrl};
use crate::api::wire::Timestamp;
use crate::api::{Json, Routes};
use crate::domain::refusal::Refusal;
use crate::service::checkouts::{Links, Session};
use crate::service::products::catalog;
use crate::service::products::sales::{self, Selection};
use crate::service::{Tenant, customers, portal};

pub(super) const PORTAL_LIFETIME: Duration = Duration::minutes(15);

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(create_product_checkout))
        .routes(routes!(create_customer_session))
        .routes(routes!(get_customer_session))
}

pub(super) fn id_of(session: &Session) -> String {
    session.checkout.id.0.simple().to_string()
}

crate::input! { camel:
    #[derive(ToSchema)]
    #[schema(as = SdkCheckoutInput, rename_all = "camelCase", examples(json!({
        "customerRef": "cus_5R1JX8EK", "productRef": "prd_4H8TW1ZC",
        "returnUrl": "https://app.example.com"
    })))]
    struct CheckoutInput {
        customer_ref: Key,
        purpose: Option<Purpose>,
        /// Required unless it is a top-up.
        product_ref: Option<Key>,
        /// Without it, the customer picks from the plans on offer.
        plan_ref: Option<Key>,
        pricing_tier: Option<Name>,
        currency: Option<CurrencyCode>,
        /// For a top-up. Without it, the customer picks the amount.
        amount: Option<TopUpCents>,
        /// Where the page leads afterwards.
        return_url: Option<WebUrl>,
    }
}

view! {
    CheckoutView as SdkCheckoutSession {
        /// `/v1/checkout_sessions/{id}` takes it too.
        session_id: String,
        checkout_url: String,
        expires_at: Timestamp,
    }
}

/// Create a checkout for a plan or for credits
///
/// It fixes the plans' prices as they are now.
#[utoipa::path(post, path = "/checkout-sessions", tag = "Product checkout",
    request_body = CheckoutInput,
    responses((status = CREATED, body = CheckoutView)))]
async fn create_product_checkout(
    tenant: Tenant,
    Body(input): Body<CheckoutInput>,
) -> Created<CheckoutView> {
    let back = input.return_url.map(|url| url.0);
    let links = Links { origin_url: None, success_url: back.clone(), cancel_url: back };
    let session = if input.purpose == Some(Purpose::CreditTopUp) {
        require_dollars(input.currency)?;
        sales::sell_credits(&tenant, &input.customer_ref, input.amount.map(|it| it.0), links)
            .await?
    } else {
        let selection = Selection {
            product_ref: required(input.product_ref, "productRef")?.0,
            plan_ref: input.plan_ref.map(|key| key.0),
            pricing_tier: input.pricing_tier.map(|name| name.0),
            currency: input.currency.map(|code| code.0),
        };
        sales::sell_plans(&tenant, &input.customer_ref, &selection, links).await?
    };
    let expires_at = Timestamp(session.checkout.expires_at);
    created(CheckoutView { session_id: id_of(&session), checkout_url: session.url, expires_at })
}

crate::input! { camel:
    #[derive(ToSchema)]
    #[schema(as = SdkCustomerSessionInput, rename_all = "camelCase",
        examples(json!({"customerRef": "cus_5R1JX8EK"})))]
    struct PortalInput {
        customer_ref: Key,
        /// Checked, though the portal shows all of the customer's products.
        product_ref: Option<Key>,
    }
}

view! {
    PortalView as SdkCustomerSession {
        session_id: String,
        /// `active` or `expired`.
        status: String,
        customer_url: String,
        customer: CustomerView,
        expires_at: Timestamp,
        created_at: Timestamp,
        updated_at: Timestamp,
    }
}

async fn show(
    tenant: &Tenant,
    session: &portal::PortalSession,
) -> crate::service::Result<PortalView> {
    Ok(PortalView {
        session_id: session.id.simple().to_string(),
        status: if session.has_expired() { "expired" } else { "active" }.into(),
        customer_url: portal::url(tenant, session),
        customer: (&customers::snapshot(tenant, session.customer_id).await?).into(),
        expires_at: Timestamp(session.expires_at),
        created_at: Timestamp(session.created_at),
        updated_at: Timestamp(session.created_at),
    })
}

/// Get a link to a customer's portal, good for 15 minutes
#[utoipa::path(post, path = "/customers/customer-sessions", tag = "Product checkout",
    request_body = PortalInput,
    responses((status = CREATED, body = PortalView)))]
async fn create_customer_session(
    tenant: Tenant,
    Body(input): Body<PortalInput>,
) -> Created<PortalView> {
    if let Some(product) = &input.product_ref {
        catalog::get_even_deleted(&tenant, product).await?;
    }
    let session = portal::create(&tenant, &input.customer_ref, PORTAL_LIFETIME).await?;
    created(show(&tenant, &session).await?)
}

/// Get a customer session
#[utoipa::path(get, path = "/customers/customer-sessions/{sessionId}", tag = "Product checkout",
    params(("sessionId" = String, Path)), responses((status = OK, body = PortalView)))]
async fn get_customer_session(tenant: Tenant, Id(id): Id) -> Reply<PortalView> {
    let id = Uuid::try_parse(&id).map_err(|_| Refusal::not_found("Session"))?;
    Ok(Json(show(&tenant, &portal::get(&tenant, id).await?).await?))
}
