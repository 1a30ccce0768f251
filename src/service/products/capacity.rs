//! A plan's capacity. It spans customers, so the database decides who gets in.

use sqlx::PgConnection;

use super::Ruled;
use crate::domain::decision::{Change, Decision};
use crate::domain::ids::MerchantId;
use crate::domain::product::listing::Listing;
use crate::domain::product::plan::{CapacityUsed, ProductPlan};
use crate::domain::refusal::Refusal;
use crate::service::{Error, Result, Tenant, customers};
use crate::store::products::capacity;

/// Refuses changes, which have been written, if they exceed a capacity. The plan
/// stays locked until they are committed, so whoever counts next sees them.
pub(in crate::service) async fn confirm(
    connection: &mut PgConnection,
    merchant: MerchantId,
    changes: &[Change],
) -> Result<()> {
    for plan in changes.iter().flat_map(|change| &change.effects.claims) {
        capacity::lock(connection, merchant, plan.id).await?;
        plan.check_capacity(capacity::taken(connection, merchant, plan).await?)?;
    }
    Ok(())
}

/// Whether a new customer would fit on the plan just now.
pub async fn has_room(tenant: &Tenant, plan: &ProductPlan) -> Result<bool> {
    if !plan.has_capacity_limit() {
        return Ok(true);
    }
    let CapacityUsed { held, sold } =
        capacity::taken(&mut *tenant.connection().await?, tenant.id, plan).await?;
    Ok(plan.check_capacity(CapacityUsed { held: held + 1, sold: sold + 1 }).is_ok())
}

pub(super) const NOT_ENROLLED: &str = "not_enrolled";

/// A full plan would fail a lane's whole group, so a command that needs limited capacity steps out
/// with [`NOT_ENROLLED`], and is submitted again after [`enrol`].
pub(super) fn require_enrolled(decision: &Decision<'_>, listing: &Listing) -> Ruled<()> {
    match decision.awaits_capacity(listing) {
        true => Err(Refusal::conflict(NOT_ENROLLED, "The customer has yet to be enrolled")),
        false => Ok(()),
    }
}

/// Enrols a customer in a product's free default plan, if it has room for them.
pub(super) async fn enrol(tenant: &Tenant, customer: &str, product: &str) -> Result<()> {
    let (own, customer, product) = (tenant.clone(), customer.to_owned(), product.to_owned());
    let enrolling = async move {
        let enrol = |decision: &mut Decision<'_>| {
            Ok(decision.enrol(decision.catalog().products.find_any(&product)?))
        };
        customers::decide(&own, &customer, enrol).await
    };
    match tenant.within_quota(1, enrolling).await {
        Err(Error::Refused(refusal)) if refusal.code == ProductPlan::FULL => Ok(()),
        result => result.map(drop),
    }
}
