//! Deliveries as a log.

use serde::Deserialize;
use sqlx::types::Json;

use crate::domain::calendar::Time;
use crate::domain::event::{Event, EventKind};
use crate::domain::ids::{CustomerId, MerchantId};
use crate::domain::paging::{Page, TimeRange, Window};
use crate::domain::webhook::event_id::EventId;
use crate::domain::webhook::{Attempt, Delivery, DeliveryStatus, Webhook};
use crate::domain::word::Word;
use crate::store::{Connection, Result};

/// A delivery's row, and what names its event.
#[derive(Deserialize)]
struct Stored {
    position: i64,
    status: DeliveryStatus,
    next_attempt_at: Option<Time>,
    attempts: Vec<Attempt>,
    created_at: Time,
    customer_id: CustomerId,
    sequence: i64,
    kind: EventKind,
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct DeliveryCriteria {
    pub status: Option<DeliveryStatus>,
    pub customer: Option<CustomerId>,
    pub kind: Option<EventKind>,
    pub created: TimeRange,
}

/// An endpoint's deliveries, by their events' positions.
pub async fn list(
    connection: &mut Connection,
    merchant: MerchantId,
    webhook: &Webhook,
    status: Option<DeliveryStatus>,
    window: Window<i64>,
) -> Result<Page<Delivery>> {
    let criteria = DeliveryCriteria { status, ..Default::default() };
    list_matching(connection, merchant, webhook, criteria, window).await
}

pub(crate) async fn list_matching(
    connection: &mut Connection,
    merchant: MerchantId,
    webhook: &Webhook,
    criteria: DeliveryCriteria,
    window: Window<i64>,
) -> Result<Page<Delivery>> {
    let rows = sqlx::query_scalar!(
        r#"SELECT to_json(found) AS "row!: Json<Stored>" FROM (
               SELECT d.*, e.customer_id, e.sequence, e.kind
               FROM deliveries d
               JOIN events e ON e.merchant_id = $1 AND e.batch_id = d.batch_id AND e.place = d.place
               WHERE d.merchant_id = $1 AND d.webhook_id = $2 AND d.position < $3
                   AND ($4::text IS NULL OR d.status = $4)
                   AND coalesce(($6::uuid IS NULL OR e.customer_id = $6) AND ($7::text IS NULL OR e.kind = $7)
                   AND d.created_at >= $8 AND d.created_at < $9, false)
               ORDER BY d.position DESC LIMIT $5
           ) found ORDER BY position DESC"#,
        merchant.0,
        webhook.id.0,
        window.before.unwrap_or(i64::MAX),
        criteria.status.map(Word::as_str),
        window.fetch(),
        criteria.customer.map(|id| id.0),
        criteria.kind.map(Word::as_str),
        criteria.created.from,
        criteria.created.until,
    )
    .fetch_all(connection)
    .await?;
    Ok(window.page(rows.into_iter().map(|Json(row)| Delivery {
        webhook_id: webhook.id,
        position: row.position,
        event_id: EventId::new(merchant, row.customer_id, row.sequence, row.kind),
        event: webhook.format.any_name_of(row.kind),
        customer_id: Some(row.customer_id).filter(|id| *id != Event::NO_CUSTOMER),
        status: row.status,
        next_attempt_at: row.next_attempt_at,
        attempts: row.attempts,
        created_at: row.created_at,
    })))
}

pub async fn find(
    connection: &mut Connection,
    merchant: MerchantId,
    webhook: &Webhook,
    position: i64,
) -> Result<Option<Delivery>> {
    let window = Window { limit: 1, before: Some(position + 1) };
    let page = list(connection, merchant, webhook, None, window).await?;
    Ok(page.items.into_iter().find(|delivery| delivery.position == position))
}

/// Deletes the deliveries of the events up to `position`, to deleted endpoints too.
pub async fn forget_up_to(
    connection: &mut Connection,
    merchant: MerchantId,
    position: i64,
) -> Result<()> {
    sqlx::query!(
        "DELETE FROM deliveries WHERE merchant_id = $1 AND position <= $2
             AND webhook_id = ANY(ARRAY(SELECT id FROM webhooks WHERE merchant_id = $1))",
        merchant.0,
        position,
    )
    .execute(connection)
    .await
    .map(drop)
}
