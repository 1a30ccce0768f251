//! The outbox for money.

use std::time::Duration;

use sqlx::types::Json;
use uuid::Uuid;

use super::unreadable::Row;
use super::{Connection, Result, erasure, millis, record, records, rows};
use crate::domain::calendar::Time;
use crate::domain::ids::{ChargeId, MerchantId, PaymentId};
use crate::domain::payment::{Outcome, Payment};

/// A payment that this server has leased.
pub struct Claimed {
    pub payment: Json<Payment>,
    /// How often it has been leased or woken, this time included.
    pub tries: i32,
    /// When the checkout that started it expires, if one did.
    pub expires_at: Option<Time>,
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
    .map(record)
}

/// Leases the oldest payments that are due at `now`, the merchant's time.
pub async fn claim_due(
    connection: &mut Connection,
    merchant: MerchantId,
    now: Time,
    max: i64,
    lease: Duration,
) -> Result<Vec<Claimed>> {
    let ids = sqlx::query_scalar!(
        "UPDATE payments SET leased_until = now() + $4::bigint * interval '1 ms', tries = tries + 1
         WHERE merchant_id = $1 AND id = ANY(ARRAY(
             SELECT id FROM payments
             WHERE merchant_id = $1 AND status = 'pending' AND due_at <= $2 AND leased_until <= now()
             ORDER BY due_at, id LIMIT $3 FOR NO KEY UPDATE SKIP LOCKED))
         RETURNING id",
        merchant.0,
        now,
        max,
        millis(lease),
    )
    .fetch_all(&mut *connection)
    .await?;
    leased(connection, merchant, &ids).await
}

/// Leases one payment that somebody is waiting for, unless another server is at it.
pub async fn claim(
    connection: &mut Connection,
    merchant: MerchantId,
    id: PaymentId,
    lease: Duration,
) -> Result<Option<Claimed>> {
    let ids = sqlx::query_scalar!(
        "UPDATE payments SET leased_until = now() + $3::bigint * interval '1 ms',
             tries = tries + 1, waiting = false
         WHERE merchant_id = $1 AND id = $2 AND status = 'pending'
             AND (leased_until <= now() OR waiting)
         RETURNING id",
        merchant.0,
        id.0,
        millis(lease),
    )
    .fetch_all(&mut *connection)
    .await?;
    Ok(leased(connection, merchant, &ids).await?.pop())
}

/// The payments that have just been leased, but for any that has ended since.
async fn leased(
    connection: &mut Connection,
    merchant: MerchantId,
    ids: &[Uuid],
) -> Result<Vec<Claimed>> {
    if ids.is_empty() {
        return Ok(Vec::new());
    }
    let rows = sqlx::query!(
        r#"SELECT to_json(p) AS "payment!: Row<Payment>", tries, CASE WHEN present THEN (
               SELECT c.expires_at FROM checkout_payments s
               JOIN checkouts c ON c.merchant_id = s.merchant_id AND c.id = s.checkout_id
               WHERE s.merchant_id = $1 AND s.payment_id = p.id) END AS expires_at
           FROM payments p
           WHERE merchant_id = $1 AND id = ANY($2) AND status NOT IN ('succeeded', 'failed')"#,
        merchant.0,
        ids,
    )
    .fetch_all(connection)
    .await?;
    let claimed = rows.into_iter().filter_map(|row| {
        let payment = Json(row.payment.readable()?);
        Some(Claimed { payment, tries: row.tries, expires_at: row.expires_at })
    });
    Ok(claimed.collect())
}

/// Stores the provider's ids, and returns those that count: if two servers prepared one
/// payment, the first id stays and both go on with it. A payment that has ended gets none.
pub async fn keep_references(
    connection: &mut Connection,
    merchant: MerchantId,
    references: &[(PaymentId, String)],
) -> Result<Vec<(PaymentId, String)>> {
    let (ids, references): (Vec<Uuid>, Vec<&str>) =
        references.iter().map(|(id, reference)| (id.0, reference.as_str())).unzip();
    let kept = sqlx::query!(
        r#"UPDATE payments SET reference = coalesce(reference, ($3::text[])[array_position($2, id)])
           WHERE merchant_id = $1 AND id = ANY($2) AND status NOT IN ('succeeded', 'failed')
           RETURNING id, reference AS "reference!""#,
        merchant.0,
        &ids,
        &references as _,
    )
    .fetch_all(connection)
    .await?;
    Ok(kept.into_iter().map(|row| (row.id.into(), row.reference)).collect())
}

/// Notes why an attempt will fail, once it has been cancelled. From now on nobody confirms it.
pub async fn call_off(
    connection: &mut Connection,
    merchant: MerchantId,
    id: PaymentId,
    code: &str,
) -> Result<()> {
    sqlx::query!(
        "UPDATE payments SET failure_code = coalesce(failure_code, $3)
         WHERE merchant_id = $1 AND id = $2 AND status = 'pending'",
        merchant.0,
        id.0,
        code,
    )
    .execute(connection)
    .await
    .map(drop)
}

/// When to come back to a payment that has not ended.
pub struct Pause {
    pub id: PaymentId,
    /// As it was leased. One that has since been woken, or leased again, is not paused.
    pub tries: i32,
    /// On the merchant's clock.
    pub until: Option<Time>,
    pub real: Duration,
    /// The provider has answered "not yet", as against not having answered.
    pub waiting: bool,
}

pub async fn pause(
    connection: &mut Connection,
    merchant: MerchantId,
    pauses: &[Pause],
) -> Result<()> {
    let ids: Vec<Uuid> = pauses.iter().map(|it| it.id.0).collect();
    let until: Vec<Option<Time>> = pauses.iter().map(|it| it.until).collect();
    let real: Vec<i64> = pauses.iter().map(|it| millis(it.real)).collect();
    let tries: Vec<i32> = pauses.iter().map(|it| it.tries).collect();
    let waiting: Vec<bool> = pauses.iter().map(|it| it.waiting).collect();
    sqlx::query!(
        "UPDATE payments SET due_at = coalesce(($3::timestamptz[])[array_position($2, id)], due_at),
             leased_until = timezone('UTC',
                 timezone('UTC', now()) + ($4::bigint[])[array_position($2, id)] * interval '1 ms'),
             waiting = coalesce(($5::boolean[])[array_position($2, id)])
         WHERE merchant_id = $1 AND id = ANY($2) AND status NOT IN ('succeeded', 'failed')
             AND tries = ($6::integer[])[array_position($2, id)]",
        merchant.0,
        &ids,
        &until as _,
        &real,
        &waiting,
        &tries,
    )
    .execute(connection)
    .await
    .map(drop)
}

/// Ends a payment's pause or lease, because there is news of it.
pub async fn wake(connection: &mut Connection, merchant: MerchantId, id: PaymentId) -> Result<()> {
    sqlx::query!(
        "UPDATE payments SET leased_until = now(), tries = tries + 1
         WHERE merchant_id = $1 AND id = $2 AND status = 'pending'",
        merchant.0,
        id.0,
    )
    .execute(connection)
    .await
    .map(drop)
}

/// Ends every pause of a merchant's, but for payments that are being written at this moment.
pub async fn wake_all(connection: &mut Connection, merchant: MerchantId) -> Result<()> {
    sqlx::query!(
        "UPDATE payments SET leased_until = now(), tries = tries + 1
         WHERE merchant_id = $1 AND id = ANY(ARRAY(
             SELECT id FROM payments
             WHERE merchant_id = $1 AND status = 'pending' AND leased_until > now()
             FOR NO KEY UPDATE SKIP LOCKED))",
        merchant.0,
    )
    .execute(connection)
    .await
    .map(drop)
}

/// Records outcomes, and returns the payments that had none before. An erased card loses the
/// provider's ids, which its payment needed until now.
///
/// An outcome counts only for the reference that it was heard for: a server that gave up on an
/// attempt before it had one must not close it once another has gone on to confirm it.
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
    let references: Vec<Option<&str>> =
        ended.iter().map(|(payment, _)| payment.reference.as_deref()).collect();
    sqlx::query_scalar!(
        "UPDATE payments SET failure_code = coalesce(($3::text[])[array_position($2, id)]),
             status = CASE WHEN $3[array_position($2, id)] IS NULL THEN 'succeeded' ELSE 'failed' END,
             card = CASE WHEN card ->> 'last4' = '' THEN card || $5 ELSE card END
         WHERE merchant_id = $1 AND id = ANY($2) AND status NOT IN ('succeeded', 'failed')
             AND reference IS NOT DISTINCT FROM ($4::text[])[array_position($2, id)]
         RETURNING id",
        merchant.0,
        &ids,
        &codes as _,
        &references as _,
        erasure::blank_card(false),
    )
    .fetch_all(connection)
    .await
    .map(|ids| ids.into_iter().map(PaymentId).collect())
}

pub async fn refunds_of(
    connection: &mut Connection,
    merchant: MerchantId,
    charge: ChargeId,
) -> Result<Vec<Payment>> {
    sqlx::query_scalar!(
        r#"SELECT to_json(p) AS "record!: Json<Payment>" FROM payments p
           WHERE merchant_id = $1 AND charge_id = $2 AND kind = 'refund' ORDER BY id"#,
        merchant.0,
        charge.0,
    )
    .fetch_all(connection)
    .await
    .map(records)
}

/// Fails a refund, even one that had succeeded: a bank can send the money back days later.
pub async fn fail_refund(
    connection: &mut Connection,
    merchant: MerchantId,
    id: PaymentId,
    code: &str,
) -> Result<()> {
    sqlx::query!(
        "UPDATE payments SET status = 'failed', failure_code = $3
         WHERE merchant_id = $1 AND id = $2 AND kind = 'refund'",
        merchant.0,
        id.0,
        code,
    )
    .execute(connection)
    .await
    .map(drop)
}
