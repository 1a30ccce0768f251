//! Holds.

use sqlx::types::Json;

use super::{Connection, Result, record, rows};
use crate::domain::credit::holds::Hold;
use crate::domain::ids::{HoldId, MerchantId};

pub async fn save(
    connection: &mut Connection,
    merchant: MerchantId,
    holds: &[&Hold],
) -> Result<()> {
    sqlx::query!(
        "INSERT INTO holds SELECT * FROM jsonb_populate_recordset(NULL::holds, $1)
         ON CONFLICT (merchant_id, id) DO UPDATE SET closed_at = excluded.closed_at",
        rows(merchant, holds) as _,
    )
    .execute(connection)
    .await
    .map(drop)
}

pub async fn find(
    connection: &mut Connection,
    merchant: MerchantId,
    id: HoldId,
) -> Result<Option<Hold>> {
    sqlx::query_scalar!(
        r#"SELECT to_json(h) AS "record!: Json<Hold>" FROM holds h WHERE merchant_id = $1 AND id = $2"#,
        merchant.0,
        id.0,
    )
    .fetch_optional(connection)
    .await
    .map(record)
}

/// Those of `ids` that are this merchant's, open or not.
pub async fn existing(
    connection: &mut Connection,
    merchant: MerchantId,
    ids: &[HoldId],
) -> Result<Vec<HoldId>> {
    sqlx::query_scalar!(
        "SELECT id FROM holds WHERE merchant_id = $1 AND id = ANY($2)",
        merchant.0,
        &ids.iter().map(|id| id.0).collect::<Vec<_>>(),
    )
    .fetch_all(connection)
    .await
    .map(|ids| ids.into_iter().map(HoldId).collect())
}
