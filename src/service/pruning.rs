//! Pruning expired holds, portal sessions and abandoned checkouts.

use chrono::Duration;

use super::{App, Result, Tenant, merchants, real_time, retrying};
use crate::domain::calendar::Time;
use crate::domain::paging::Window;
use crate::store::{indexes, pruning};

/// Builds the indexes that pruning needs. Returns whether they are all there.
pub(crate) async fn prepare(app: &App) -> Result<bool> {
    Ok(indexes::ensure(&app.database, &pruning::INDEXES).await?)
}

/// Prunes one round of each merchant's records that expired more than `age` ago. Returns
/// whether there were any.
pub(crate) async fn prune(app: &App, age: Duration) -> Result<bool> {
    let (mut window, mut found) = (Window::newest(100), false);
    loop {
        let page = merchants::list(app, window).await?;
        for merchant in &page.items {
            let (tenant, before) = (app.tenant(merchant.id), merchant.time(real_time()) - age);
            match retrying(|| prune_merchant(&tenant, before, real_time() - age)).await {
                Ok(count) => found |= count > 0,
                Err(error) if error.is_fault() => {
                    tracing::warn!(merchant = %merchant.id, %error, "could not prune");
                }
                Err(error) => return Err(error),
            }
        }
        match page.items.last() {
            Some(last) if page.has_more => window.before = Some(last.id.0),
            _ => return Ok(found),
        }
    }
}

/// Holds and checkouts expire by the merchant's clock, and portal sessions by the real one.
async fn prune_merchant(tenant: &Tenant, before: Time, real_before: Time) -> Result<u64> {
    let holds = pruning::holds(&mut *tenant.connection().await?, tenant.id, before).await?;
    let mut transaction = tenant.begin().await?;
    let sessions = pruning::portal_sessions(&mut transaction, tenant.id, real_before).await?;
    let checkouts = pruning::checkouts(&mut transaction, tenant.id, before).await?;
    tenant.commit(transaction).await.map(|()| holds + sessions + checkouts)
}
