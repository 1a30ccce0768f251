//! A merchant's events: giving them their positions, reading them, and forgetting old ones.

use super::isolation::full_page;
use super::{App, Result, Tenant};
use crate::domain::ids::MerchantId;
use crate::domain::paging::{Page, TimeRange, Window};
use crate::domain::refusal::Refusal;
use crate::domain::webhook::event_id::EventId;
pub(crate) use crate::store::event_references::References;
pub use crate::store::events::{Filter, Published};
pub use crate::store::webhooks::due::DueEvents;
use crate::store::webhooks::{deliveries, due, endpoints, outbox};
use crate::store::{event_references, events};

const DAYS_KEPT: i32 = 30;
/// In one transaction. A batch has from one event to several hundred.
const BATCHES: i64 = 100;

pub async fn merchants_with_due_work(app: &App) -> Result<Vec<DueEvents>> {
    Ok(due::merchants(&mut *app.pool.acquire().await?).await?)
}

/// What one round of [`publish`] did.
pub struct Round {
    pub deliveries: u64,
    pub more_wait: bool,
}

/// Gives positions to the oldest events that have none, and queues their deliveries.
pub async fn publish(tenant: &Tenant) -> Result<Round> {
    let mut transaction = tenant.app.pool.begin().await?;
    let last = events::lock_log(&mut transaction, tenant.id).await?;
    let numbered = events::number(&mut transaction, tenant.id, last, BATCHES).await?;
    let mut round = Round { deliveries: 0, more_wait: numbered.batches == BATCHES };
    for webhook in endpoints::live(&mut transaction, tenant.id).await? {
        round.deliveries +=
            outbox::queue(&mut transaction, tenant.id, &webhook, &numbered.positions).await?;
    }
    transaction.commit().await?;
    Ok(round)
}

/// So that a caller finds the events of the calls that they have made, without waiting for a worker.
pub(super) async fn publish_all(tenant: &Tenant) -> Result<()> {
    if events::any_unpublished(&mut *tenant.connection().await?, tenant.id).await? {
        while publish(tenant).await?.more_wait {}
    }
    Ok(())
}

pub async fn list(
    tenant: &Tenant,
    filter: &Filter,
    window: Window<i64>,
) -> Result<Page<Published>> {
    list_within(tenant, filter, TimeRange::default(), window).await
}

pub(crate) async fn list_within(
    tenant: &Tenant,
    filter: &Filter,
    created: TimeRange,
    window: Window<i64>,
) -> Result<Page<Published>> {
    publish_all(tenant).await?;
    full_page(window, |window| async move {
        let mut connection = tenant.connection().await?;
        Ok(events::list_within(&mut connection, tenant.id, filter, created, window).await?)
    })
    .await
}

pub async fn get(tenant: &Tenant, id: &str) -> Result<Published> {
    let not_found = || Refusal::not_found("Event");
    let id = EventId::parse(id).ok_or_else(not_found)?;
    publish_all(tenant).await?;
    Ok(events::find(&mut *tenant.connection().await?, tenant.id, id)
        .await?
        .ok_or_else(not_found)?)
}

/// The `reference_id` by which each of these events names its customer.
pub(crate) async fn references(tenant: &Tenant, published: &[Published]) -> Result<References> {
    let events: Vec<_> = published.iter().map(|it| &it.event).collect();
    Ok(event_references::find(&mut *tenant.connection().await?, tenant.id, &events).await?)
}

pub async fn merchants_with_old(app: &App) -> Result<Vec<MerchantId>> {
    Ok(events::merchants_with_old(&mut *app.pool.acquire().await?, DAYS_KEPT).await?)
}

/// Deletes one round of old events, with their deliveries. Returns whether there were any.
pub async fn forget_old(tenant: &Tenant) -> Result<bool> {
    let mut transaction = tenant.begin().await?;
    let last = events::forget_old(&mut transaction, tenant.id, DAYS_KEPT, BATCHES).await?;
    if let Some(position) = last {
        deliveries::forget_up_to(&mut transaction, tenant.id, position).await?;
    }
    tenant.commit(transaction).await?;
    Ok(last.is_some())
}
