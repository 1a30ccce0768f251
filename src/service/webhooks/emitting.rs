//! Turning the marks that debits leave on accounts into balance and usage events.

use std::time::Duration;

use crate::domain::ids::CustomerId;
use crate::service::{Result, Tenant, retrying};
use crate::store::webhooks::{endpoints, unannounced};
use crate::store::{accounts, events};

/// From the end of one round of events to the start of the next, on whichever server.
const PAUSE: Duration = Duration::from_secs(1);
/// How long a server that dies while it emits keeps the others from it.
const LEASE: Duration = Duration::from_secs(10);
/// Accounts in one transaction. Their debits wait for it.
const GROUP: usize = 200;

/// Emits one merged event for each of the merchant's customers that has something waiting.
pub async fn emit(tenant: &Tenant) -> Result<()> {
    if !unannounced::take_turn(&mut *tenant.connection().await?, tenant.id, LEASE).await? {
        return Ok(());
    }
    let mut customers = unannounced::customers(&mut *tenant.connection().await?, tenant.id).await?;
    let except = tenant.app.passed_over.of(tenant.id);
    customers.retain(|customer| !except.contains(customer));
    customers.sort_unstable();
    for group in customers.chunks(GROUP) {
        let emit = |part: Vec<_>| async move { retrying(|| emit_group(tenant, &part)).await };
        tenant.app.passed_over.add(tenant.id, tenant.isolating(group.to_vec(), emit).await?.failed);
    }
    Ok(unannounced::keep_quiet(&mut *tenant.connection().await?, tenant.id, PAUSE).await?)
}

async fn emit_group(tenant: &Tenant, customers: &[CustomerId]) -> Result<()> {
    let mut transaction = tenant.begin().await?;
    let webhooks = endpoints::live(&mut transaction, tenant.id).await?;
    let locked = accounts::lock(&mut transaction, tenant.id, customers).await?;
    let activities = unannounced::take(&mut transaction, tenant.id, customers).await?;
    let mut work = tenant.work_on(transaction, &locked).await?;
    let mut wanted = Vec::new();
    for account in work.accounts() {
        let Some(activity) = activities.get(&account.id()) else { continue };
        let merged = account.merged_events(*activity, &work.setup.catalog, work.now);
        wanted.extend(merged.into_iter().filter(|it| webhooks.iter().any(|to| to.wants(it.kind))));
    }
    events::insert(work.connection(), tenant.id, &Vec::from_iter(&wanted)).await?;
    work.commit().await
}
