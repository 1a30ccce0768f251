//! `/merchant`, `/platform-config` and `/user-info`: what an SDK shows to people.

use serde_json::Value;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::error::Reply;
use super::sessions::PORTAL_LIFETIME;
use super::views::customer::CustomerView;
use super::views::plan::{METER_REFERENCE, limits};
use super::views::purchase::PurchaseView;
use super::views::view;
use crate::api::extract::Body;
use crate::api::input::Key;
use crate::api::wire::Timestamp;
use crate::api::{Json, Routes};
use crate::domain::currency::Currency;
use crate::domain::product::purchase::{PurchaseDetails, PurchaseStatus};
use crate::domain::product::terms::{BillingCycle, PlanType};
use crate::service::{Tenant, customers, portal};

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(get_own_merchant))
        .routes(routes!(get_platform_config))
        .routes(routes!(get_user_info))
}

view! {
    MerchantView as SdkMerchant {
        merchant_ref: String,
        /// The same as `displayName` and `legalName`.
        name: String,
        display_name: String,
        legal_name: String,
        /// Always USD.
        default_currency: String,
        supported_topup_currencies: Vec<String>,
    }
}

/// Get the merchant that the key belongs to
#[utoipa::path(get, path = "/merchant", tag = "Products",
    responses((status = OK, body = MerchantView)))]
async fn get_own_merchant(tenant: Tenant) -> Reply<MerchantView> {
    let name = &tenant.config().await?.merchant.name;
    Ok(Json(MerchantView {
        merchant_ref: tenant.id.to_string(),
        name: name.clone(),
        display_name: name.clone(),
        legal_name: name.clone(),
        default_currency: Currency::USD.to_string(),
        supported_topup_currencies: vec![Currency::USD.to_string()],
    }))
}

view! {
    PlatformConfig as SdkPlatformConfig {
        /// The currency of credits.
        currency: String,
    } optional {
        stripe_publishable_key: String,
    }
}

/// Get what a browser needs to take cards
#[utoipa::path(get, path = "/platform-config", tag = "Products",
    responses((status = OK, body = PlatformConfig)))]
async fn get_platform_config(tenant: Tenant) -> Reply<PlatformConfig> {
    let stripe = &tenant.config().await?.merchant.stripe;
    Ok(Json(PlatformConfig {
        currency: Currency::USD.to_string(),
        stripe_publishable_key: stripe.as_ref().map(|stripe| stripe.publishable_key.clone()),
    }))
}

crate::input! { camel:
    #[derive(ToSchema)]
    #[schema(as = SdkUserInfoInput, rename_all = "camelCase",
        examples(json!({"customerRef": "cus_5R1JX8EK", "productRef": "prd_4H8TW1ZC"})))]
    struct UserInput {
        customer_ref: Key,
        product_ref: Key,
    }
}

view! {
    UsageSummary as SdkUsageSummary {
        /// The period's cap, or with none, its included units; 0 with neither.
        total: i64,
        used: i64,
        /// Of `total`; -1 where that is 0.
        remaining: i64,
        meter_ref: String,
    } optional {
        percent_used: i64,
    }
}

view! {
    PlanSummary as SdkPlanSummary {
        reference: String,
        price: i64,
        currency: String,
        r#type: PlanType,
        /// The names of those that are on.
        features: Vec<String>,
    } optional {
        billing_cycle: BillingCycle,
        limits: Value,
    }
}

view! {
    PurchaseSummary as SdkPurchaseSummary {
        reference: String,
        status: PurchaseStatus,
        product_name: String,
        plan_type: PlanType,
        start_date: Timestamp,
        usage: UsageSummary,
        plan: PlanSummary,
    } optional {
        end_date: Timestamp,
    }
}

fn feature_names(features: Option<Value>) -> Vec<String> {
    let is_on = |value: &Value| !matches!(value, Value::Null | Value::Bool(false));
    match features {
        Some(Value::Object(flags)) => {
            flags.into_iter().filter(|(_, it)| is_on(it)).map(|(name, _)| name).collect()
        }
        Some(Value::Array(names)) => {
            names.iter().filter_map(Value::as_str).map(String::from).collect()
        }
        _ => Vec::new(),
    }
}

impl From<&PurchaseDetails> for PurchaseSummary {
    fn from(details: &PurchaseDetails) -> Self {
        let (view, purchase, used) =
            (PurchaseView::from(details), &details.purchase, details.tally.used());
        let allowance = purchase.allowance();
        let total = allowance.cap.or(allowance.included).filter(|total| *total > 0);
        let plan_type = purchase.terms().plan_type;
        Self {
            reference: view.reference,
            status: view.status,
            product_name: view.product_name,
            plan_type,
            start_date: view.start_date,
            end_date: view.end_date,
            usage: UsageSummary {
                total: total.unwrap_or(0),
                used,
                remaining: total.map_or(-1, |total| (total - used).max(0)),
                meter_ref: METER_REFERENCE.into(),
                percent_used: total.map(|total| (used.saturating_mul(100) / total).min(100)),
            },
            plan: PlanSummary {
                reference: view.plan_ref,
                price: view.amount,
                currency: view.currency,
                r#type: plan_type,
                features: feature_names(purchase.offer.features()),
                billing_cycle: view.billing_cycle,
                limits: purchase.terms().limits.as_ref().map(limits),
            },
        }
    }
}

view! {
    UserInfo as SdkUserInfo {
        /// A sentence for people.
        status: String,
        /// The customer's portal, for 15 minutes.
        verify_url: String,
        user: CustomerView,
    } optional {
        purchase: PurchaseSummary,
    }
}

/// Say in brief how a customer stands with a product
#[utoipa::path(post, path = "/user-info", tag = "Product customers", request_body = UserInput,
    responses((status = OK, body = UserInfo)))]
async fn get_user_info(tenant: Tenant, Body(input): Body<UserInput>) -> Reply<UserInfo> {
    let snapshot = customers::get(&tenant, &input.customer_ref).await?;
    let product = &snapshot.setup.catalog.products.find_any(&input.product_ref)?.product;
    let purchases = snapshot.purchases();
    let own = purchases.iter().filter(|details| details.purchase.product_id() == product.id);
    let details = own.min_by_key(|details| details.purchase.rank());
    let status = match details.map(|details| &details.purchase) {
        Some(it) => format!(
            "{} on {}: {}",
            product.name,
            it.offer.title(),
            it.status.to_string().replace('_', " ")
        ),
        None => format!("No active purchase of {}", product.name),
    };
    let session = portal::create(&tenant, &input.customer_ref, PORTAL_LIFETIME).await?;
    Ok(Json(UserInfo {
        status,
        verify_url: portal::url(&tenant, &session),
        user: snapshot.account.customer.as_ref().into(),
        purchase: details.map(PurchaseSummary::from),
    }))
}
