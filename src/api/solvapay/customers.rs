//! `/customers`, and their wallets and cards.

use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use super::error::Reply;
use super::fields::{Text, required, whole};
use super::views::customer::CustomerView;
use super::views::{Major, dollars, view};
use super::{Created, created};
use crate::api::extract::{Body, Id, Query};
use crate::api::input::{Email, Key, Metadata};
use crate::api::schemas::requiring;
use crate::api::{Json, Routes};
use crate::domain::currency::Currency;
use crate::domain::customer::CustomerEdit;
use crate::domain::product::credits;
use crate::domain::product::validation::MAX_UNITS;
use crate::domain::refusal::{Issues, Refusal};
use crate::limits::{MAX_CUSTOMER_NAME_LENGTH, MAX_TELEPHONE_LENGTH};
use crate::service::products::{customers as dialect, wallet};
use crate::service::{Tenant, customers};

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(find_product_customer, create_product_customer))
        .routes(routes!(get_product_customer, update_product_customer))
        .routes(routes!(get_wallet))
        .routes(routes!(grant_credits))
        .routes(routes!(get_payment_method))
}

crate::input! { camel:
    /// In an update, an absent field stays.
    #[derive(ToSchema)]
    #[schema(as = SdkCustomerInput, rename_all = "camelCase",
        examples(json!({"email": "billing@example.com", "name": "Example Labs",
            "externalRef": "account-42"})))]
    struct CustomerInput {
        /// Required for a new customer, and no other customer's.
        email: Option<Email>,
        /// {MAX_CUSTOMER_NAME_LENGTH} characters at most.
        name: Option<Text>,
        /// {MAX_TELEPHONE_LENGTH} characters at most.
        telephone: Option<Text>,
        /// The merchant's own id, which then works wherever a customer is named.
        external_ref: Option<Key>,
        /// Replaced whole.
        metadata: Option<Metadata>,
    }
}

requiring!(SdkNewCustomer, CustomerInput, ["email"]);

impl CustomerInput {
    fn edit(self) -> Result<CustomerEdit, Refusal> {
        let mut issues = Issues::default();
        issues.limit_length(
            "name",
            self.name.as_ref().map(|it| it.as_str()),
            MAX_CUSTOMER_NAME_LENGTH,
        );
        issues.limit_length(
            "telephone",
            self.telephone.as_ref().map(|it| it.as_str()),
            MAX_TELEPHONE_LENGTH,
        );
        issues.finish()?;
        Ok(CustomerEdit {
            reference_id: self.external_ref.map(|key| Some(key.0)),
            name: self.name.as_ref().map(Text::said),
            email: self.email.map(|email| Some(email.0)),
            phone: self.telephone.as_ref().map(Text::said),
            metadata: self.metadata.map(|metadata| Some(metadata.0)),
        })
    }
}

crate::input! { camel:
    #[derive(IntoParams)]
    #[into_params(parameter_in = Query, rename_all = "camelCase")]
    struct Lookup {
        reference: Option<Key>,
        external_ref: Option<Key>,
        email: Option<Key>,
    }
}

crate::input! { camel:
    #[derive(IntoParams)]
    #[into_params(parameter_in = Query, rename_all = "camelCase")]
    pub(super) struct OfCustomer {
        /// Any of the customer's three ids.
        customer_ref: Key,
    }
}

/// Find one customer by `reference`, `externalRef` or `email`
#[utoipa::path(get, path = "/customers", tag = "Product customers", params(Lookup),
    responses((status = OK, body = CustomerView)))]
async fn find_product_customer(
    tenant: Tenant,
    Query(lookup): Query<Lookup>,
) -> Reply<CustomerView> {
    let snapshot = match (lookup.reference, lookup.external_ref, lookup.email) {
        (Some(reference), None, None) => customers::get(&tenant, &reference).await?,
        (None, Some(external_ref), None) => {
            dialect::by_external_ref(&tenant, &external_ref).await?
        }
        (None, None, Some(email)) => dialect::by_email(&tenant, email.trim()).await?,
        _ => {
            return Err(Refusal::invalid(
                "reference",
                "or externalRef or email is required, and only one",
            )
            .into());
        }
    };
    Ok(Json((&snapshot).into()))
}

/// Create a customer
#[utoipa::path(post, path = "/customers", tag = "Product customers", request_body = SdkNewCustomer,
    responses((status = CREATED, body = CustomerView),
        (status = CONFLICT, description = "`email_taken` or `external_ref_taken`.")))]
async fn create_product_customer(
    tenant: Tenant,
    Body(new): Body<CustomerInput>,
) -> Created<CustomerView> {
    required(new.email.as_ref(), "email")?;
    created((&dialect::create(&tenant, &new.edit()?).await?).into())
}

/// Get a customer with their running purchases
#[utoipa::path(get, path = "/customers/{customerRef}", tag = "Product customers",
    params(("customerRef" = String, Path)),
    responses((status = OK, body = CustomerView)))]
async fn get_product_customer(tenant: Tenant, Id(customer): Id) -> Reply<CustomerView> {
    Ok(Json((&customers::get(&tenant, &customer).await?).into()))
}

/// Change a customer
#[utoipa::path(patch, path = "/customers/{customerRef}", tag = "Product customers",
    params(("customerRef" = String, Path)),
    request_body = CustomerInput, responses((status = OK, body = CustomerView)))]
async fn update_product_customer(
    tenant: Tenant,
    Id(customer): Id,
    Body(edit): Body<CustomerInput>,
) -> Reply<CustomerView> {
    Ok(Json((&dialect::update(&tenant, &customer, &edit.edit()?).await?).into()))
}

view! {
    Display as SdkWalletDisplay {
        amount_major: Major,
        currency: String,
        #[schema(examples("$42.00"))]
        formatted: String,
        /// Always 1, and `rateSource` always `parity`: no currency is converted.
        exchange_rate: u8,
        rate_source: String,
    }
}

view! {
    Wallet as SdkWallet {
        customer_ref: String,
        /// 10,000 are one US dollar.
        credits: i64,
        display_currency: String,
        credits_per_minor_unit: i64,
        display_exchange_rate: u8,
        display: Display,
    }
}

/// Get a customer's credits
#[utoipa::path(get, path = "/customers/{customerRef}/balance", tag = "Wallet",
    params(("customerRef" = String, Path)),
    responses((status = OK, body = Wallet)))]
async fn get_wallet(tenant: Tenant, Id(customer): Id) -> Reply<Wallet> {
    let (customer_ref, amount) = wallet::balance(&tenant, customer).await?;
    Ok(Json(Wallet {
        customer_ref,
        credits: credits::from_dollars(amount),
        display_currency: Currency::USD.to_string(),
        credits_per_minor_unit: credits::PER_CENT,
        display_exchange_rate: 1,
        display: Display {
            amount_major: amount.into(),
            currency: Currency::USD.to_string(),
            formatted: dollars(amount),
            exchange_rate: 1,
            rate_source: "parity".into(),
        },
    }))
}

crate::scalar! {
    /// A whole number of credits above 0. 10,000 are one US dollar.
    #[schema(as = SdkCredits, examples(500))]
    struct Credits(i64) = |value| whole(value, 1, MAX_UNITS)
}

crate::input! { camel:
    #[derive(ToSchema)]
    #[schema(as = SdkGrantInput, examples(json!({"credits": 500, "reason": "signup_bonus"})))]
    struct GrantInput {
        credits: Credits,
        reason: Option<Text>,
    }
}

view! {
    Granted as SdkGrant {
        success: bool,
        customer_ref: String,
        credits: i64,
        /// The wallet afterwards.
        balance: i64,
    } optional {
        reason: String,
    }
}

/// Give a customer credits
#[utoipa::path(post, path = "/customers/{customerRef}/credits", tag = "Wallet",
    params(("customerRef" = String, Path)),
    request_body = GrantInput, responses((status = OK, body = Granted)))]
async fn grant_credits(
    tenant: Tenant,
    Id(customer): Id,
    Body(grant): Body<GrantInput>,
) -> Reply<Granted> {
    let reason = grant.reason.as_ref().and_then(Text::said);
    let account =
        wallet::grant(&tenant, &customer, *grant.credits, reason.as_deref()).await?.account;
    Ok(Json(Granted {
        success: true,
        customer_ref: account.customer.reference.clone(),
        credits: *grant.credits,
        balance: credits::from_dollars(account.balances.wallet),
        reason,
    }))
}

view! {
    PaymentMethod as SdkPaymentMethod {
        /// `card` or `none`.
        kind: String,
    } optional {
        brand: String,
        last4: String,
        exp_month: u32,
        exp_year: u32,
    }
}

/// Get a customer's saved card
#[utoipa::path(get, path = "/payment-method", tag = "Product customers", params(OfCustomer),
    responses((status = OK, body = PaymentMethod)))]
async fn get_payment_method(tenant: Tenant, Query(of): Query<OfCustomer>) -> Reply<PaymentMethod> {
    let account = customers::get(&tenant, &of.customer_ref).await?.account;
    let card = account.customer.card.as_ref();
    Ok(Json(PaymentMethod {
        kind: card.map_or("none", |_| "card").into(),
        brand: card.map(|card| card.brand.clone()),
        last4: card.map(|card| card.last4.clone()),
        exp_month: card.map(|card| card.exp_month),
        exp_year: card.map(|card| card.exp_year),
    }))
}
