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
