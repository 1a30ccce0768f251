//! Sign-ins.

use uuid::Uuid;

use crate::domain::calendar::Time;
use crate::domain::ids::{KeyId, MerchantId};
use crate::store::{Connection, Result};

/// Stores a sign-in, and forgets the merchant's expired ones.
pub async fn insert(
    connection: &mut Connection,
    merchant: MerchantId,
    id: Uuid,
    key: KeyId,
    expires_at: Time,
) -> Result<()> {
    sqlx::query!(
        "DELETE FROM dashboard_sessions WHERE merchant_id = $1 AND expires_at <= now()",
        merchant.0,
    )
    .execute(&mut *connection)
    .await?;
    sqlx::query!(
        "INSERT INTO dashboard_sessions VALUES ($1, $2, $3, $4)",
        merchant.0,
        id,
        key.0,
        expires_at,
    )
    .execute(connection)
    .await
    .map(drop)
}

/// The key behind a sign-in, unless that has expired or the key was revoked.
pub async fn key_of(
    connection: &mut Connection,
    merchant: MerchantId,
    id: Uuid,
) -> Result<Option<KeyId>> {
    sqlx::query_scalar!(
        "SELECT k.id FROM dashboard_sessions s
         JOIN secret_keys k ON k.merchant_id = s.merchant_id AND k.id = s.key_id
         WHERE s.merchant_id = $1 AND s.id = $2 AND s.expires_at > now() AND k.revoked_at IS NULL",
        merchant.0,
        id,
    )
    .fetch_optional(connection)
    .await
    .map(|key| key.map(KeyId))
}

pub async fn delete(connection: &mut Connection, merchant: MerchantId, id: Uuid) -> Result<()> {
    sqlx::query!(
        "DELETE FROM dashboard_sessions WHERE merchant_id = $1 AND id = $2",
        merchant.0,
        id,
    )
    .execute(connection)
    .await
    .map(drop)
}
