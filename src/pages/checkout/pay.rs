//! Taking the form, and answering the browser or the page's script.

use axum::http::header::CACHE_CONTROL;
use axum::response::{IntoResponse, Response};
use serde_json::{Value, json};

use super::Visit;
use super::basket::Basket;
use crate::domain::checkout::{CheckoutStatus, Choices, Order};
use crate::domain::email::is_address;
use crate::domain::refusal::Refusal;
use crate::pages::kit::{Form, PageError, PageResult, refusal_of, see_other, sentence};
use crate::payments::ProviderStatus;
use crate::service::checkouts::{self, Completion};
use crate::service::{Error, Result, payments, stripe};
use axum::Json;

const ORDER_CHANGED: &str = "order_changed";

pub enum Reply {
    /// The state has changed: load the page with this query.
    Reload(&'static str),
    Refused(Refusal),
    /// Give the card to Stripe under this secret, then send the form again with the setup's id.
    SaveCard(String),
    /// Let the bank hear from the customer, then send the same form again.
    Authenticate(String),
    /// The outcome is not known yet. Sending the same form again never pays twice.
    Waiting,
}

const DONE: Reply = Reply::Reload("?done=1");
/// The payment has ended, and the checkout's state will show how.
const ENDED: Reply = Reply::Reload("?done=1&declined=1");

pub async fn take(visit: &Visit, form: &Form) -> PageResult<Reply> {
    let attempt = if visit.session.status == CheckoutStatus::Completed {
        Ok(DONE)
    } else if form.text("step") == Some("wait") {
        wait(visit).await
    } else {
        pay(visit, Basket::fill(visit, form).await?, form).await
    };
    match attempt {
        Err(Error::Provider(_)) if visit.reload().await?.is_paying() => Ok(Reply::Waiting),
        Err(Error::Provider(outage)) => Err(Error::Provider(outage).into()),
        attempt => attempt.or_else(|error| refusal_of(error).map(Reply::Refused)),
    }
}

impl Visit {
    fn is_paying(&self) -> bool {
        self.buyer.dry_run().checkout_in_flight().is_some()
            || self.session.status == CheckoutStatus::Completed
    }
}

async fn pay(visit: &Visit, basket: Basket, form: &Form) -> Result<Reply> {
    let checkout = &visit.session.checkout;
    if visit.session.status == CheckoutStatus::Open {
        let priced = basket.priced?;
        if !form.text("seal").is_some_and(|price_token| priced.is_as_shown(price_token)) {
            let message = "Your order has changed. Please check it, and confirm again";
            return Err(Refusal::conflict(ORDER_CHANGED, message).into());
        }
    }
    let email = if checkout.names_customer { None } else { Some(email(form)?) };
    let is_new = form.text("method") == Some("new") || checkout.order == Order::Card;
    let collected = match (is_new, visit.stripe_key(), form.text("setup")) {
        (false, ..) => None,
        (true, None, _) => {
            let number = form.text("card");
            Some(number.ok_or_else(|| Refusal::invalid("card", "number is required"))?)
        }
        (true, Some(_), None) => {
            let setup = stripe::start_card_setup(&visit.tenant, checkout.id).await?;
            return Ok(Reply::SaveCard(setup.client_secret));
        }
        (true, Some(_), setup) => setup,
    };
    let choices = Choices { email, ..basket.choices };
    Ok(match checkouts::complete(&visit.tenant, checkout.id, &choices, collected).await? {
        Completion::Done => {
            await_retries(visit).await;
            DONE
        }
        Completion::NeedsCustomer { client_secret } => Reply::Authenticate(client_secret),
        Completion::Processing => Reply::Waiting,
    })
}

fn email(form: &Form) -> Result<String> {
    let address = form.required("email")?;
    if is_address(address) {
        Ok(address.into())
    } else {
        Err(Refusal::invalid("email", "must be an address such as name@example.com").into())
    }
}

/// A new card is tried at once on what is overdue. Waiting for that lets the next page tell the
/// truth; whatever fails here is left to the worker.
async fn await_retries(visit: &Visit) {
    let Ok(after) = visit.reload().await else { return };
    let overdue = after.buyer.account.overdue_charges();
    for attempt in overdue.filter_map(|charge| charge.in_flight.as_ref()) {
        if payments::see_through(&visit.tenant, attempt.payment_id).await.is_err() {
            break;
        }
    }
}

/// Sees the checkout's payment through without starting another.
async fn wait(visit: &Visit) -> Result<Reply> {
    let Some(payment) = visit.payment_in_flight() else { return Ok(ENDED) };
    Ok(match payments::see_through(&visit.tenant, payment).await? {
        ProviderStatus::Ended(_) => ENDED,
        ProviderStatus::NeedsCustomer { client_secret } => Reply::Authenticate(client_secret),
        ProviderStatus::Processing { .. }
        | ProviderStatus::Unconfirmed
        | ProviderStatus::Declined { .. } => Reply::Waiting,
    })
}

pub fn declined() -> Refusal {
    Refusal::money("card_declined", "The card was declined")
}

/// The rules speak to the merchant about "the customer".
pub fn for_customer(refusal: &Refusal) -> String {
    let text = match refusal.code {
        "card_declined" => return format!("{} Please try another card.", sentence(refusal)),
        "already_subscribed" | "already_purchased" => "You already have this plan.",
        "no_active_subscription" => "Credit can be bought only with a running subscription.",
        "bundle_of_another_plan" => "This bundle belongs to a plan that you are not on.",
        "payment_past_due" => "A payment for this product is overdue. Update your card first.",
        "customer_deleted" => "This account has been closed.",
        "balance_too_large" => "Your balance cannot hold that much more.",
        "price_changed" => "The price has changed since this checkout was opened.",
        "stripe_not_configured" => "Payments are not set up yet.",
        _ => return sentence(refusal),
    };
    text.into()
}

impl Reply {
    pub async fn to_script(&self, visit: &Visit) -> PageResult {
        let go = |query: &str| json!({"go": visit.path() + query});
        Ok(json_answer(match self {
            Self::Reload(query) => go(query),
            Self::Refused(_) if visit.reload().await?.session.status != CheckoutStatus::Open => {
                go("?done=1")
            }
            Self::Refused(refusal) => {
                json!({"problem": for_customer(refusal), "stale": refusal.code == ORDER_CHANGED})
            }
            Self::SaveCard(secret) => json!({"saveCard": secret}),
            Self::Authenticate(secret) => json!({"authenticate": secret}),
            Self::Waiting => json!({"waiting": true}),
        }))
    }

    /// For a browser that runs no script.
    pub async fn to_browser(&self, visit: &Visit, form: &Form) -> PageResult {
        let refusal = match self {
            Self::Reload(query) => return Ok(see_other(&(visit.path() + query))),
            Self::Refused(refusal) => refusal.clone(),
            Self::SaveCard(_) | Self::Authenticate(_) => {
                Refusal::conflict("needs_script", "Turn JavaScript on to pay with this card")
            }
            Self::Waiting => {
                Refusal::conflict("payment_in_flight", "A payment is under way. Try again shortly")
            }
        };
        visit.reload().await?.page(form, Some(&refusal)).await
    }
}

pub fn failure_to_script(error: &PageError) -> Response {
    let problem = format!("{}. {}", error.heading, error.advice);
    (error.status, json_answer(json!({"problem": problem}))).into_response()
}

fn json_answer(body: Value) -> Response {
    ([(CACHE_CONTROL, "no-store")], Json(body)).into_response()
}
