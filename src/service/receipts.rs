//! Payments as their own customer may see them.

use super::{Result, Tenant, charges};
use crate::domain::charge::Charge;
use crate::domain::ids::{CheckoutId, CustomerId};
use crate::domain::payment::PaymentStatus;
use crate::domain::refusal::Refusal;
use crate::store::statements;

/// A charge that `customer` has paid. Anybody else's is not found.
pub async fn get(tenant: &Tenant, customer: CustomerId, id: &str) -> Result<Charge> {
    let charge = charges::get(tenant, id).await?;
    let is_theirs = charge.customer_id == customer && charge.status == PaymentStatus::Succeeded;
    Ok(is_theirs.then_some(charge).ok_or_else(|| Refusal::not_found("Charge"))?)
}

/// The charge that paid for a checkout, if one has.
pub async fn of_checkout(tenant: &Tenant, checkout: CheckoutId) -> Result<Option<Charge>> {
    let charge =
        statements::charge_of(&mut *tenant.connection().await?, tenant.id, checkout).await?;
    Ok(charge.filter(|charge| charge.status == PaymentStatus::Succeeded))
}
