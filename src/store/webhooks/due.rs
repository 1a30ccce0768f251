//! Finding the merchants and endpoints with work due. It locks nothing.

use crate::domain::ids::MerchantId;
use crate::domain::webhook::WebhookId;
use crate::store::{Connection, Result};

pub struct DueEvents {
    pub merchant: MerchantId,
    /// It has events with no position yet.
    pub publish: bool,
    /// It has balance changes to emit, and its last round is long enough ago.
    pub announce: bool,
    /// It has checkouts that have expired by its own clock, and that it has not been told of.
    pub expire: bool,
}

pub async fn merchants(connection: &mut Connection) -> Result<Vec<DueEvents>> {
    sqlx::query_as!(
        DueEvents,
        r#"SELECT m.id AS "merchant!", b.found IS NOT NULL AS "publish!",
               a.found IS NOT NULL AS "announce!", c.found IS NOT NULL AS "expire!"
           FROM merchants m
           LEFT JOIN event_logs log ON log.merchant_id = m.id
           LEFT JOIN LATERAL (
               SELECT true AS found FROM event_batches
               WHERE merchant_id = m.id AND last_position IS NULL ORDER BY recorded_at LIMIT 1
           ) b ON true
           LEFT JOIN LATERAL (
               SELECT true AS found FROM accounts
               WHERE merchant_id = m.id AND unannounced IS NOT NULL AND log.quiet_until <= now()
               LIMIT 1
           ) a ON true
           LEFT JOIN LATERAL (
               SELECT true AS found FROM checkouts
               WHERE merchant_id = m.id AND expires_at <= coalesce(m.clock, now())
                   AND completed_at IS NULL AND expiry_announced_at IS NULL AND "order" ? 'product'
               ORDER BY expires_at LIMIT 1
           ) c ON true
           WHERE b.found OR a.found OR c.found"#,
    )
    .fetch_all(connection)
    .await
}

pub async fn endpoints(connection: &mut Connection) -> Result<Vec<(MerchantId, WebhookId)>> {
    let rows = sqlx::query!(
        "SELECT w.merchant_id, w.id FROM webhooks w, LATERAL (
             SELECT FROM deliveries
             WHERE merchant_id = w.merchant_id AND webhook_id = w.id AND status = 'pending'
                 AND next_attempt_at <= now() ORDER BY next_attempt_at LIMIT 1
         ) due
         WHERE w.deleted_at IS NULL",
    )
    .fetch_all(connection)
    .await?;
    Ok(rows.into_iter().map(|row| (MerchantId(row.merchant_id), WebhookId(row.id))).collect())
}
