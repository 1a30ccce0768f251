//! Editing meters and plans. Reading them needs only [`Tenant::config`].

use super::{Edit, Result, Tenant, clock, new_id, new_ids};
use crate::domain::catalog::Catalog;
use crate::domain::credit::meter::{Meter, RateType, TierType};
use crate::domain::credit::plan::{Plan, PlanEdit};
use crate::domain::ids::{MeterId, PlanId};
use crate::domain::refusal::Refusal;
use crate::domain::tiers::Tier;
use crate::store::catalog;

pub struct NewMeter {
    pub name: String,
    /// The meter's id if absent.
    pub slug: Option<String>,
    pub rate_type: RateType,
    pub tier_type: TierType,
    pub tiers: Vec<Tier>,
}

pub async fn create_meter(tenant: &Tenant, new: NewMeter) -> Result<Meter> {
    let edit = tenant.edit().await?;
    let id: MeterId = new_id();
    let NewMeter { name, slug, rate_type, tier_type, tiers } = new;
    let slug = slug.unwrap_or_else(|| id.to_string());
    let meter = Meter {
        id,
        slug,
        name,
        rate_type,
        tier_type,
        tiers,
        created_at: edit.now,
        deleted_at: None,
    };
    meter.check()?;
    if edit.catalog.meter_by_slug(&meter.slug).is_some() {
        let message = "Another meter already has this meter_slug";
        return Err(Refusal::conflict("meter_slug_taken", message).at("meter_slug").into());
    }
    save_meter(edit, meter).await
}

pub async fn update_meter(
    tenant: &Tenant,
    id: &str,
    change: impl FnOnce(&mut Meter) -> std::result::Result<(), Refusal>,
) -> Result<Meter> {
    let edit = tenant.edit().await?;
    let mut meter = edit.catalog.find_meter(id)?.clone();
    change(&mut meter)?;
    meter.check()?;
    save_meter(edit, meter).await
}

pub async fn delete_meter(tenant: &Tenant, id: &str) -> Result<MeterId> {
    let edit = tenant.edit().await?;
    let meter = Meter { deleted_at: Some(edit.now), ..edit.catalog.find_meter(id)?.clone() };
    Ok(save_meter(edit, meter).await?.id)
}

async fn save_meter(mut edit: Edit, meter: Meter) -> Result<Meter> {
    catalog::save_meter(&mut edit.transaction, edit.merchant.id, &meter).await?;
    edit.commit_catalog().await?;
    Ok(meter)
}

/// `changes` must have a name, a period amount and an interval. Returns the new catalog.
pub async fn create_plan(tenant: &Tenant, changes: &PlanEdit) -> Result<(PlanId, Catalog)> {
    let required = |field| Refusal::invalid(field, "is required");
    let name = changes.name.clone().ok_or_else(|| required("name"))?;
    let fee = changes.period_amount.ok_or_else(|| required("period_amount"))?;
    let interval = changes.billing_interval.ok_or_else(|| required("billing_interval"))?;
    let edit = tenant.edit().await?;
    let plan = Plan::new(new_id(), name, fee, interval, edit.now);
    save_plan(edit, plan, changes).await
}

pub async fn update_plan(
    tenant: &Tenant,
    id: &str,
    changes: &PlanEdit,
) -> Result<(PlanId, Catalog)> {
    // Boundaries that have passed are crossed on the terms that they passed under.
    clock::cross_due_boundaries(tenant).await?;
    let edit = tenant.edit().await?;
    let plan = edit.catalog.find_plan(id)?.clone();
    save_plan(edit, plan, changes).await
}

pub async fn delete_plan(tenant: &Tenant, id: &str) -> Result<PlanId> {
    let edit = tenant.edit().await?;
    let plan = Plan { deleted_at: Some(edit.now), ..edit.catalog.find_plan(id)?.clone() };
    Ok(save_plan(edit, plan, &PlanEdit::default()).await?.0)
}

async fn save_plan(mut edit: Edit, plan: Plan, changes: &PlanEdit) -> Result<(PlanId, Catalog)> {
    let (plan, bundles) = plan.edited(changes, &edit.catalog, edit.now, &mut new_ids())?;
    catalog::save_plan(&mut edit.transaction, edit.merchant.id, &plan, &bundles).await?;
    let (id, mut after) = (plan.id, Catalog::clone(&edit.catalog));
    after.put_plan(plan, bundles);
    edit.commit_catalog().await?;
    Ok((id, after))
}
