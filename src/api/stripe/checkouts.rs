//! What the checkout page does with Stripe.js, for a merchant who draws a card form of their own.

use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use crate::api::extract::{Body, Id};
use crate::api::lava::checkouts::checkout_answers;
use crate::api::{Json, Reply, Routes};
use crate::service::checkouts::{self, Completion};
use crate::service::{Tenant, stripe};

pub fn routes() -> Routes {
    Routes::new().routes(routes!(start_card_setup)).routes(routes!(pay_checkout_session))
}

#[derive(Serialize, ToSchema)]
struct CardSetup {
    /// For `confirmCardSetup` in Stripe.js.
    client_secret: String,
    publishable_key: String,
}

/// Start saving a card at Stripe for a checkout session
#[utoipa::path(post, path = "/v1/checkout_sessions/{id}/card_setup", tag = "Checkout",
    params(("id" = String, Path)), responses((status = OK, body = CardSetup)))]
async fn start_card_setup(tenant: Tenant, Id(id): Id) -> Reply<CardSetup> {
    let stripe::CardSetup { client_secret, publishable_key } =
        stripe::start_card_setup(&tenant, checkouts::parse_id(&id)?).await?;
    Ok(Json(CardSetup { client_secret, publishable_key }))
}

checkout_answers! {
    #[derive(ToSchema)]
    #[schema(examples(json!({"setup_intent": "seti_example", "email": "billing@example.com"})))]
    struct NewCheckoutPayment {
        /// The SetupIntent that the browser has confirmed. Without it the saved card is used.
        setup_intent
    }
}

crate::words! {
    /// Unless it is `completed`, send the same body again: for `requires_action` once the browser
    /// has answered the bank, and for `processing` after a few seconds.
    enum CheckoutPaymentStatus {
        Completed = "completed",
        RequiresAction = "requires_action",
        Processing = "processing",
    }
}

#[derive(Serialize, ToSchema)]
struct CheckoutPayment {
    status: CheckoutPaymentStatus,
    /// With `requires_action`: for `confirmCardPayment` in Stripe.js.
    #[serde(skip_serializing_if = "Option::is_none")]
    client_secret: Option<String>,
}

/// Pay for a checkout session through Stripe, with the customer present
#[utoipa::path(post, path = "/v1/checkout_sessions/{id}/pay", tag = "Checkout",
    params(("id" = String, Path)), request_body = NewCheckoutPayment,
    responses((status = OK, body = CheckoutPayment),
        (status = PAYMENT_REQUIRED, description = "`card_required` or `card_declined`. The session stays open.")))]
async fn pay_checkout_session(
    tenant: Tenant,
    Id(id): Id,
    Body(answers): Body<NewCheckoutPayment>,
) -> Reply<CheckoutPayment> {
    let (card, choices) = answers.into_card_and_choices();
    let paid = stripe::pay(&tenant, checkouts::parse_id(&id)?, &choices, card.as_deref()).await?;
    let (status, client_secret) = match paid {
        Completion::Done => (CheckoutPaymentStatus::Completed, None),
        Completion::Processing => (CheckoutPaymentStatus::Processing, None),
        Completion::NeedsCustomer { client_secret } => {
            (CheckoutPaymentStatus::RequiresAction, Some(client_secret))
        }
    };
    Ok(Json(CheckoutPayment { status, client_secret }))
}
