//! Charges.

use sqlx::types::Json;
use uuid::Uuid;

use super::unreadable::{self, Row};
use super::{Connection, Result, records, rows};
use crate::domain::charge::{Charge, ChargeKind};
use crate::domain::ids::{ChargeId, CustomerId, MerchantId, SubscriptionId};
use crate::domain::paging::{Page, TimeRange, Window};
use crate::domain::payment::PaymentStatus;
use crate::domain::word::Word;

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

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct ChargeCriteria {
    pub subscription: Option<SubscriptionId>,
    pub status: Option<PaymentStatus>,
    pub kind: Option<ChargeKind>,
    pub created: TimeRange,
}

pub async fn list(
    connection: &mut Connection,
    merchant: MerchantId,
    customer: Option<CustomerId>,
    window: Window<Uuid>,
) -> Result<Page<Charge>> {
    list_matching(connection, merchant, customer, ChargeCriteria::default(), window).await
}

/// Each branch has an index that is in order, and the parameters leave only one of them to run. A
/// subscription's charges are found through its customer.
pub(crate) async fn list_matching(
    connection: &mut Connection,
    merchant: MerchantId,
    customer: Option<CustomerId>,
    criteria: ChargeCriteria,
    window: Window<Uuid>,
) -> Result<Page<Charge>> {
    sqlx::query_scalar!(
        r#"WITH wanted AS NOT MATERIALIZED (
               SELECT * FROM charges WHERE merchant_id = $1 AND id < $3
                   AND coalesce(($5::uuid IS NULL OR subscription_id = $5)
                   AND ($6::text IS NULL OR status = $6) AND ($7::text IS NULL OR kind = $7)
                   AND created_at >= $8 AND created_at < $9, false)
           )
           SELECT to_json(c) AS "record!: Row<Charge>" FROM (
               (SELECT * FROM wanted WHERE customer_id = coalesce($2::uuid,
                    (SELECT customer_id FROM subscriptions WHERE merchant_id = $1 AND id = $5),
                    (SELECT customer_id FROM purchases WHERE merchant_id = $1 AND id = $5))
                    AND coalesce($2, $5) IS NOT NULL
                ORDER BY id DESC LIMIT $4)
               UNION ALL
               (SELECT * FROM wanted WHERE coalesce($2, $5) IS NULL ORDER BY id DESC LIMIT $4)
           ) c ORDER BY id DESC"#,
        merchant.0,
        customer.map(|id| id.0),
        window.bound(),
        window.fetch(),
        criteria.subscription.map(|id| id.0),
        criteria.status.map(Word::as_str),
        criteria.kind.map(Word::as_str),
        criteria.created.from,
        criteria.created.until,
    )
    .fetch_all(connection)
    .await
    .map(|rows| unreadable::page(&window, rows))
}
