//! `/v1/credit_bundles`. Bundles are written through their plan.

use serde::Serialize;
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use super::plan_key;
use crate::api::extract::{Id, Query};
use crate::api::filters::{Dates, Filters};
use crate::api::input::Key;
use crate::api::wire::{Money, Paging, Timestamp};
use crate::api::{Json, Reply, Routes};
use crate::domain::catalog::Catalog;
use crate::domain::credit::plan::Bundle;
use crate::domain::refusal::Refusal;
use crate::service::Tenant;

pub fn routes() -> Routes {
    Routes::new().routes(routes!(list_credit_bundles)).routes(routes!(get_credit_bundle))
}

#[derive(Serialize, ToSchema)]
pub struct CreditBundle {
    credit_bundle_id: String,
    plan_id: String,
    /// The legacy spelling of `plan_id`.
    subscription_config_id: String,
    name: String,
    cost: Money,
    credit_amount: Money,
    created_at: Timestamp,
}

impl From<&Bundle> for CreditBundle {
    fn from(bundle: &Bundle) -> Self {
        Self {
            credit_bundle_id: bundle.id.to_string(),
            plan_id: bundle.plan_id.to_string(),
            subscription_config_id: bundle.plan_id.to_string(),
            name: bundle.name.clone(),
            cost: Money(bundle.cost),
            credit_amount: Money(bundle.credit_amount),
            created_at: Timestamp(bundle.created_at),
        }
    }
}

crate::list_of!(CreditBundleList, CreditBundle);

crate::input! {
    #[derive(IntoParams)]
    #[into_params(parameter_in = Query)]
    struct Filter {
        plan_id: Option<Key>,
        /// The legacy spelling of `plan_id`.
        subscription_config_id: Option<Key>,
    }
}

/// A deleted plan takes its bundles out of sight, though its subscribers can still buy them.
fn is_shown(bundle: &Bundle, catalog: &Catalog) -> bool {
    bundle.deleted_at.is_none() && catalog.plan(bundle.plan_id).deleted_at.is_none()
}

/// List credit bundles
#[utoipa::path(get, path = "/v1/credit_bundles", tag = "Plans", params(Filter, Dates, Paging),
    responses((status = OK, body = CreditBundleList)))]
async fn list_credit_bundles(
    tenant: Tenant,
    Query(filter): Query<Filter>,
    Filters(dates): Filters<Dates>,
    Query(paging): Query<Paging>,
) -> Reply<CreditBundleList> {
    let (window, created) = (paging.window()?, dates.range());
    let catalog = &tenant.config().await?.catalog;
    let plan = plan_key(filter.plan_id, filter.subscription_config_id)?;
    let plan = plan.map(|id| catalog.find_plan(&id).map_err(|it| it.at("plan_id"))).transpose()?;
    let bundles = catalog.bundles.values().rev().filter(|bundle| {
        bundle.id.0 < window.bound()
            && is_shown(bundle, catalog)
            && created.contains(bundle.created_at)
            && plan.is_none_or(|it| it.id == bundle.plan_id)
    });
    Ok(Json(CreditBundleList::new(window.page(bundles), |it| it.id.0, |it| (*it).into())))
}

/// Get a credit bundle
#[utoipa::path(get, path = "/v1/credit_bundles/{id}", tag = "Plans", params(("id" = String, Path)),
    responses((status = OK, body = CreditBundle)))]
async fn get_credit_bundle(tenant: Tenant, Id(id): Id) -> Reply<CreditBundle> {
    let catalog = &tenant.config().await?.catalog;
    let bundle = catalog.find_bundle(&id).ok().filter(|bundle| is_shown(bundle, catalog));
    Ok(Json(bundle.ok_or_else(|| Refusal::not_found("Credit bundle"))?.into()))
}
