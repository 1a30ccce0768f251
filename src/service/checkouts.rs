//! Creating and completing checkouts.

use std::sync::Arc;

use sha2::{Digest, Sha256};
use uuid::Uuid;

use super::products::intents;
use super::{
    App, MerchantConfig, Result, Snapshot, Tenant, customers, new_id, payments, providers, retrying,
};
use crate::domain::account::Account;
use crate::domain::calendar::Time;
use crate::domain::checkout::{Checkout, CheckoutStatus, Choices, Order, Progress};
use crate::domain::credit::order::CreditOrder;
use crate::domain::customer::Customer;
use crate::domain::ids::{self, CheckoutId, CustomerId, MerchantId, PaymentId};
use crate::domain::payment::{Card, Outcome, ProviderKind};
use crate::domain::refusal::Refusal;
use crate::payments::ProviderStatus;
use crate::store::{checkout_payments, checkouts};

const LINK_PREFIX: &str = "css_";

/// Where a checkout's page may be framed, and where it leads.
#[derive(Debug, Clone, Default)]
pub struct Links {
    pub origin_url: Option<String>,
    pub success_url: Option<String>,
    pub cancel_url: Option<String>,
}

/// A checkout as it stands.
#[derive(Debug, Clone)]
pub struct Session {
    pub checkout: Checkout,
    pub status: CheckoutStatus,
    /// The page's only credential.
    pub secret: String,
    pub url: String,
    pub setup: Arc<MerchantConfig>,
}

pub(super) fn session(app: &App, checkout: Checkout, config: Arc<MerchantConfig>) -> Session {
    let secret = app.vault.link(LINK_PREFIX, config.merchant.id, checkout.id.0);
    let url = page_url(app, &secret);
    Session { status: checkout.status(config.now()), checkout, secret, url, setup: config }
}

fn page_url(app: &App, secret: &str) -> String {
    format!("{}/checkout/{secret}", app.public_url)
}

/// The address of a checkout's page.
pub fn url(app: &App, merchant: MerchantId, id: CheckoutId) -> String {
    page_url(app, &app.vault.link(LINK_PREFIX, merchant, id.0))
}

/// The merchant and the checkout that a page's secret opens.
pub fn follow(app: &App, secret: &str) -> Option<(Tenant, CheckoutId)> {
    let (merchant, id) = app.vault.follow(LINK_PREFIX, secret)?;
    Some((app.tenant(merchant), id.into()))
}

pub async fn create(
    tenant: &Tenant,
    customer: Option<&str>,
    order: Order,
    links: Links,
) -> Result<Session> {
    let snapshot = match customer {
        Some(key) => Some(customers::get(tenant, key).await?),
        None => None,
    };
    // A change of plan is judged when the checkout completes; credit is checked now as well.
    if let (Some(snapshot), Order::Credit(CreditOrder::Bundle(_) | CreditOrder::TopUp { .. })) =
        (&snapshot, &order)
    {
        snapshot.dry_run().quote(&order)?;
    }
    let mut transaction = tenant.begin().await?;
    let config = tenant.config_in(&mut transaction).await?;
    let Links { origin_url, success_url, cancel_url } = links;
    let plain = Checkout::new(new_id(), order, snapshot.map(|it| it.account.id()), config.now());
    let checkout = Checkout { origin_url, success_url, cancel_url, ..plain };
    checkouts::insert(&mut transaction, tenant.id, &checkout).await?;
    tenant.commit(transaction).await?;
    Ok(session(&tenant.app, checkout, config))
}

pub fn not_found() -> Refusal {
    Refusal::not_found("Checkout session")
}

/// Reads a checkout's public id: `cs_…`, the product dialect's 32 hex digits, or a payment intent's.
pub fn parse_id(id: &str) -> Result<CheckoutId> {
    let intent = || id.strip_prefix(intents::PREFIX).and_then(ids::decode);
    let hex = || Uuid::try_parse(id).ok().filter(|_| id.len() == 32);
    Ok(CheckoutId::parse(id)
        .or_else(|| intent().or_else(hex).map(CheckoutId))
        .ok_or_else(not_found)?)
}

pub async fn get(tenant: &Tenant, id: CheckoutId) -> Result<Session> {
    let checkout = checkouts::find(&mut *tenant.connection().await?, tenant.id, id).await?;
    Ok(session(&tenant.app, checkout.ok_or_else(not_found)?, tenant.config().await?))
}

/// A customer's checkout for exactly `order` that leads nowhere and is open at least `until`.
pub async fn still_open(
    tenant: &Tenant,
    customer: CustomerId,
    order: &Order,
    until: Time,
) -> Result<Option<Session>> {
    let found =
        checkouts::find_open(&mut *tenant.connection().await?, tenant.id, customer, order, until)
            .await?;
    let Some(checkout) = found else { return Ok(None) };
    Ok(Some(session(&tenant.app, checkout, tenant.config().await?)))
}

/// The account that a checkout would change: its customer's, or a blank one if it has none yet.
pub async fn buyer(tenant: &Tenant, session: &Session) -> Result<Snapshot> {
    if let Some(id) = session.checkout.customer_id {
        return customers::snapshot(tenant, id).await;
    }
    let now = session.setup.now();
    let account = Arc::new(Account::new(Customer::provisional(new_id(), now)));
    Ok(Snapshot { account, setup: session.setup.clone(), now })
}

/// The checkout's customer. If it has none, a provisional one is made, for whom a card can be
/// saved and charged, and who stays hidden unless the checkout completes.
pub async fn ensure_customer(tenant: &Tenant, checkout: &Checkout) -> Result<CustomerId> {
    if let Some(id) = checkout.customer_id {
        return Ok(id);
    }
    retrying(|| async {
        let mut work = tenant.work_on(tenant.begin().await?, &[]).await?;
        let made = work.create_customer().await?;
        let adopted =
            checkouts::adopt_customer(work.connection(), tenant.id, checkout.id, made).await?;
        if adopted == made {
            work.commit().await?;
        }
        Ok(adopted)
    })
    .await
}

/// How an attempt to complete a checkout ended, short of being refused.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Completion {
    Done,
    /// The bank wants to hear from the customer. Complete it again afterwards.
    NeedsCustomer {
        client_secret: String,
    },
    /// A payment is under way, and will be seen through whether or not anybody waits.
    Processing,
}

/// Pays what is due and fulfils the order. `collected` is what [`crate::payments::Provider::save_card`]
/// takes; without it the saved card is used. It is safe to repeat, and to run twice at once.
///
/// The same `choices` and `collected` come back for the payment that they started, and hear how it
/// ended. Any other payment that is waiting for this customer's bank is cancelled.
pub async fn complete(
    tenant: &Tenant,
    id: CheckoutId,
    choices: &Choices,
    collected: Option<&str>,
) -> Result<Completion> {
    let tenant = &tenant.unkeyed();
    let session = get(tenant, id).await?;
    if session.status == CheckoutStatus::Completed {
        return Ok(Completion::Done);
    }
    let is_open = session.status == CheckoutStatus::Open;
    let customer = ensure_customer(tenant, &session.checkout).await?;
    let mut card = None;
    // An expired checkout may still have a payment to wait for, but takes no new card.
    if let (Some(collected), true) = (collected, is_open) {
        let kind = providers::for_new_cards(&session.setup.merchant)?;
        card = Some(save_card(tenant, kind, customer, collected).await?);
    }
    let hash = Sha256::digest(format!("{choices:?}{collected:?}")).into();
    let submission = Submission { checkout: id, customer, choices, card, hash };
    // Each turn ends one payment: a declined charge, another checkout's, or this one's own.
    loop {
        let (payment, is_own) = match retrying(|| step(tenant, &submission)).await? {
            Next::Done => return Ok(Completion::Done),
            Next::Own(payment) => (payment, true),
            Next::Other(_) if !is_open => return Err(Checkout::expired().into()),
            Next::Other(payment) => (payment, false),
        };
        let mut provider_status = payments::see_through(tenant, payment).await?;
        if !is_own && matches!(provider_status, ProviderStatus::NeedsCustomer { .. }) {
            provider_status = payments::abandon(tenant, payment).await?;
        }
        match provider_status {
            ProviderStatus::Ended(Outcome::Failed { code }) if is_own => {
                checkout_payments::forget(&mut *tenant.connection().await?, tenant.id, payment)
                    .await?;
                // It may have expired while it was being paid.
                let expired = get(tenant, id).await?.status == CheckoutStatus::Expired;
                return Err(if expired { Checkout::expired() } else { declined(&code) }.into());
            }
            ProviderStatus::Ended(_) => {}
            ProviderStatus::NeedsCustomer { client_secret } if is_own => {
                return Ok(Completion::NeedsCustomer { client_secret });
            }
            _ => return Ok(Completion::Processing),
        }
    }
}

/// Customers read this, and a thief must not learn from it that the card is known to be stolen.
fn declined(code: &str) -> Refusal {
    let why = match code {
        payments::ABANDONED
        | "authentication_required"
        | "payment_intent_authentication_failure" => {
            ": the payment was not confirmed with the bank"
        }
        "insufficient_funds" => ": it has insufficient funds",
        "expired_card" => ": it has expired",
        "incorrect_cvc" => ": its security code is wrong",
        "card_removed" => ": it is no longer on file",
        "amount_too_small" | "amount_too_large" | "invalid_amount" | "invalid_currency" => {
            ": it cannot be charged this amount"
        }
        _ => "",
    };
    Refusal::money("card_declined", format!("The card was declined{why}"))
}

async fn save_card(
    tenant: &Tenant,
    kind: ProviderKind,
    customer: CustomerId,
    collected: &str,
) -> Result<Card> {
    let Snapshot { account, setup: config, .. } = customers::snapshot(tenant, customer).await?;
    Ok(tenant.app.provider(&config, kind)?.save_card(&account.customer, collected).await??)
}

/// What a customer sent to complete a checkout.
struct Submission<'a> {
    checkout: CheckoutId,
    customer: CustomerId,
    choices: &'a Choices,
    card: Option<Card>,
    hash: [u8; 32],
}

/// The payment that has to end before a checkout can go on, and whether this submission started it.
enum Next {
    Done,
    Own(PaymentId),
    Other(PaymentId),
}

async fn step(tenant: &Tenant, submission: &Submission<'_>) -> Result<Next> {
    let Submission { checkout: id, customer, choices, card, hash } = submission;
    let mut work = tenant.lock(&[*customer]).await?;
    // Read under the customer's lock, which whoever completes it, or ends its payment, holds.
    let checkout =
        checkouts::find(work.connection(), tenant.id, *id).await?.ok_or_else(not_found)?;
    if checkout.status(work.now) == CheckoutStatus::Expired
        && checkout_payments::was_paid(work.connection(), tenant.id, *id).await?
    {
        let message = "What was paid for is no longer available, so the payment is being refunded";
        return Err(Refusal { message: message.into(), ..Checkout::expired() }.into());
    }
    let unheard = checkout_payments::unpaid(work.connection(), tenant.id, *id, hash).await?;
    let next = match unheard.filter(|_| checkout.completed_at.is_none()) {
        Some(payment) => Next::Own(payment),
        None => {
            match work.decide(*customer, |it| it.check_out(&checkout, choices, card.as_ref()))?.0 {
                Progress::Done => Next::Done,
                Progress::Blocked(payment) => Next::Other(payment),
                Progress::Started(payment) => {
                    checkout_payments::keep(work.connection(), tenant.id, *id, payment, hash)
                        .await?;
                    Next::Own(payment)
                }
            }
        }
    };
    work.commit().await?;
    Ok(next)
}

/// Completes a checkout with no browser, which leaves no way to give a real card.
pub async fn complete_directly(
    tenant: &Tenant,
    id: CheckoutId,
    choices: &Choices,
    test_card: Option<&str>,
) -> Result<Session> {
    if let Some(intent) = intents::of_checkout(tenant, id).await? {
        intent.session.setup.merchant.require_sandbox("Paying an intent without its customer")?;
    }
    if test_card.is_some() {
        let merchant = &get(tenant, id).await?.setup.merchant;
        merchant.require_sandbox("A test card")?;
        if merchant.stripe.is_some() {
            let cause = "cannot be given once a merchant has Stripe keys; open the session's url";
            return Err(Refusal::invalid("card", cause).into());
        }
    }
    match complete(tenant, id, choices, test_card).await? {
        Completion::Done => get(tenant, id).await,
        Completion::NeedsCustomer { .. } => {
            let message =
                "The bank wants the customer to confirm this payment at the session's url";
            Err(Refusal::money("authentication_required", message).into())
        }
        Completion::Processing => {
            let message =
                "A payment of this customer's is still under way; try again when it has ended";
            Err(Refusal::conflict("payment_in_flight", message).into())
        }
    }
}
