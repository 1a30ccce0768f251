//! The outbox for money.

use std::time::Duration;

use sqlx::types::Json;
use uuid::Uuid;

use super::{Connection, Result, rows};
use crate::domain::calendar::Time;
use crate::domain::ids::{MerchantId, PaymentId};
use crate::domain::payment::{Outcome, Payment};

/// A payment that this server has leased.
pub struct Claimed {
    pub payment: Json<Payment>,
    /// How often it has been leased, this time included.
    pub tries: i32,
}

fn millis(duration: Duration) -> i64 {
    i64::try_from(duration.as_millis()).unwrap_or(i64::MAX)
}

pub async fn insert(
    connection: &mut Connection,
    merchant: MerchantId,
    payments: &[&Payment],
) -> Result<()> {
    sqlx::query!(
        "INSERT INTO payments (merchant_id, id, charge_id, customer_id, kind, status, amount,
             currency, card, present, reference, refunds, reason, created_at, due_at)
         SELECT merchant_id, id, charge_id, customer_id, kind, status, amount,
             currency, card, present, reference, refunds, reason, created_at, created_at
         FROM jsonb_populate_recordset(NULL::payments, $1)",
        rows(merchant, payments) as _,
    )
    .execute(connection)
    .await
    .map(drop)
}

pub async fn find(
    connection: &mut Connection,
    merchant: MerchantId,
    id: PaymentId,
) -> Result<Option<Payment>> {
    sqlx::query_scalar!(
        r#"SELECT to_json(p) AS "record!: Json<Payment>" FROM payments p
           WHERE merchant_id = $1 AND id = $2"#,
        merchant.0,
        id.0,
    )
    .fetch_optional(connection)
    .await
    .map(|row| row.map(|row| row.0))
}

/// Leases the oldest payments that are due at `now`, the merchant's time.
pub async fn claim_due(
    connection: &mut Connection,
    merchant: MerchantId,
    now: Time,
    most: i64,
    lease: Duration,
) -> Result<Vec<Claimed>> {
    sqlx::query_as!(
        Claimed,
        r#"UPDATE payments p SET leased_until = now() + $4::bigint * interval '1 ms', tries = tries + 1
           WHERE merchant_id = $1 AND id = ANY(ARRAY(
               SELECT id FROM payments
               WHERE merchant_id = $1 AND status = 'pending' AND due_at <= $2 AND leased_until <= now()
               ORDER BY due_at, id LIMIT $3 FOR NO KEY UPDATE SKIP LOCKED))
           RETURNING to_json(p) AS "payment!: Json<Payment>", tries"#,
        merchant.0,
        now,
        most,
        millis(lease),
    )
    .fetch_all(connection)
    .await
}

/// Leases one payment that somebody is waiting for, unless another server is at it.
pub async fn claim(
    connection: &mut Connection,
    merchant: MerchantId,
    id: PaymentId,
    lease: Duration,
) -> Result<Option<Claimed>> {
    sqlx::query_as!(
        Claimed,
        r#"UPDATE payments p SET leased_until = now() + $3::bigint * interval '1 ms',
               tries = tries + 1, waiting = false
           WHERE merchant_id = $1 AND id = $2 AND status = 'pending'
               AND (leased_until <= now() OR waiting)
           RETURNING to_json(p) AS "payment!: Json<Payment>", tries"#,
        merchant.0,
        id.0,
        millis(lease),
    )
    .fetch_optional(connection)
    .await
}

/// Stores the provider's ids, and answers with those that count: if two servers prepared one
/// payment, the first id stays and both go on with it.
pub async fn keep_references(
    connection: &mut Connection,
    merchant: MerchantId,
    references: &[(PaymentId, String)],
) -> Result<Vec<(PaymentId, String)>> {
    let (ids, references): (Vec<Uuid>, Vec<&str>) =
        references.iter().map(|(id, reference)| (id.0, reference.as_str())).unzip();
    let kept = sqlx::query!(
        r#"UPDATE payments SET reference = coalesce(reference, ($3::text[])[array_position($2, id)])
           WHERE merchant_id = $1 AND id = ANY($2) RETURNING id, reference AS "reference!""#,
        merchant.0,
        &ids,
        &references as _,
    )
    .fetch_all(connection)
    .await?;
    Ok(kept.into_iter().map(|row| (row.id.into(), row.reference)).collect())
}

/// When to come back to a payment that has not ended.
pub struct Pause {
    /// On the merchant's clock.
    pub until: Option<Time>,
    pub real: Duration,
    /// The provider has answered "not yet", as against not having answered.
    pub waiting: bool,
}

pub async fn pause(
    connection: &mut Connection,
    merchant: MerchantId,
    id: PaymentId,
    pause: &Pause,
) -> Result<()> {
    sqlx::query!(
        "UPDATE payments SET due_at = coalesce($3, due_at),
             leased_until = now() + $4::bigint * interval '1 ms', waiting = $5
         WHERE merchant_id = $1 AND id = $2 AND status = 'pending'",
        merchant.0,
        id.0,
        pause.until,
        millis(pause.real),
        pause.waiting,
    )
    .execute(connection)
    .await
    .map(drop)
}

/// Records outcomes, and answers with the payments that had none before.
pub async fn close(
    connection: &mut Connection,
    merchant: MerchantId,
    ended: &[(Payment, Outcome)],
) -> Result<Vec<PaymentId>> {
    let ids: Vec<Uuid> = ended.iter().map(|(payment, _)| payment.id.0).collect();
    let codes: Vec<Option<&str>> = ended
        .iter()
        .map(|(_, outcome)| match outcome {
            Outcome::Succeeded => None,
            Outcome::Failed { code } => Some(code.as_str()),
        })
        .collect();
    sqlx::query_scalar!(
        "UPDATE payments SET failure_code = ($3::text[])[array_position($2, id)],
             status = CASE WHEN $3[array_position($2, id)] IS NULL THEN 'succeeded' ELSE 'failed' END
         WHERE merchant_id = $1 AND id = ANY($2) AND status NOT IN ('succeeded', 'failed')
         RETURNING id",
        merchant.0,
        &ids,
        &codes as _,
    )
    .fetch_all(connection)
    .await
    .map(|ids| ids.into_iter().map(PaymentId).collect())
}
