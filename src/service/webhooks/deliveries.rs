//! The log of deliveries, and replay.

use super::endpoints;
use crate::domain::paging::{Page, Window};
use crate::domain::refusal::Refusal;
use crate::domain::webhook::{Delivery, DeliveryStatus};
use crate::service::{Result, Tenant, events, retrying};
pub(crate) use crate::store::webhooks::deliveries::DeliveryCriteria;
use crate::store::webhooks::{deliveries, outbox};

fn not_found() -> Refusal {
    Refusal::not_found("Delivery")
}

pub async fn deliveries(
    tenant: &Tenant,
    webhook_id: &str,
    status: Option<DeliveryStatus>,
    window: Window<i64>,
) -> Result<Page<Delivery>> {
    deliveries_matching(
        tenant,
        webhook_id,
        DeliveryCriteria { status, ..Default::default() },
        window,
    )
    .await
}

pub(crate) async fn deliveries_matching(
    tenant: &Tenant,
    webhook_id: &str,
    criteria: DeliveryCriteria,
    window: Window<i64>,
) -> Result<Page<Delivery>> {
    let webhook = endpoints::get(tenant, webhook_id).await?;
    events::publish_all(tenant).await?;
    let mut connection = tenant.connection().await?;
    Ok(deliveries::list_matching(&mut connection, tenant.id, &webhook, criteria, window).await?)
}

pub async fn delivery(tenant: &Tenant, webhook_id: &str, event_id: &str) -> Result<Delivery> {
    let webhook = endpoints::get(tenant, webhook_id).await?;
    let position = events::get(tenant, event_id).await?.position;
    let found =
        deliveries::find(&mut *tenant.connection().await?, tenant.id, &webhook, position).await?;
    Ok(found.ok_or_else(not_found)?)
}

/// Sends an event to an endpoint again, whether or not it arrived before.
pub async fn replay(tenant: &Tenant, webhook_id: &str, event_id: &str) -> Result<Delivery> {
    let webhook = endpoints::get(tenant, webhook_id).await?;
    let position = events::get(tenant, event_id).await?.position;
    let mut transaction = tenant.begin().await?;
    outbox::replay(&mut transaction, tenant.id, webhook.id, position).await?;
    let found = deliveries::find(&mut transaction, tenant.id, &webhook, position).await?;
    tenant.commit(transaction).await?;
    Ok(found.ok_or_else(not_found)?)
}

/// Sends again, now, all that has failed or waits for a retry. Returns how many those are.
pub async fn replay_undelivered(tenant: &Tenant, webhook_id: &str) -> Result<u64> {
    let webhook = endpoints::get(tenant, webhook_id).await?;
    retrying(|| async {
        let mut transaction = tenant.begin().await?;
        let count = outbox::replay_undelivered(&mut transaction, tenant.id, webhook.id).await?;
        tenant.commit(transaction).await.map(|()| count)
    })
    .await
}
