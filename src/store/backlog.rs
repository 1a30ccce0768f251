//! The oldest due work of all merchants, at one look into an index for each.

use super::{Connection, Result};
use crate::domain::calendar::Time;

/// When the first piece of each kind is due, or was.
pub struct Oldest {
    pub now: Time,
    pub boundary: Option<Time>,
    pub payment: Option<Time>,
    pub event: Option<Time>,
    pub delivery: Option<Time>,
}

/// Times on a test clock say nothing of how long work has waited, and are left out.
pub async fn oldest(connection: &mut Connection) -> Result<Oldest> {
    sqlx::query_as!(
        Oldest,
        r#"SELECT now() AS "now!",
               min(a.due_at) FILTER (WHERE m.clock IS NULL) AS boundary,
               min(p.due_at) FILTER (WHERE m.clock IS NULL) AS payment,
               min(b.recorded_at) AS event,
               min(d.next_attempt_at) AS delivery
           FROM merchants m
           LEFT JOIN LATERAL (
               SELECT due_at FROM accounts
               WHERE merchant_id = m.id AND due_at IS NOT NULL ORDER BY due_at LIMIT 1
           ) a ON true
           LEFT JOIN LATERAL (
               SELECT due_at FROM payments
               WHERE merchant_id = m.id AND status = 'pending' AND NOT waiting ORDER BY due_at LIMIT 1
           ) p ON true
           LEFT JOIN LATERAL (
               SELECT recorded_at FROM event_batches
               WHERE merchant_id = m.id AND last_position IS NULL ORDER BY recorded_at LIMIT 1
           ) b ON true
           LEFT JOIN webhooks w ON w.merchant_id = m.id AND w.deleted_at IS NULL
           LEFT JOIN LATERAL (
               SELECT next_attempt_at FROM deliveries
               WHERE merchant_id = m.id AND webhook_id = w.id AND status = 'pending'
               ORDER BY next_attempt_at LIMIT 1
           ) d ON true"#,
    )
    .fetch_one(connection)
    .await
}
