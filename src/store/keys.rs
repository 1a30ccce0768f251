//! Secret keys, of which only hashes are kept.

use sqlx::types::Json;

use super::{Connection, Result, records};
use crate::domain::ids::{KeyId, MerchantId};
use crate::domain::merchant::SecretKey;

/// A key that has not been revoked, with what its merchant is allowed.
#[derive(Debug, Clone, Copy)]
pub struct Access {
    pub key: KeyId,
    pub suspended: bool,
    pub rate_limit: Option<i32>,
}

pub async fn insert(
    connection: &mut Connection,
    merchant: MerchantId,
    key: &SecretKey,
    hash: &[u8],
) -> Result<()> {
    sqlx::query!(
        "INSERT INTO secret_keys (merchant_id, id, hash, name, hint, created_at)
         VALUES ($1, $2, $3, $4, $5, $6)",
        merchant.0,
        key.id.0,
        hash,
        key.name,
        key.hint,
        key.created_at,
    )
    .execute(connection)
    .await
    .map(drop)
}

pub async fn access(
    connection: &mut Connection,
    merchant: MerchantId,
    hash: &[u8],
) -> Result<Option<Access>> {
    sqlx::query_as!(
        Access,
        "SELECT k.id AS key, m.suspended, m.rate_limit
         FROM secret_keys k JOIN merchants m ON m.id = k.merchant_id
         WHERE k.merchant_id = $1 AND k.hash = $2 AND k.revoked_at IS NULL",
        merchant.0,
        hash,
    )
    .fetch_optional(connection)
    .await
}

/// The keys that have not been revoked, newest first. There are 100 at most.
pub async fn live(connection: &mut Connection, merchant: MerchantId) -> Result<Vec<SecretKey>> {
    sqlx::query_scalar!(
        r#"SELECT to_json(k) AS "record!: Json<SecretKey>" FROM secret_keys k
           WHERE merchant_id = $1 AND revoked_at IS NULL ORDER BY id DESC"#,
        merchant.0,
    )
    .fetch_all(connection)
    .await
    .map(records)
}

pub async fn revoke(connection: &mut Connection, merchant: MerchantId, key: KeyId) -> Result<()> {
    sqlx::query!(
        "UPDATE secret_keys SET revoked_at = now() WHERE merchant_id = $1 AND id = $2",
        merchant.0,
        key.0,
    )
    .execute(connection)
    .await
    .map(drop)
}
