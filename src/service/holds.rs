//! Opening and releasing holds.

use chrono::Duration;

use super::lanes::Command;
use super::{Result, Tenant};
use crate::domain::credit::holds::Hold;
use crate::domain::decision::Decision;
use crate::domain::ids::HoldId;
use crate::domain::money::Amount;
use crate::domain::refusal::Refusal;
use crate::store::holds;

struct OpenHold {
    customer: String,
    amount: Amount,
    lifetime: Duration,
}

impl Command for OpenHold {
    type Answer = Hold;

    fn customer(&self) -> &str {
        &self.customer
    }

    fn run(&self, decision: &mut Decision<'_>) -> std::result::Result<Hold, Refusal> {
        decision.open_hold(self.amount, self.lifetime)
    }
}

pub async fn open(
    tenant: &Tenant,
    customer: String,
    amount: Amount,
    lifetime: Duration,
) -> Result<Hold> {
    tenant.submit(OpenHold { customer, amount, lifetime }).await
}

pub async fn release(tenant: &Tenant, id: &str) -> Result<Hold> {
    let not_found = || Refusal::not_found("Hold");
    let id = HoldId::parse(id).ok_or_else(not_found)?;
    let hold = holds::find(&mut *tenant.connection().await?, tenant.id, id)
        .await?
        .ok_or_else(not_found)?;
    let command = |decision: &mut Decision<'_>| {
        decision.release_hold(id);
        Ok(())
    };
    tenant.decide(hold.customer_id, command).await?;
    Ok(hold)
}
