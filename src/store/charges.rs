//! Charges.

use sqlx::types::Json;
use uuid::Uuid;

use super::unreadable::{self, Row};
use super::{Connection, Result, records, rows};
use crate::domain::charge::Charge;
use crate::domain::ids::{ChargeId, CustomerId, MerchantId};
use crate::domain::paging::{Page, Window};

pub async fn save(
    connection: &mut Connection,
    merchant: MerchantId,
    charges: &[&Charge],
) -> Result<()> {
    sqlx::query!(
        "INSERT INTO charges SELECT * FROM jsonb_populate_recordset(NULL::charges, $1)
         ON CONFLICT (merchant_id, id) DO UPDATE SET
             subscription_id = excluded.subscription_id, purpose = excluded.purpose,
             status = excluded.status, refunded = excluded.refunded, attempts = excluded.attempts,
             in_flight = excluded.in_flight, first_declined_at = excluded.first_declined_at,
             retries = excluded.retries, next_attempt_at = excluded.next_attempt_at,
             failure_code = excluded.failure_code, paid = excluded.paid, paid_at = excluded.paid_at,
             disputed_at = excluded.disputed_at, dispute = excluded.dispute",
        rows(merchant, charges) as _,
    )
    .execute(connection)
    .await
    .map(drop)
}

pub async fn find_all(
    connection: &mut Connection,
    merchant: MerchantId,
    ids: &[ChargeId],
) -> Result<Vec<Charge>> {
    sqlx::query_scalar!(
        r#"SELECT to_json(c) AS "record!: Json<Charge>" FROM (
               SELECT c.*, (SELECT coalesce(json_agg(r ORDER BY r.id), '[]') FROM payments r
                   WHERE r.merchant_id = $1 AND r.charge_id = c.id AND r.kind = 'refund') AS refunds
               FROM charges c WHERE c.merchant_id = $1 AND c.id = ANY($2)) c"#,
        merchant.0,
        &ids.iter().map(|id| id.0).collect::<Vec<_>>(),
    )
    .fetch_all(connection)
    .await
    .map(records)
}

/// Each branch has an index that is in order, and `customer` leaves only one of them to run.
pub async fn list(
    connection: &mut Connection,
    merchant: MerchantId,
    customer: Option<CustomerId>,
    window: Window<Uuid>,
) -> Result<Page<Charge>> {
    sqlx::query_scalar!(
        r#"SELECT to_json(c) AS "record!: Row<Charge>" FROM (
               (SELECT * FROM charges WHERE merchant_id = $1 AND id < $3 AND customer_id = $2
                ORDER BY id DESC LIMIT $4)
               UNION ALL
               (SELECT * FROM charges WHERE merchant_id = $1 AND id < $3 AND $2 IS NULL
                ORDER BY id DESC LIMIT $4)
           ) c ORDER BY id DESC"#,
        merchant.0,
        customer.map(|id| id.0),
        window.bound(),
        window.fetch(),
    )
    .fetch_all(connection)
    .await
    .map(|rows| unreadable::page(&window, rows))
}
