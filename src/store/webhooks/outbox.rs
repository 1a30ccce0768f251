//! Deliveries as work: queued, leased, and given their outcome.
//!
//! Updates name their positions as a range too. A burst of renewals is not yet in the planner's
//! statistics, and it would otherwise look for each handful among all of the endpoint's deliveries.

use std::ops::RangeInclusive;
use std::time::Duration;

use sqlx::types::Json;

use crate::domain::event::Event;
use crate::domain::ids::MerchantId;
use crate::domain::webhook::{Attempt, DeliveryStatus, Webhook, WebhookId};
use crate::domain::word::Word;
use crate::store::unreadable::Row;
use crate::store::{Connection, Result, events, millis};

const ATTEMPTS_KEPT: i32 = 20;

/// Queues the events at `positions` that the endpoint wants. Returns how many there were.
pub async fn queue(
    connection: &mut Connection,
    merchant: MerchantId,
    webhook: &Webhook,
    positions: &RangeInclusive<i64>,
) -> Result<u64> {
    sqlx::query!(
        "INSERT INTO deliveries (merchant_id, webhook_id, batch_id, place, position)
         SELECT b.merchant_id, $2, b.id, e.place, b.last_position - b.size + e.place
         FROM event_batches b, LATERAL (
             SELECT place FROM events
             WHERE merchant_id = $1 AND batch_id = b.id AND kind = ANY($5) ORDER BY place
         ) e
         WHERE b.merchant_id = $1 AND b.last_position BETWEEN $3 AND $4
             AND b.recorded_at >= (SELECT since FROM webhooks WHERE merchant_id = $1 AND id = $2)",
        merchant.0,
        webhook.id.0,
        positions.start(),
        positions.end(),
        &events::words(&webhook.wanted_kinds()) as _,
    )
    .execute(connection)
    .await
    .map(|done| done.rows_affected())
}

pub struct Claimed {
    pub position: i64,
    pub failures: i32,
    pub event: Json<Event>,
}

/// Leases the deliveries that have been due longest, and gives them in the order of their events.
pub async fn claim(
    connection: &mut Connection,
    merchant: MerchantId,
    webhook: WebhookId,
    max: usize,
    lease: Duration,
) -> Result<Vec<Claimed>> {
    let leased = sqlx::query!(
        "WITH due AS MATERIALIZED (
             SELECT position FROM deliveries
             WHERE merchant_id = $1 AND webhook_id = $2 AND status = 'pending'
                 AND next_attempt_at <= now()
             ORDER BY next_attempt_at, position LIMIT $3 FOR NO KEY UPDATE SKIP LOCKED
         )
         UPDATE deliveries SET next_attempt_at = now() + $4::bigint * interval '1 millisecond'
         WHERE merchant_id = $1 AND webhook_id = $2
             AND position = ANY(ARRAY(SELECT position FROM due))
             AND position BETWEEN (SELECT min(position) FROM due) AND (SELECT max(position) FROM due)
         RETURNING position, failures, batch_id, place",
        merchant.0,
        webhook.0,
        max as i64,
        millis(lease),
    )
    .fetch_all(&mut *connection)
    .await?;
    if leased.is_empty() {
        return Ok(Vec::new());
    }
    let rows = sqlx::query!(
        r#"SELECT d.position AS "position!", d.failures AS "failures!", e.event AS "event!: Row<Event>"
           FROM unnest($2::bigint[], $3::integer[], $4::uuid[], $5::integer[])
               AS d (position, failures, batch_id, place),
           LATERAL (
               SELECT to_json(e) AS event FROM events e
               WHERE merchant_id = $1 AND batch_id = d.batch_id AND place = d.place LIMIT 1
           ) e
           ORDER BY d.position"#,
        merchant.0,
        &leased.iter().map(|it| it.position).collect::<Vec<_>>(),
        &leased.iter().map(|it| it.failures).collect::<Vec<_>>(),
        &leased.iter().map(|it| it.batch_id).collect::<Vec<_>>(),
        &leased.iter().map(|it| it.place).collect::<Vec<_>>(),
    )
    .fetch_all(connection)
    .await?;
    let claimed = rows.into_iter().filter_map(|row| {
        let event = Json(row.event.readable()?);
        Some(Claimed { position: row.position, failures: row.failures, event })
    });
    Ok(claimed.collect())
}

/// How an attempt ended, and what comes of that.
pub struct Outcome {
    pub position: i64,
    pub attempt: Attempt,
    pub status: DeliveryStatus,
    /// For a delivery that stays pending.
    pub retry_in: Option<Duration>,
}

/// A failure that is heard of late does not undo a success.
pub async fn record(
    connection: &mut Connection,
    merchant: MerchantId,
    webhook: WebhookId,
    outcomes: &[Outcome],
) -> Result<()> {
    sqlx::query!(
        "UPDATE deliveries d SET
             status = CASE WHEN d.status = 'delivered' THEN d.status ELSE o.status END,
             next_attempt_at = timezone('UTC', timezone('UTC', now())
                 + CASE WHEN d.status <> 'delivered' THEN o.retry_in END * interval '1 millisecond'),
             failures = d.failures + (o.status <> 'delivered')::integer,
             attempts = CASE WHEN jsonb_array_length(d.attempts) < $7 THEN d.attempts
                 ELSE d.attempts - 0 END || o.attempt
         FROM unnest($3::bigint[], $4::text[], $5::bigint[], $6::jsonb[])
             AS o (position, status, retry_in, attempt)
         WHERE d.merchant_id = $1 AND d.webhook_id = $2 AND d.position = o.position
             AND d.position = ANY($3) AND d.position BETWEEN $8 AND $9",
        merchant.0,
        webhook.0,
        &outcomes.iter().map(|it| it.position).collect::<Vec<_>>(),
        &outcomes.iter().map(|it| it.status.as_str()).collect::<Vec<_>>() as _,
        &outcomes.iter().map(|it| it.retry_in.map(millis)).collect::<Vec<_>>() as _,
        &outcomes.iter().map(|it| Json(&it.attempt)).collect::<Vec<_>>() as _,
        ATTEMPTS_KEPT,
        outcomes.iter().map(|it| it.position).min(),
        outcomes.iter().map(|it| it.position).max(),
    )
    .execute(connection)
    .await
    .map(drop)
}

/// Makes one delivery due now, with all its retries before it again.
pub async fn replay(
    connection: &mut Connection,
    merchant: MerchantId,
    webhook: WebhookId,
    position: i64,
) -> Result<()> {
    sqlx::query!(
        "UPDATE deliveries SET status = 'pending', next_attempt_at = now(), failures = 0
         WHERE merchant_id = $1 AND webhook_id = $2 AND position = $3",
        merchant.0,
        webhook.0,
        position,
    )
    .execute(connection)
    .await
    .map(drop)
}

/// As [`replay`], for all that have failed or wait for a retry. Returns how many there were.
pub async fn replay_undelivered(
    connection: &mut Connection,
    merchant: MerchantId,
    webhook: WebhookId,
) -> Result<u64> {
    sqlx::query!(
        "UPDATE deliveries SET status = 'pending', next_attempt_at = now(), failures = 0
         WHERE merchant_id = $1 AND webhook_id = $2
             AND (status = 'failed' OR (status = 'pending' AND failures > 0))",
        merchant.0,
        webhook.0,
    )
    .execute(connection)
    .await
    .map(|done| done.rows_affected())
}
