//! The operator's routes.

use serde::Serialize;
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use super::extract::{Body, Id, Operator, Query};
use super::filters::{Dates, Filters};
use super::input::Name;
use super::lava::keys::IssuedKey;
use super::wire::{Paging, Timestamp};
use super::{Json, Reply, Routes};
use crate::domain::ids::MerchantId;
use crate::domain::merchant::{self, Mode};
use crate::domain::refusal::Refusal;
use crate::service::{App, Tenant, keys, merchants};

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_merchants, create_merchant))
        .routes(routes!(get_merchant, update_merchant))
        .routes(routes!(issue_merchant_key))
}

#[derive(Serialize, ToSchema)]
pub struct Merchant {
    merchant_id: String,
    name: String,
    mode: Mode,
    suspended: bool,
    /// Calls a second that each server takes.
    #[schema(required)]
    rate_limit: Option<u32>,
    has_stripe_keys: bool,
    created_at: Timestamp,
}

impl From<&merchant::Merchant> for Merchant {
    fn from(merchant: &merchant::Merchant) -> Self {
        Self {
            merchant_id: merchant.id.to_string(),
            name: merchant.name.clone(),
            mode: merchant.mode,
            suspended: merchant.suspended,
            rate_limit: merchant.rate_limit,
            has_stripe_keys: merchant.stripe.is_some(),
            created_at: Timestamp(merchant.created_at),
        }
    }
}

crate::list_of!(MerchantList, Merchant);

#[derive(Serialize, ToSchema)]
struct CreatedMerchant {
    #[serde(flatten)]
    merchant: Merchant,
    /// Shown this once.
    secret_key: String,
}

crate::input! {
    #[derive(ToSchema)]
    #[schema(examples(json!({"name": "Example Labs", "mode": "sandbox"})))]
    struct NewMerchant {
        name: Name,
        mode: Mode,
    }
}

crate::input! {
    #[derive(ToSchema)]
    #[schema(examples(json!({"rate_limit": 1000})))]
    struct MerchantChanges {
        name: Option<Name>,
        /// A suspended merchant's keys get 403. Its subscriptions go on renewing.
        suspended: Option<bool>,
        /// Calls a second that each server takes; `null` for no limit.
        rate_limit: Option<Option<i64>>,
    }
}

crate::input! {
    #[derive(ToSchema)]
    #[schema(examples(json!({"name": "Replacement"})))]
    struct NewMerchantKey {
        name: Option<Name>,
    }
}

/// The merchant that a path names. If there is none, its first use says so.
pub fn tenant(app: &App, id: &str) -> Result<Tenant, Refusal> {
    MerchantId::parse(id).map(|id| app.tenant(id)).ok_or_else(|| Refusal::not_found("Merchant"))
}

/// Create a merchant, with its first key
#[utoipa::path(post, path = "/admin/merchants", tag = "Operator", request_body = NewMerchant,
    responses((status = OK, body = CreatedMerchant)))]
async fn create_merchant(
    Operator(app): Operator,
    Body(new): Body<NewMerchant>,
) -> Reply<CreatedMerchant> {
    let (merchant, secret_key) = merchants::create(&app, &new.name, new.mode).await?;
    Ok(Json(CreatedMerchant { merchant: (&merchant).into(), secret_key }))
}

crate::input! {
    #[derive(IntoParams)]
    #[into_params(parameter_in = Query)]
    struct Filter {
        mode: Option<Mode>,
        suspended: Option<bool>,
    }
}

/// List merchants
#[utoipa::path(get, path = "/admin/merchants", tag = "Operator", params(Filter, Dates, Paging),
    responses((status = OK, body = MerchantList)))]
async fn list_merchants(
    Operator(app): Operator,
    Filters(Filter { mode, suspended }): Filters<Filter>,
    Filters(dates): Filters<Dates>,
    Query(paging): Query<Paging>,
) -> Reply<MerchantList> {
    let criteria = merchants::MerchantCriteria { mode, suspended, created: dates.range() };
    let page = merchants::list_matching(&app, criteria, paging.window()?).await?;
    Ok(Json(MerchantList::new(page, |it| it.id.0, |it| it.into())))
}

/// Get a merchant
#[utoipa::path(get, path = "/admin/merchants/{id}", tag = "Operator", params(("id" = String, Path)),
    responses((status = OK, body = Merchant)))]
async fn get_merchant(Operator(app): Operator, Id(id): Id) -> Reply<Merchant> {
    Ok(Json((&tenant(&app, &id)?.config().await?.merchant).into()))
}

/// Rename, suspend or limit a merchant
#[utoipa::path(patch, path = "/admin/merchants/{id}", tag = "Operator", params(("id" = String, Path)),
    request_body = MerchantChanges, responses((status = OK, body = Merchant)))]
async fn update_merchant(
    Operator(app): Operator,
    Id(id): Id,
    Body(changes): Body<MerchantChanges>,
) -> Reply<Merchant> {
    if changes.rate_limit.flatten().is_some_and(|limit| !(1..=1_000_000).contains(&limit)) {
        return Err(Refusal::invalid("rate_limit", "must be from 1 to 1000000, or null").into());
    }
    let merchant = merchants::update(&tenant(&app, &id)?, |merchant| {
        if let Some(Name(name)) = changes.name {
            merchant.name = name;
        }
        if let Some(limit) = changes.rate_limit {
            merchant.rate_limit = limit.map(|limit| limit as u32);
        }
        merchant.suspended = changes.suspended.unwrap_or(merchant.suspended);
    })
    .await?;
    Ok(Json((&merchant).into()))
}

/// Issue a key for a merchant
#[utoipa::path(post, path = "/admin/merchants/{id}/keys", tag = "Operator", params(("id" = String, Path)),
    request_body = NewMerchantKey, responses((status = OK, body = IssuedKey)))]
async fn issue_merchant_key(
    Operator(app): Operator,
    Id(id): Id,
    Body(new): Body<NewMerchantKey>,
) -> Reply<IssuedKey> {
    let name = new.name.as_deref().map_or("Issued by the operator", String::as_str);
    Ok(Json(keys::create(&tenant(&app, &id)?, name).await?.into()))
}
