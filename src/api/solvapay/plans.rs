//! `/products/{productRef}/plans`.

use std::sync::Arc;

use utoipa::IntoParams;
use utoipa_axum::routes;

use super::error::{Rejection, Reply};
use super::fields::Slice;
use super::plan_edit::PlanBody;
use super::plan_input::PlanInput;
use super::views::plan::PlanView;
use super::views::view;
use super::{Created, created};
use crate::api::doubts::Doubts;
use crate::api::extract::{Body, Id, Query};
use crate::api::filters::{Dates, Filters};
use crate::api::wire::{SUCCESS, Success};
use crate::api::{Json, Routes};
use crate::domain::product::listing::Listing;
use crate::domain::product::plan::{PlanStatus, ProductPlan};
use crate::domain::product::terms::PlanType;
use crate::service::Tenant;
use crate::service::products::catalog::{self, Figures};

pub fn routes() -> Routes {
    Routes::new().routes(routes!(list_product_plans, create_product_plan)).routes(routes!(
        get_product_plan,
        update_product_plan,
        delete_product_plan
    ))
}

view! {
    PlanList as SdkPlanList {
        /// Oldest first.
        plans: Vec<PlanView>,
        total: usize,
        limit: i64,
        offset: i64,
    }
}

async fn show(
    tenant: &Tenant,
    listing: &Arc<Listing>,
    plan: &ProductPlan,
) -> Result<PlanView, Rejection> {
    let figures = match plan.availability {
        Some(_) => catalog::figures(tenant, std::slice::from_ref(listing)).await?,
        None => Figures::default(),
    };
    Ok(PlanView::listed(listing, plan, &figures))
}

crate::input! { camel:
    #[derive(IntoParams)]
    #[into_params(parameter_in = Query, rename_all = "camelCase")]
    struct PlanFilter {
        status: Option<PlanStatus>,
        r#type: Option<PlanType>,
        /// Its name in the product's MCP configuration.
        key: Option<String>,
    }
}

impl PlanFilter {
    fn admits(&self, plan: &ProductPlan) -> bool {
        self.status.is_none_or(|status| status == plan.status)
            && self.r#type.is_none_or(|kind| kind == plan.terms.plan_type)
            && (self.key.is_none() || self.key == plan.key)
    }
}

/// List a product's plans
#[utoipa::path(get, path = "/products/{productRef}/plans", tag = "Product plans",
    params(("productRef" = String, Path), PlanFilter, Dates, Slice),
    responses((status = OK, body = PlanList)))]
async fn list_product_plans(
    tenant: Tenant,
    Id(product): Id,
    Filters(filter): Filters<PlanFilter>,
    Filters(dates): Filters<Dates>,
    Query(slice): Query<Slice>,
) -> Reply<PlanList> {
    let listing = catalog::get(&tenant, &product).await?;
    let figures = catalog::figures(&tenant, std::slice::from_ref(&listing)).await?;
    let (limit, offset) = slice.bounds(50);
    let created = dates.range();
    let found =
        || listing.live_plans().filter(|it| filter.admits(it) && created.contains(it.created_at));
    let page = found().skip(offset as usize).take(limit as usize);
    let plans = page.map(|plan| PlanView::listed(&listing, plan, &figures)).collect();
    Ok(Json(PlanList { plans, total: found().count(), limit, offset }))
}

/// Add a plan to a product
#[utoipa::path(post, path = "/products/{productRef}/plans", tag = "Product plans",
    params(("productRef" = String, Path)), request_body = PlanInput,
    responses((status = CREATED, body = PlanView)))]
async fn create_product_plan(
    tenant: Tenant,
    doubts: Doubts,
    Id(product): Id,
    Body(new): Body<PlanBody>,
) -> Created<PlanView> {
    doubts.raise(new.doubt())?;
    let (listing, plan) = catalog::create_plan(&tenant, &product, |plan| new.apply(plan)).await?;
    created(show(&tenant, &listing, &plan).await?)
}

/// Get a product's plan
#[utoipa::path(get, path = "/products/{productRef}/plans/{planRef}", tag = "Product plans",
    params(("productRef" = String, Path), ("planRef" = String, Path)),
    responses((status = OK, body = PlanView)))]
async fn get_product_plan(
    tenant: Tenant,
    Id((product, plan)): Id<(String, String)>,
) -> Reply<PlanView> {
    let listing = catalog::get(&tenant, &product).await?;
    Ok(Json(show(&tenant, &listing, listing.find_plan(&plan)?).await?))
}

/// Change a product's plan
///
/// Only the fields that are named change, and nothing changes for its purchases.
#[utoipa::path(put, path = "/products/{productRef}/plans/{planRef}", tag = "Product plans",
    params(("productRef" = String, Path), ("planRef" = String, Path)), request_body = PlanInput,
    responses((status = OK, body = PlanView)))]
async fn update_product_plan(
    tenant: Tenant,
    Id((product, plan)): Id<(String, String)>,
    Body(edit): Body<PlanBody>,
) -> Reply<PlanView> {
    let (listing, plan) =
        catalog::update_plan(&tenant, &product, &plan, |plan| edit.apply(plan)).await?;
    Ok(Json(show(&tenant, &listing, &plan).await?))
}

/// Delete a product's plan
///
/// It goes on serving its purchases.
#[utoipa::path(delete, path = "/products/{productRef}/plans/{planRef}", tag = "Product plans",
    params(("productRef" = String, Path), ("planRef" = String, Path)),
    responses((status = OK, body = Success)))]
async fn delete_product_plan(
    tenant: Tenant,
    Id((product, plan)): Id<(String, String)>,
) -> Reply<Success> {
    catalog::delete_plan(&tenant, &product, &plan).await?;
    Ok(Json(SUCCESS))
}
