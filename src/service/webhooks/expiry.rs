//! Emitting the expiry of checkouts that nobody completed.

use crate::domain::calendar::Time;
use crate::domain::ids::CustomerId;
use crate::service::{Result, Tenant, retrying};
use crate::store::webhooks::expired;

/// Checkouts in one transaction.
const GROUP: i64 = 200;

/// Emits the events of one group of the checkouts that have expired. Returns how many were found.
pub async fn emit_expired(tenant: &Tenant) -> Result<usize> {
    let (now, except) = (tenant.config().await?.now(), tenant.app.passed_over.of(tenant.id));
    let customers =
        expired::customers_except(&mut *tenant.connection().await?, tenant.id, now, GROUP, &except)
            .await?;
    let count = customers.len();
    if count > 0 {
        let emit = |part: Vec<_>| async move { retrying(|| emit_group(tenant, &part, now)).await };
        tenant.app.passed_over.add(tenant.id, tenant.isolating(customers, emit).await?.failed);
    }
    Ok(count)
}

async fn emit_group(tenant: &Tenant, customers: &[CustomerId], now: Time) -> Result<()> {
    let mut work = tenant.lock(customers).await?;
    let checkouts = expired::take(work.connection(), tenant.id, customers, now, GROUP).await?;
    for customer in work.customers() {
        work.decide(customer, |decision| {
            for checkout in checkouts.iter().filter(|it| it.customer_id == Some(customer)) {
                decision.emit_expiry(checkout);
            }
            Ok(())
        })?;
    }
    work.commit().await
}
