//! A merchant's Stripe account: the operator sets its keys, and Stripe sends its webhooks.

use axum::extract::{Request, State};
use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use crate::api::admin::{self, Merchant};
use crate::api::extract::{Body, Id, MIB, Operator, read_body};
use crate::api::input::Name;
use crate::api::{Json, Reply, Routes};
use crate::service::App;
use crate::service::stripe::{keys, notices};

pub fn routes() -> Routes {
    Routes::new().routes(routes!(set_stripe_keys)).routes(routes!(receive_stripe_event))
}

crate::input! {
    #[derive(ToSchema)]
    #[schema(examples(json!({
        "secret_key": "sk_test_example", "publishable_key": "pk_test_example",
        "webhook_secret": "whsec_example"
    })))]
    struct StripeKeys {
        /// A secret or restricted key: a test key for a sandbox, a live key for a live merchant.
        secret_key: Name,
        publishable_key: Name,
        /// The signing secret of the endpoint at `webhook_url`. Left out, the stored one stays.
        webhook_secret: Option<Name>,
        /// Take the keys even if their account lacks the cards that customers have saved.
        switch_account: Option<bool>,
    }
}

#[derive(Serialize, ToSchema)]
struct StripeMerchant {
    #[serde(flatten)]
    merchant: Merchant,
    /// Where Stripe is to send this merchant's events.
    webhook_url: String,
    has_webhook_secret: bool,
}

/// Set a merchant's Stripe keys
///
/// The secret key is tried at Stripe first. Secrets are stored encrypted, and never shown again.
#[utoipa::path(put, path = "/admin/merchants/{id}/stripe", tag = "Operator", params(("id" = String, Path)),
    request_body = StripeKeys, responses((status = OK, body = StripeMerchant)))]
async fn set_stripe_keys(
    Operator(app): Operator,
    Id(id): Id,
    Body(given): Body<StripeKeys>,
) -> Reply<StripeMerchant> {
    let given = keys::Keys {
        secret_key: given.secret_key.0,
        publishable_key: given.publishable_key.0,
        webhook_secret: given.webhook_secret.map(|secret| secret.0),
        switch_account: given.switch_account.unwrap_or(false),
    };
    let merchant = keys::set(&admin::tenant(&app, &id)?, &given).await?;
    Ok(Json(StripeMerchant {
        merchant: (&merchant).into(),
        webhook_url: format!("{}/stripe/webhooks/{}", app.public_url, merchant.id),
        has_webhook_secret: merchant.stripe.is_some_and(|it| it.webhook_secret.is_some()),
    }))
}

#[derive(Serialize, ToSchema)]
#[schema(as = StripeEventReceipt)]
struct Receipt {
    received: bool,
}

/// Take an event from Stripe
///
/// Stripe calls this for the merchant in the path, and its signature is the only credential.
#[utoipa::path(post, path = "/stripe/webhooks/{id}", tag = "Operator", security(()),
    params(("id" = String, Path), ("Stripe-Signature" = String, Header)),
    request_body(content = Object, example = json!({"type": "payment_intent.succeeded"})),
    responses((status = OK, body = Receipt),
        (status = BAD_REQUEST, description = "The signature is wrong or too old, or the body is not an event."),
        (status = NOT_FOUND, description = "There is no such merchant."),
        (status = REQUEST_TIMEOUT, description = "The body took too long to arrive."),
        (status = PAYLOAD_TOO_LARGE, description = "The body is too large.")))]
async fn receive_stripe_event(
    State(app): State<App>,
    Id(id): Id,
    request: Request,
) -> Reply<Receipt> {
    let tenant = admin::tenant(&app, &id)?;
    let (head, body) = request.into_parts();
    let signature = head.headers.get("Stripe-Signature").and_then(|value| value.to_str().ok());
    let body = read_body(&app, body, MIB).await?;
    notices::receive(&tenant, signature.unwrap_or_default(), &body).await?;
    Ok(Json(Receipt { received: true }))
}
