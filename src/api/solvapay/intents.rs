//! `/payment-intents`.

use axum::http::HeaderMap;
use serde_json::Value;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::error::{Rejection, Reply};
use super::fields::{Text, require_dollars, required, whole};
use super::recharge::RechargeInput;
use super::views::purchase::PurchaseView;
use super::views::view;
use super::{Created, created};
use crate::api::extract::{Body, Id};
use crate::api::input::{CurrencyCode, Key, Name};
use crate::api::wire::Timestamp;
use crate::api::{Json, Routes, idempotency};
use crate::domain::checkout::CheckoutStatus;
use crate::domain::ids::short_reference;
use crate::domain::money::Amount;
use crate::domain::payment::PaymentStatus;
use crate::domain::product::terms::Document;
use crate::domain::product::validation::MAX_PRICE;
use crate::service::products::intents::{self, Intent, Wanted};
use crate::service::products::sales::Selection;
use crate::service::{Tenant, customers};

/// Stands in for Stripe's where a sandbox pays with test cards, since the SDKs insist on one.
const SANDBOX_KEY: &str = "pk_test_sandbox";

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(create_payment_intent))
        .routes(routes!(get_payment_intent))
        .routes(routes!(process_payment_intent))
        .routes(routes!(set_business_details))
}

crate::words! {
    /// `usage_billing` is the same as `product`.
    #[schema(as = SdkPurpose)]
    pub enum Purpose {
        Product = "product",
        CreditTopUp = "credit_topup",
        UsageBilling = "usage_billing",
    }
}

crate::scalar! {
    /// US cents, from 100 to {MAX_PRICE}. Each buys 100 credits.
    #[schema(as = SdkTopUpAmount, value_type = i64, examples(1000))]
    pub struct TopUpCents(Amount) = |value| whole(value, 100, MAX_PRICE).map(Amount::cents)
}

crate::input! { camel:
    #[derive(ToSchema)]
    #[schema(as = SdkIntentInput, rename_all = "camelCase", examples(json!({
        "customerRef": "cus_5R1JX8EK", "productRef": "prd_4H8TW1ZC", "planRef": "pln_7K2M9QXD"
    })))]
    struct IntentInput {
        customer_ref: Key,
        purpose: Option<Purpose>,
        /// Required for a plan, as is `planRef`.
        product_ref: Option<Key>,
        plan_ref: Option<Key>,
        pricing_tier: Option<Name>,
        currency: Option<CurrencyCode>,
        /// Required for a top-up.
        amount: Option<TopUpCents>,
        description: Option<Text>,
        /// Set once the top-up is paid.
        auto_recharge: Option<RechargeInput>,
    }
}

impl IntentInput {
    fn wanted(&self) -> Result<Wanted, Rejection> {
        if self.purpose != Some(Purpose::CreditTopUp) {
            return Ok(Wanted::Plan(Selection {
                product_ref: required(self.product_ref.clone(), "productRef")?.0,
                plan_ref: Some(required(self.plan_ref.clone(), "planRef")?.0),
                pricing_tier: self.pricing_tier.clone().map(|name| name.0),
                currency: self.currency.map(|code| code.0),
            }));
        }
        require_dollars(self.currency)?;
        let recharge = self.auto_recharge.as_ref().map(|input| input.settings(None)).transpose();
        Ok(Wanted::Credits {
            amount: required(self.amount.as_ref(), "amount")?.0,
            recharge: recharge.map_err(|refusal| refusal.under("autoRecharge"))?,
        })
    }
}

crate::words! {
    pub enum IntentStatus {
        RequiresPaymentMethod = "requires_payment_method",
        Processing = "processing",
        Succeeded = "succeeded",
        Canceled = "canceled",
    }
}

fn status(intent: &Intent) -> IntentStatus {
    match intent.session.status {
        CheckoutStatus::Completed => IntentStatus::Succeeded,
        _ if intent.charge.as_ref().is_some_and(|charge| charge.is_open()) => {
            IntentStatus::Processing
        }
        CheckoutStatus::Open => IntentStatus::RequiresPaymentMethod,
        CheckoutStatus::Expired => IntentStatus::Canceled,
    }
}

view! {
    IntentView as SdkPaymentIntent {
        /// `/v1/checkout_sessions/{id}` takes it too.
        processor_payment_id: String,
        /// basalt's own, not Stripe's: an intent is paid at its `checkoutUrl`.
        client_secret: String,
        publishable_key: String,
        checkout_url: String,
        /// In the smallest unit of `currency`.
        amount: i64,
        /// The same as `amount`: no currency is converted.
        original_amount: i64,
        currency: String,
        status: IntentStatus,
        expires_at: Timestamp,
        created_at: Timestamp,
    } optional {
        customer_ref: String,
        product_ref: String,
        plan_ref: String,
        description: String,
        /// The id of its latest charge.
        transaction_id: String,
    }
}

impl From<&Intent> for IntentView {
    fn from(intent: &Intent) -> Self {
        let (session, (amount, currency)) = (&intent.session, intent.price());
        let item = intent.priced_offer().map(|priced| priced.offer.item);
        let stripe = session.setup.merchant.stripe.as_ref();
        Self {
            processor_payment_id: intent.id(),
            client_secret: format!("{}_secret_{}", intent.id(), session.secret),
            publishable_key: stripe.map_or(SANDBOX_KEY, |stripe| &stripe.publishable_key).into(),
            checkout_url: session.url.clone(),
            amount: currency.minor(amount),
            original_amount: currency.minor(amount),
            currency: currency.to_string(),
            status: status(intent),
            expires_at: Timestamp(session.checkout.expires_at),
            created_at: Timestamp(session.checkout.created_at),
            customer_ref: session.checkout.customer_id.map(|id| short_reference("cus_", id.0)),
            product_ref: item.map(|item| item.product_id.reference()),
            plan_ref: item.map(|item| item.plan_id.reference()),
            description: intent.description.clone(),
            transaction_id: intent.charge.as_ref().map(|charge| charge.id.to_string()),
        }
    }
}

/// Create a payment intent for a plan or for credits
///
/// Its amount is fixed now, with any unused share of the customer's present plan taken off.
#[utoipa::path(post, path = "/payment-intents", tag = "Product checkout",
    request_body = IntentInput,
    params(("Idempotency-Key" = String, Header)), responses((status = CREATED, body = IntentView)))]
async fn create_payment_intent(
    tenant: Tenant,
    headers: HeaderMap,
    Body(input): Body<IntentInput>,
) -> Created<IntentView> {
    required(idempotency::key(&headers)?, "Idempotency-Key")?;
    let description = input.description.as_ref().and_then(Text::said);
    let intent =
        intents::create(&tenant, &input.customer_ref, &input.wanted()?, description.as_deref())
            .await?;
    created((&intent).into())
}

/// Get a payment intent
#[utoipa::path(get, path = "/payment-intents/{id}", tag = "Product checkout",
    params(("id" = String, Path)),
    responses((status = OK, body = IntentView)))]
async fn get_payment_intent(tenant: Tenant, Id(id): Id) -> Reply<IntentView> {
    Ok(Json((&intents::get(&tenant, &id).await?).into()))
}

/// An intent that is not the named customer's is as good as unknown.
async fn owned_by(tenant: &Tenant, id: &str, customer: Option<&Key>) -> Result<Intent, Rejection> {
    let intent = intents::get(tenant, id).await?;
    match customer {
        Some(key)
            if Some(customers::resolve(tenant, key).await?)
                != intent.session.checkout.customer_id =>
        {
            Err(intents::not_found().at("customerRef").into())
        }
        _ => Ok(intent),
    }
}

crate::input! { camel:
    #[derive(ToSchema)]
    #[schema(as = SdkProcessInput, rename_all = "camelCase",
        examples(json!({"customerRef": "cus_5R1JX8EK"})))]
    struct ProcessInput {
        customer_ref: Key,
    } unused ["productRef", "planRef"]
}

view! {
    OneTime as SdkOneTimePurchase {
        reference: String,
        product_ref: String,
        amount: i64,
        currency: String,
        completed_at: Timestamp,
    }
}

view! {
    Processed as SdkProcessResult {
        /// `succeeded`, `processing`, `failed`, `cancelled`, or `timeout` while nobody has paid.
        status: String,
    } optional {
        message: String,
        /// `recurring`, with `purchase`; or `one-time`, with `oneTimePurchase`.
        r#type: String,
        purchase: PurchaseView,
        one_time_purchase: OneTime,
    }
}

/// Ask what came of a payment intent
///
/// It only reports: the purchase or the credits are booked when the intent is paid.
#[utoipa::path(post, path = "/payment-intents/{id}/process", tag = "Product checkout",
    params(("id" = String, Path)),
    request_body = ProcessInput, responses((status = OK, body = Processed)))]
async fn process_payment_intent(
    tenant: Tenant,
    Id(id): Id,
    Body(input): Body<ProcessInput>,
) -> Reply<Processed> {
    let intent = owned_by(&tenant, &id, Some(&input.customer_ref)).await?;
    let declined =
        intent.charge.as_ref().is_some_and(|charge| charge.status == PaymentStatus::Failed);
    let (status, message) = match status(&intent) {
        IntentStatus::Succeeded => ("succeeded", None),
        IntentStatus::Processing => ("processing", None),
        IntentStatus::Canceled => ("cancelled", None),
        IntentStatus::RequiresPaymentMethod if declined => {
            ("failed", Some("The card was declined"))
        }
        IntentStatus::RequiresPaymentMethod => {
            ("timeout", Some("The payment has not been made yet"))
        }
    };
    let bought = intents::purchase(&tenant, &intent).await?.as_ref().map(PurchaseView::for_access);
    let one_time = |purchase: &PurchaseView| OneTime {
        reference: purchase.reference.clone(),
        product_ref: purchase.product_ref.clone(),
        amount: purchase.amount,
        currency: purchase.currency.clone(),
        completed_at: purchase.start_date,
    };
    Ok(Json(Processed {
        status: status.into(),
        message: message.map(String::from),
        r#type: bought
            .as_ref()
            .map(|it| if it.is_recurring { "recurring" } else { "one-time" }.into()),
        one_time_purchase: bought.as_ref().filter(|it| !it.is_recurring).map(one_time),
        purchase: bought.filter(|it| it.is_recurring),
    }))
}

crate::words! {
    pub enum TaxIdType {
        EuVat = "eu_vat",
        GbVat = "gb_vat",
        UsEin = "us_ein",
    }
}

crate::input! { camel:
    #[derive(ToSchema)]
    #[schema(as = SdkBusinessInput, rename_all = "camelCase",
        examples(json!({"isBusiness": true, "businessName": "Example Labs", "country": "SE"})))]
    struct BusinessInput {
        is_business: bool,
        business_name: Option<Text>,
        country: Option<Text>,
        tax_id: Option<Text>,
        tax_id_type: Option<TaxIdType>,
        customer_ref: Option<Key>,
    }
}

view! {
    /// In the currency's smallest unit.
    Breakdown as SdkTaxBreakdown {
        subtotal: i64,
        tax_amount: i64,
        tax_rate: i64,
        total: i64,
        currency: String,
        inclusive: bool,
        /// Always `not_collecting`.
        treatment: String,
    }
}

view! {
    Taxed as SdkBusinessResult {
        tax_breakdown: Breakdown,
    }
}

/// Say who is buying
///
/// The details are kept with the intent. No tax is collected, so its amount stays.
#[utoipa::path(post, path = "/payment-intents/{id}/business-details", tag = "Product checkout",
    params(("id" = String, Path)), request_body = BusinessInput,
    responses((status = OK, body = Taxed)))]
async fn set_business_details(
    tenant: Tenant,
    Id(id): Id,
    Body(input): Body<BusinessInput>,
) -> Reply<Taxed> {
    let intent = owned_by(&tenant, &id, input.customer_ref.as_ref()).await?;
    let text = |text: &Option<Text>| Value::from(text.as_ref().and_then(Text::said));
    let business = [
        ("is_business", input.is_business.into()),
        ("name", text(&input.business_name)),
        ("country", text(&input.country)),
        ("tax_id", text(&input.tax_id)),
        ("tax_id_type", input.tax_id_type.map(|kind| kind.to_string()).into()),
    ];
    let business: Document =
        business.into_iter().map(|(name, value)| (name.into(), value)).collect();
    intents::set_business(&tenant, &intent, &business).await?;
    let (amount, currency) = intent.price();
    let tax_breakdown = Breakdown {
        subtotal: currency.minor(amount),
        tax_amount: 0,
        tax_rate: 0,
        total: currency.minor(amount),
        currency: currency.to_string(),
        inclusive: false,
        treatment: "not_collecting".into(),
    };
    Ok(Json(Taxed { tax_breakdown }))
}
