//! Reading the wallet, granting credits, and setting auto-recharge.

use super::Ruled;
use crate::domain::decision::Decision;
use crate::domain::money::Amount;
use crate::domain::product::recharge::RechargeSettings;
use crate::service::lanes::Command;
use crate::service::{Result, Snapshot, Tenant, customers};

struct ReadWallet(String);

impl Command for ReadWallet {
    type Answer = (String, Amount);
    const MOSTLY_READS: bool = true;

    fn customer(&self) -> &str {
        &self.0
    }

    fn run(&self, decision: &mut Decision<'_>) -> Ruled<Self::Answer> {
        let account = decision.account();
        Ok((account.customer.reference.clone(), account.balances.wallet))
    }
}

/// The customer's `cus_` reference and their wallet, which is read in groups.
pub async fn balance(tenant: &Tenant, customer: String) -> Result<(String, Amount)> {
    tenant.submit(ReadWallet(customer)).await
}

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
