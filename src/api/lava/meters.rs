//! `/v1/meters`.

use serde::Serialize;
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use crate::api::extract::{Body, Id, Query};
use crate::api::filters::{Dates, Filters};
use crate::api::input::{Dollars, Key, Name, Seconds};
use crate::api::wire::{Deleted, Measure, Money, Paging, Timestamp};
use crate::api::{Json, Reply, Routes};
use crate::domain::credit::meter::{self, RateType, TierType};
use crate::domain::refusal::Issues;
use crate::domain::tiers;
use crate::service::{Tenant, catalog};

/// Lava's legacy meters could count output alone; these always count both directions.
pub(super) const TOKEN_BASIS: &str = "input+output";

pub fn routes() -> Routes {
    Routes::new().routes(routes!(list_meters, create_meter)).routes(routes!(
        get_meter,
        update_meter,
        delete_meter
    ))
}

#[derive(Serialize, ToSchema)]
pub struct Tier {
    start: Measure,
    rate: Money,
    r#type: TierType,
}

impl Tier {
    pub fn new(tier: &tiers::Tier, r#type: TierType) -> Self {
        Self { start: Measure(tier.start), rate: Money(tier.rate), r#type }
    }
}

#[derive(Serialize, ToSchema)]
pub struct Meter {
    meter_id: String,
    meter_slug: String,
    name: String,
    rate_type: RateType,
    tier_type: TierType,
    tiers: Vec<Tier>,
    token_basis: &'static str,
    base_cost_payer: &'static str,
    service_charge_payer: &'static str,
    created_at: Timestamp,
}

impl From<&meter::Meter> for Meter {
    fn from(meter: &meter::Meter) -> Self {
        Self {
            meter_id: meter.id.to_string(),
            meter_slug: meter.slug.clone(),
            name: meter.name.clone(),
            rate_type: meter.rate_type,
            tier_type: meter.tier_type,
            tiers: meter.tiers.iter().map(|tier| Tier::new(tier, meter.tier_type)).collect(),
            token_basis: TOKEN_BASIS,
            base_cost_payer: "merchant",
            service_charge_payer: "merchant",
            created_at: Timestamp(meter.created_at),
        }
    }
}

crate::list_of!(MeterList, Meter);

crate::input! {
    #[derive(ToSchema)]
    struct NewTier {
        /// The tokens, characters, seconds or requests in a cycle after which this rate applies.
        #[schema(value_type = String)]
        start: Seconds,
        rate: Dollars,
    }
}

fn tiers(given: Vec<NewTier>) -> Vec<tiers::Tier> {
    given.into_iter().map(|tier| tiers::Tier { start: *tier.start, rate: *tier.rate }).collect()
}

crate::input! {
    #[derive(ToSchema)]
    #[schema(examples(json!({
        "name": "Chat tokens", "meter_slug": "chat-tokens", "rate_type": "fixed", "tier_type": "tokens_1m",
        "tiers": [{"start": "0", "rate": "5.00"}, {"start": "1000000", "rate": "3.00"}]
    })))]
    struct NewMeter {
        name: Name,
        /// What requests call this meter; its id if absent.
        meter_slug: Option<Key>,
        rate_type: RateType,
        tier_type: TierType,
        /// Ascending from 0.
        tiers: Vec<NewTier>,
    }
}

crate::input! {
    /// `meter_slug`, `rate_type` and `tier_type` never change; the same values are accepted.
    #[derive(ToSchema)]
    #[schema(examples(json!({"tiers": [{"start": "0", "rate": "4.00"}]})))]
    struct MeterChanges {
        name: Option<Name>,
        /// Replaces all the tiers.
        tiers: Option<Vec<NewTier>>,
        meter_slug: Option<Key>,
        rate_type: Option<RateType>,
        tier_type: Option<TierType>,
    }
}

/// Create a meter
#[utoipa::path(post, path = "/v1/meters", tag = "Meters", request_body = NewMeter,
    responses((status = OK, body = Meter)))]
async fn create_meter(tenant: Tenant, Body(new): Body<NewMeter>) -> Reply<Meter> {
    let new = catalog::NewMeter {
        name: new.name.0,
        slug: new.meter_slug.map(|slug| slug.0),
        rate_type: new.rate_type,
        tier_type: new.tier_type,
        tiers: tiers(new.tiers),
    };
    Ok(Json((&catalog::create_meter(&tenant, new).await?).into()))
}

crate::input! {
    #[derive(IntoParams)]
    #[into_params(parameter_in = Query)]
    struct Filter {
        meter_slug: Option<String>,
    }
}

/// List meters
#[utoipa::path(get, path = "/v1/meters", tag = "Meters", params(Filter, Dates, Paging),
    responses((status = OK, body = MeterList)))]
async fn list_meters(
    tenant: Tenant,
    Filters(filter): Filters<Filter>,
    Filters(dates): Filters<Dates>,
    Query(paging): Query<Paging>,
) -> Reply<MeterList> {
    let (window, config) = (paging.window()?, tenant.config().await?);
    let (slug, created) = (filter.meter_slug.as_ref(), dates.range());
    let meters = config.catalog.meters().values().rev();
    let meters = meters
        .filter(|it| created.contains(it.created_at) && slug.is_none_or(|slug| *slug == it.slug));
    let page = window.page(meters.filter(|it| it.id.0 < window.bound() && it.deleted_at.is_none()));
    Ok(Json(MeterList::new(page, |it| it.id.0, |it| (*it).into())))
}

/// Get a meter
#[utoipa::path(get, path = "/v1/meters/{id}", tag = "Meters", params(("id" = String, Path)),
    responses((status = OK, body = Meter)))]
async fn get_meter(tenant: Tenant, Id(id): Id) -> Reply<Meter> {
    Ok(Json(tenant.config().await?.catalog.find_meter(&id)?.into()))
}

/// Update a meter
#[utoipa::path(patch, path = "/v1/meters/{id}", tag = "Meters", params(("id" = String, Path)),
    request_body = MeterChanges, responses((status = OK, body = Meter)))]
async fn update_meter(
    tenant: Tenant,
    Id(id): Id,
    Body(changes): Body<MeterChanges>,
) -> Reply<Meter> {
    const FIXED: &str = "cannot change; create another meter";
    let meter = catalog::update_meter(&tenant, &id, |meter| {
        let mut issues = Issues::default();
        issues.require(changes.meter_slug.is_none_or(|it| *it == meter.slug), "meter_slug", FIXED);
        issues.require(
            changes.rate_type.is_none_or(|it| it == meter.rate_type),
            "rate_type",
            FIXED,
        );
        issues.require(
            changes.tier_type.is_none_or(|it| it == meter.tier_type),
            "tier_type",
            FIXED,
        );
        if let Some(Name(name)) = changes.name {
            meter.name = name;
        }
        if let Some(given) = changes.tiers {
            meter.tiers = tiers(given);
        }
        issues.finish()
    })
    .await?;
    Ok(Json((&meter).into()))
}

/// Delete a meter
///
/// It takes no more usage, and its slug is free again. Its requests stay listed.
#[utoipa::path(delete, path = "/v1/meters/{id}", tag = "Meters", params(("id" = String, Path)),
    responses((status = OK, body = Deleted)))]
async fn delete_meter(tenant: Tenant, Id(id): Id) -> Reply<Deleted> {
    Ok(Json(Deleted::new(catalog::delete_meter(&tenant, &id).await?)))
}
