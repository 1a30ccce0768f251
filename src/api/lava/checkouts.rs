//! `/v1/checkout_sessions` and `/v1/portal_sessions`: the pages that a customer is sent to.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use chrono::Duration;
use serde::Serialize;
use serde_json::json;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::{customer_key, plan_key, required};
use crate::api::extract::{Body, Id};
use crate::api::input::{Key, WebUrl};
use crate::api::wire::Timestamp;
use crate::api::{Json, Reply, Routes};
use crate::domain::checkout::{CheckoutStatus, Order};
use crate::domain::credit::order::CreditOrder;
use crate::domain::product::order::ProductOrder;
use crate::service::checkouts::{self, Links, Session};
use crate::service::{Tenant, portal};

const PORTAL_LIFETIME: Duration = Duration::hours(1);

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(create_checkout_session))
        .routes(routes!(get_checkout_session))
        .routes(routes!(complete_checkout_session))
        .routes(routes!(create_portal_session))
}

crate::words! {
    /// `subscription` starts or changes a plan, `credit_bundle` buys a bundle, `topup` buys credit
    /// one for one, and `onboarding` saves a card.
    pub enum CheckoutMode {
        Subscription = "subscription",
        CreditBundle = "credit_bundle",
        TopUp = "topup",
        Onboarding = "onboarding",
    }
}

#[derive(Serialize, ToSchema)]
pub struct CheckoutSession {
    checkout_session_id: String,
    /// For the embedded checkout.
    checkout_session_token: String,
    /// The hosted page.
    url: String,
    checkout_mode: CheckoutMode,
    status: CheckoutStatus,
    origin_url: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    success_url: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    cancel_url: Option<String>,
    /// The one that was named, or the new one once the session is complete.
    #[serde(skip_serializing_if = "Option::is_none")]
    customer_id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    connection_id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    plan_id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    subscription_config_id: Option<String>,
    created_at: Timestamp,
    expires_at: Timestamp,
    #[serde(skip_serializing_if = "Option::is_none")]
    completed_at: Option<Timestamp>,
}

impl CheckoutSession {
    fn new(Session { checkout, status, secret, url, .. }: Session, tenant: &Tenant) -> Self {
        let (checkout_mode, plan) = match &checkout.order {
            Order::Card | Order::Overdue => (CheckoutMode::Onboarding, None),
            Order::Credit(CreditOrder::Plan(id)) => {
                (CheckoutMode::Subscription, Some(id.to_string()))
            }
            Order::Credit(CreditOrder::Bundle(_)) => (CheckoutMode::CreditBundle, None),
            Order::Credit(CreditOrder::TopUp { .. })
            | Order::Product(ProductOrder::TopUp { .. }) => (CheckoutMode::TopUp, None),
            Order::Product(_) => (CheckoutMode::Subscription, None),
        };
        let customer = checkout.known_customer().map(|id| id.to_string());
        // The embedding package appends `embed/checkout/{secret}` to `base`.
        let token = json!({"secret": secret, "base": format!("{}/", tenant.app.public_url)});
        Self {
            checkout_session_id: checkout.id.to_string(),
            checkout_session_token: STANDARD.encode(token.to_string()),
            url,
            checkout_mode,
            status,
            origin_url: checkout.origin_url.unwrap_or_default(),
            success_url: checkout.success_url,
            cancel_url: checkout.cancel_url,
            connection_id: customer.clone(),
            customer_id: customer,
            subscription_config_id: plan.clone(),
            plan_id: plan,
            created_at: Timestamp(checkout.created_at),
            expires_at: Timestamp(checkout.expires_at),
            completed_at: checkout.completed_at.map(Timestamp),
        }
    }
}

crate::input! {
    #[derive(ToSchema)]
    #[schema(examples(json!({
        "checkout_mode": "subscription", "origin_url": "https://app.example.com",
        "plan_id": "sc_01JXAMP1E00000000000000000"
    })))]
    struct NewCheckoutSession {
        checkout_mode: CheckoutMode,
        /// The only site that may frame the page and receive its messages.
        origin_url: WebUrl,
        success_url: Option<WebUrl>,
        cancel_url: Option<WebUrl>,
        /// Required for `credit_bundle` and `topup`. Without it, completing makes a new customer.
        customer_id: Option<Key>,
        /// The legacy spelling of `customer_id`.
        connection_id: Option<Key>,
        /// Required for `subscription`.
        plan_id: Option<Key>,
        /// The legacy spelling of `plan_id`.
        subscription_config_id: Option<Key>,
        /// Required for `credit_bundle`.
        credit_bundle_id: Option<Key>,
    }
}

/// Declares a body that completes a checkout: its own field for the card, and what the page would ask.
macro_rules! checkout_answers {
    ($(#[$($meta:tt)*])* struct $name:ident { $(#[$($card_meta:tt)*])* $card:ident }) => {
        $crate::input! {
            $(#[$($meta)*])*
            struct $name {
                $(#[$($card_meta)*])*
                $card: Option<$crate::api::input::Key>,
                /// For a new customer.
                email: Option<$crate::api::input::Email>,
                /// For a top-up, in dollars.
                amount: Option<$crate::api::input::Dollars>,
                /// For a product whose plan the session leaves open.
                plan_ref: Option<$crate::api::input::Key>,
                pricing_tier: Option<$crate::api::input::Name>,
                currency: Option<$crate::api::input::CurrencyCode>,
            }
        }

        impl $name {
            fn into_card_and_choices(self) -> (Option<String>, $crate::domain::checkout::Choices) {
                let choices = $crate::domain::checkout::Choices {
                    email: self.email.map(|email| email.0),
                    amount: self.amount.map(|amount| amount.0),
                    plan_ref: self.plan_ref.map(|plan| plan.0),
                    pricing_tier: self.pricing_tier.map(|tier| tier.0),
                    currency: self.currency.map(|code| code.0),
                };
                (self.$card.map(|card| card.0), choices)
            }
        }
    };
}
pub(in crate::api) use checkout_answers;

checkout_answers! {
    /// What the page would ask.
    #[derive(ToSchema)]
    #[schema(examples(json!({"card": "4242424242424242", "email": "billing@example.com"})))]
    struct CheckoutAnswers {
        /// A test card's number, which is saved. Without it the saved card is used.
        card
    }
}

/// Create a checkout session
#[utoipa::path(post, path = "/v1/checkout_sessions", tag = "Checkout", request_body = NewCheckoutSession,
    responses((status = OK, body = CheckoutSession)))]
async fn create_checkout_session(
    tenant: Tenant,
    Body(new): Body<NewCheckoutSession>,
) -> Reply<CheckoutSession> {
    let customer = customer_key(new.customer_id, new.connection_id)?;
    let plan = plan_key(new.plan_id, new.subscription_config_id)?;
    if matches!(new.checkout_mode, CheckoutMode::CreditBundle | CheckoutMode::TopUp) {
        required(customer.as_ref(), "customer_id")?;
    }
    let catalog = &tenant.config().await?.catalog;
    let order = match new.checkout_mode {
        CheckoutMode::Subscription => {
            let plan =
                catalog.find_plan(&required(plan, "plan_id")?).map_err(|it| it.at("plan_id"))?;
            Order::Credit(CreditOrder::Plan(plan.id))
        }
        CheckoutMode::CreditBundle => {
            let bundle = catalog.find_bundle(&required(new.credit_bundle_id, "credit_bundle_id")?);
            Order::Credit(CreditOrder::Bundle(
                bundle.map_err(|it| it.at("credit_bundle_id"))?.clone(),
            ))
        }
        CheckoutMode::TopUp => Order::Credit(CreditOrder::TopUp { amount: None }),
        CheckoutMode::Onboarding => Order::Card,
    };
    let links = Links {
        origin_url: Some(new.origin_url.0),
        success_url: new.success_url.map(|url| url.0),
        cancel_url: new.cancel_url.map(|url| url.0),
    };
    let session = checkouts::create(&tenant, customer.as_deref(), order, links).await?;
    Ok(Json(CheckoutSession::new(session, &tenant)))
}

/// Get a checkout session
#[utoipa::path(get, path = "/v1/checkout_sessions/{id}", tag = "Checkout", params(("id" = String, Path)),
    responses((status = OK, body = CheckoutSession)))]
async fn get_checkout_session(tenant: Tenant, Id(id): Id) -> Reply<CheckoutSession> {
    let session = checkouts::get(&tenant, checkouts::parse_id(&id)?).await?;
    Ok(Json(CheckoutSession::new(session, &tenant)))
}

/// Complete a checkout session without a browser
///
/// Completing it again changes nothing and answers the same.
#[utoipa::path(post, path = "/v1/checkout_sessions/{id}/complete", tag = "Checkout", params(("id" = String, Path)),
    request_body = CheckoutAnswers,
    responses((status = OK, body = CheckoutSession),
        (status = PAYMENT_REQUIRED, description = "`card_required` or `card_declined`. The session stays open.")))]
async fn complete_checkout_session(
    tenant: Tenant,
    Id(id): Id,
    Body(answers): Body<CheckoutAnswers>,
) -> Reply<CheckoutSession> {
    let (card, choices) = answers.into_card_and_choices();
    let session =
        checkouts::complete_directly(&tenant, checkouts::parse_id(&id)?, &choices, card.as_deref())
            .await?;
    Ok(Json(CheckoutSession::new(session, &tenant)))
}

crate::input! {
    #[derive(ToSchema)]
    #[schema(examples(json!({"customer_id": "account-42"})))]
    struct NewPortalSession {
        /// Required, in this spelling or the legacy one.
        customer_id: Option<Key>,
        /// The legacy spelling of `customer_id`.
        connection_id: Option<Key>,
        /// The credit plans that the customer may pick. Without it, those that are `in_portal`.
        plan_ids: Option<Vec<Key>>,
    }
}

#[derive(Serialize, ToSchema)]
struct PortalSession {
    url: String,
    customer_id: String,
    expires_at: Timestamp,
}

/// Get a link to a customer's portal, good for an hour
#[utoipa::path(post, path = "/v1/portal_sessions", tag = "Checkout", request_body = NewPortalSession,
    responses((status = OK, body = PortalSession)))]
async fn create_portal_session(
    tenant: Tenant,
    Body(new): Body<NewPortalSession>,
) -> Reply<PortalSession> {
    let customer = required(customer_key(new.customer_id, new.connection_id)?, "customer_id")?;
    let plans = new.plan_ids.map(|ids| ids.into_iter().map(|id| id.0).collect());
    let session = portal::create_offering(&tenant, &customer, PORTAL_LIFETIME, plans).await?;
    Ok(Json(PortalSession {
        url: portal::url(&tenant, &session),
        customer_id: session.customer_id.to_string(),
        expires_at: Timestamp(session.expires_at),
    }))
}
