//! Announcing the checkouts that nobody completed.

use crate::service::{Result, Tenant, retrying};
use crate::store::webhooks::expired;

/// Checkouts in one transaction.
const GROUP: i64 = 200;

/// Announces one group of the checkouts that have expired. Answers with how many were found.
pub async fn announce_expired(tenant: &Tenant) -> Result<usize> {
    retrying(|| announce_group(tenant)).await
}

async fn announce_group(tenant: &Tenant) -> Result<usize> {
    let now = tenant.setup().await?.now();
    let customers = expired::customers(&mut *tenant.read().await?, tenant.id, now, GROUP).await?;
    if customers.is_empty() {
        return Ok(0);
    }
    let mut work = tenant.lock(&customers).await?;
    let checkouts = expired::take(work.connection(), tenant.id, &customers, now, GROUP).await?;
    for customer in work.customers() {
        work.decide(customer, |decision| {
            for checkout in checkouts.iter().filter(|it| it.customer_id == Some(customer)) {
                decision.announce_expiry(checkout);
            }
            Ok(())
        })?;
    }
    work.commit().await?;
    Ok(customers.len())
}
