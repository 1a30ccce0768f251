//! `/v1/plans`, which is also `/v1/subscription_configs`.

use serde::Serialize;
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use super::bundles::CreditBundle;
use crate::api::extract::{Body, Id, Query};
use crate::api::filters::{self, Dates, Filters};
use crate::api::input::{Dollars, Key, Name, either};
use crate::api::schemas::requiring;
use crate::api::wire::{Deleted, Money, Paging, Timestamp};
use crate::api::{Json, Reply, Routes};
use crate::domain::catalog::Catalog;
use crate::domain::credit::plan::{
    self, BillingInterval, BundleEdit, Overage, PlanEdit, Rollover, UpgradeCycle,
};
use crate::domain::ids::{MerchantId, MeterId};
use crate::domain::refusal::Refusal;
use crate::service::{Tenant, catalog};

pub fn routes() -> Routes {
    Routes::new().routes(routes!(list_plans, create_plan)).routes(routes!(
        get_plan,
        update_plan,
        delete_plan
    ))
}

#[derive(Serialize, ToSchema)]
struct LinkedMeter {
    meter_id: String,
    name: String,
}

#[derive(Serialize, ToSchema)]
pub struct Plan {
    plan_id: String,
    /// The legacy spelling of `plan_id`.
    subscription_config_id: String,
    merchant_id: String,
    name: String,
    period_amount: Money,
    included_credit: Money,
    billing_interval: BillingInterval,
    rollover_type: Rollover,
    bundle_rollover_type: Rollover,
    overage: Overage,
    #[schema(required)]
    overage_limit: Option<Money>,
    overage_threshold: Money,
    upgrade_cycle: UpgradeCycle,
    in_portal: bool,
    #[schema(required)]
    default_auto_top_up_bundle_id: Option<String>,
    linked_meters: Vec<LinkedMeter>,
    credit_bundles: Vec<CreditBundle>,
    created_at: Timestamp,
}

impl Plan {
    fn new(plan: &plan::Plan, merchant: MerchantId, catalog: &Catalog) -> Self {
        let meters = plan.meter_ids.iter().filter_map(|id| catalog.live_meter(*id));
        Self {
            plan_id: plan.id.to_string(),
            subscription_config_id: plan.id.to_string(),
            merchant_id: merchant.to_string(),
            name: plan.name.clone(),
            period_amount: Money(plan.period_amount),
            included_credit: Money(plan.included_credit),
            billing_interval: plan.billing_interval,
            rollover_type: plan.rollover_type,
            bundle_rollover_type: plan.bundle_rollover_type,
            overage: plan.overage,
            overage_limit: plan.overage_limit.map(Money),
            overage_threshold: Money(plan.overage_threshold),
            upgrade_cycle: plan.upgrade_cycle,
            in_portal: plan.in_portal,
            default_auto_top_up_bundle_id: plan
                .default_auto_top_up_bundle_id
                .map(|id| id.to_string()),
            linked_meters: meters
                .map(|it| LinkedMeter { meter_id: it.id.to_string(), name: it.name.clone() })
                .collect(),
            credit_bundles: catalog.bundles_of(plan.id).map(CreditBundle::from).collect(),
            created_at: Timestamp(plan.created_at),
        }
    }
}

crate::list_of!(PlanList, Plan);

crate::input! {
    /// Without an id it adds a bundle, and needs `name`, `cost` and `credit_amount`.
    #[derive(ToSchema)]
    struct BundleChange {
        credit_bundle_id: Option<Key>,
        name: Option<Name>,
        cost: Option<Dollars>,
        credit_amount: Option<Dollars>,
        is_deleted: Option<bool>,
    }
}

crate::input! {
    /// `period_amount` and `billing_interval` never change once the plan exists.
    #[derive(ToSchema)]
    #[schema(examples(json!({
        "name": "Pro", "period_amount": "49.00", "billing_interval": "month", "rollover_type": "full",
        "credit_bundles": [{"name": "Booster", "cost": "10.00", "credit_amount": "15.00"}]
    })))]
    struct PlanChanges {
        name: Option<Name>,
        /// 0, or from 0.50 to 10,000 in whole cents.
        period_amount: Option<Dollars>,
        billing_interval: Option<BillingInterval>,
        /// `period_amount` by default, and at most that, except on a free plan.
        included_credit: Option<Dollars>,
        rollover_type: Option<Rollover>,
        bundle_rollover_type: Option<Rollover>,
        overage: Option<Overage>,
        /// The most overage in a cycle: 10,000 by default, `null` for no limit.
        overage_limit: Option<Option<Dollars>>,
        /// The owed at which the card is charged: 10 by default, 0.50 at least.
        overage_threshold: Option<Dollars>,
        upgrade_cycle: Option<UpgradeCycle>,
        /// Whether customers may pick it in their portal. `false` by default.
        in_portal: Option<bool>,
        /// The meters that draw this plan's credit. It replaces the whole set.
        meter_ids: Option<Vec<Key>>,
        /// The legacy spelling of `meter_ids`.
        product_ids: Option<Vec<Key>>,
        /// Bundles that are not mentioned stay.
        credit_bundles: Option<Vec<BundleChange>>,
        /// What new subscriptions buy when credit runs out; `null` for nothing.
        default_auto_top_up_bundle_id: Option<Option<Key>>,
        /// Picks that default from `credit_bundles`, counted from 0.
        default_auto_top_up_bundle_index: Option<i64>,
    }
}

requiring!(NewPlan, PlanChanges, ["name", "period_amount", "billing_interval"]);

impl PlanChanges {
    fn into_edit(self) -> Result<PlanEdit, Refusal> {
        let bundle = |change: BundleChange| BundleEdit {
            id: change.credit_bundle_id.map(|id| id.0),
            name: change.name.map(|name| name.0),
            cost: change.cost.map(|it| it.0),
            credit_amount: change.credit_amount.map(|it| it.0),
            is_deleted: change.is_deleted.unwrap_or(false),
        };
        let meters = either(self.meter_ids, self.product_ids, ["meter_ids", "product_ids"])?;
        let index = self.default_auto_top_up_bundle_index;
        Ok(PlanEdit {
            name: self.name.map(|name| name.0),
            period_amount: self.period_amount.map(|it| it.0),
            billing_interval: self.billing_interval,
            included_credit: self.included_credit.map(|it| it.0),
            rollover_type: self.rollover_type,
            bundle_rollover_type: self.bundle_rollover_type,
            overage: self.overage,
            overage_limit: self.overage_limit.map(|limit| limit.map(|it| it.0)),
            overage_threshold: self.overage_threshold.map(|it| it.0),
            upgrade_cycle: self.upgrade_cycle,
            in_portal: self.in_portal,
            meter_ids: meters.map(|ids| ids.into_iter().map(|id| id.0).collect()),
            credit_bundles: self.credit_bundles.into_iter().flatten().map(bundle).collect(),
            default_auto_top_up_bundle_id: self
                .default_auto_top_up_bundle_id
                .map(|id| id.map(|id| id.0)),
            default_auto_top_up_bundle_index: index
                .map(|index| usize::try_from(index).unwrap_or(usize::MAX)),
        })
    }
}

/// Create a plan
#[utoipa::path(post, path = "/", tag = "Plans", request_body = NewPlan, responses((status = OK, body = Plan)))]
async fn create_plan(tenant: Tenant, Body(changes): Body<PlanChanges>) -> Reply<Plan> {
    let (id, catalog) = catalog::create_plan(&tenant, &changes.into_edit()?).await?;
    Ok(Json(Plan::new(catalog.plan(id), tenant.id, &catalog)))
}

crate::input! {
    #[derive(IntoParams)]
    #[into_params(parameter_in = Query)]
    struct Filter {
        /// Only plans that link this meter.
        meter_id: Option<Key>,
    }
}

/// List plans
#[utoipa::path(get, path = "/", tag = "Plans", params(Filter, Dates, Paging),
    responses((status = OK, body = PlanList)))]
async fn list_plans(
    tenant: Tenant,
    Filters(filter): Filters<Filter>,
    Filters(dates): Filters<Dates>,
    Query(paging): Query<Paging>,
) -> Reply<PlanList> {
    let (window, config) = (paging.window()?, tenant.config().await?);
    let (meter, created) = (filters::id(filter.meter_id.as_ref(), MeterId::parse), dates.range());
    let plans = config.catalog.plans.values().rev();
    let plans =
        plans.filter(|it| created.contains(it.created_at) && meter.is_none_or(|id| it.links(id)));
    let page = window.page(plans.filter(|it| it.id.0 < window.bound() && it.deleted_at.is_none()));
    Ok(Json(PlanList::new(page, |it| it.id.0, |it| Plan::new(it, tenant.id, &config.catalog))))
}

/// Get a plan
#[utoipa::path(get, path = "/{id}", tag = "Plans", params(("id" = String, Path)),
    responses((status = OK, body = Plan)))]
async fn get_plan(tenant: Tenant, Id(id): Id) -> Reply<Plan> {
    let catalog = &tenant.config().await?.catalog;
    Ok(Json(Plan::new(catalog.find_plan(&id)?, tenant.id, catalog)))
}

/// Update a plan
///
/// All or nothing. A new `included_credit` counts from the next grant, and everything else at once.
#[utoipa::path(patch, path = "/{id}", tag = "Plans", params(("id" = String, Path)),
    request_body(content = PlanChanges, example = json!({"name": "Pro Plus", "rollover_type": "full"})),
    responses((status = OK, body = Plan)))]
async fn update_plan(tenant: Tenant, Id(id): Id, Body(changes): Body<PlanChanges>) -> Reply<Plan> {
    let (id, catalog) = catalog::update_plan(&tenant, &id, &changes.into_edit()?).await?;
    Ok(Json(Plan::new(catalog.plan(id), tenant.id, &catalog)))
}

/// Delete a plan
///
/// It takes no new subscriptions. Those that it has go on renewing.
#[utoipa::path(delete, path = "/{id}", tag = "Plans", params(("id" = String, Path)),
    responses((status = OK, body = Deleted)))]
async fn delete_plan(tenant: Tenant, Id(id): Id) -> Reply<Deleted> {
    Ok(Json(Deleted::new(catalog::delete_plan(&tenant, &id).await?)))
}
