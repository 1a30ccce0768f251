//! First answers to calls that came with an `Idempotency-Key`.

use super::{Connection, Result};
use crate::domain::ids::MerchantId;

pub struct Kept {
    /// A hash of the call's method, path and body.
    pub fingerprint: Vec<u8>,
    pub status: i16,
    pub sealed_body: String,
}

pub async fn find(
    connection: &mut Connection,
    merchant: MerchantId,
    key: &str,
) -> Result<Option<Kept>> {
    sqlx::query_as!(
        Kept,
        "SELECT fingerprint, status, sealed_body FROM idempotency_keys
         WHERE merchant_id = $1 AND key = $2",
        merchant.0,
        key,
    )
    .fetch_optional(connection)
    .await
}

/// Whether this was the first. It waits for a twin that has not yet committed.
pub async fn keep(
    connection: &mut Connection,
    merchant: MerchantId,
    key: &str,
    kept: &Kept,
) -> Result<bool> {
    sqlx::query!(
        "INSERT INTO idempotency_keys (merchant_id, key, fingerprint, status, sealed_body)
         VALUES ($1, $2, $3, $4, $5) ON CONFLICT DO NOTHING",
        merchant.0,
        key,
        kept.fingerprint,
        kept.status,
        kept.sealed_body,
    )
    .execute(connection)
    .await
    .map(|done| done.rows_affected() == 1)
}

/// Housekeeping for all merchants at once.
pub async fn forget_old(connection: &mut Connection) -> Result<()> {
    sqlx::query!("DELETE FROM idempotency_keys WHERE created_at < now() - interval '48 hours'")
        .execute(connection)
        .await
        .map(drop)
}

/// The next stored answers, in the order of their keys, each with its key.
pub(crate) async fn answers_after(
    connection: &mut Connection,
    merchant: MerchantId,
    key: &str,
    max: i64,
) -> Result<Vec<(String, String)>> {
    let rows = sqlx::query!(
        "SELECT key, sealed_body FROM idempotency_keys WHERE merchant_id = $1 AND key > $2
         ORDER BY key LIMIT $3",
        merchant.0,
        key,
        max,
    )
    .fetch_all(connection)
    .await?;
    Ok(rows.into_iter().map(|row| (row.key, row.sealed_body)).collect())
}

/// Puts another answer in place of those of `keys`.
pub(crate) async fn replace(
    connection: &mut Connection,
    merchant: MerchantId,
    keys: &[&str],
    status: i16,
    sealed_body: &str,
) -> Result<()> {
    sqlx::query!(
        "UPDATE idempotency_keys SET status = $3, sealed_body = $4
         WHERE merchant_id = $1 AND key = ANY($2)",
        merchant.0,
        keys as _,
        status,
        sealed_body,
    )
    .execute(connection)
    .await
    .map(drop)
}
