//! Granting credits, and setting auto-recharge.

use crate::domain::decision::Decision;
use crate::domain::product::recharge::RechargeSettings;
use crate::service::{Result, Snapshot, Tenant, customers};

pub async fn grant(
    tenant: &Tenant,
    customer: &str,
    credits: i64,
    reason: Option<&str>,
) -> Result<Snapshot> {
    Ok(customers::decide(tenant, customer, |decision| decision.grant_credits(credits, reason))
        .await?
        .1)
}

/// `None` removes it.
pub async fn set_auto_recharge(
    tenant: &Tenant,
    customer: &str,
    settings: Option<RechargeSettings>,
) -> Result<Snapshot> {
    if let Some(settings) = &settings {
        settings.check()?;
    }
    let command = |decision: &mut Decision<'_>| {
        match settings {
            Some(settings) => decision.set_auto_recharge(settings),
            None => decision.remove_auto_recharge(),
        }
        Ok(())
    };
    Ok(customers::decide(tenant, customer, command).await?.1)
}
