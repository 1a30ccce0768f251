//! The figures that the worker keeps for large merchants.

use sqlx::types::Json;

use super::figures::Figures;
use crate::domain::calendar::Time;
use crate::domain::ids::MerchantId;
use crate::store::{Connection, Result};

pub struct Kept {
    pub figures: Option<Json<Figures>>,
    pub counted_at: Option<Time>,
    pub fresh_until: Option<Time>,
    /// A new count has been asked for, or is under way.
    pub is_wanted: bool,
}

pub async fn find(connection: &mut Connection, merchant: MerchantId) -> Result<Option<Kept>> {
    sqlx::query_as!(
        Kept,
        r#"SELECT figures AS "figures: Json<Figures>", counted_at, fresh_until,
               due_at IS NOT NULL AS "is_wanted!"
           FROM dashboard_overviews WHERE merchant_id = $1"#,
        merchant.0,
    )
    .fetch_optional(connection)
    .await
}

pub async fn want(connection: &mut Connection, merchant: MerchantId) -> Result<()> {
    sqlx::query!(
        "INSERT INTO dashboard_overviews AS o (merchant_id, due_at) VALUES ($1, now())
         ON CONFLICT (merchant_id) DO UPDATE SET due_at = coalesce(o.due_at, excluded.due_at)",
        merchant.0,
    )
    .execute(connection)
    .await
    .map(drop)
}

/// The merchants that wait for a count. It locks nothing: each is claimed by itself.
pub async fn wanted(connection: &mut Connection) -> Result<Vec<MerchantId>> {
    sqlx::query_scalar!("SELECT merchant_id FROM dashboard_overviews WHERE due_at <= now()")
        .fetch_all(connection)
        .await
        .map(|ids| ids.into_iter().map(MerchantId).collect())
}

/// Takes the count for five minutes, unless another worker has it.
pub async fn claim(connection: &mut Connection, merchant: MerchantId) -> Result<bool> {
    sqlx::query!(
        "UPDATE dashboard_overviews SET due_at = now() + interval '5 minutes'
         WHERE merchant_id = $1 AND due_at <= now()",
        merchant.0,
    )
    .execute(connection)
    .await
    .map(|done| done.rows_affected() == 1)
}

pub async fn keep(
    connection: &mut Connection,
    merchant: MerchantId,
    figures: &Figures,
    counted_at: Time,
    fresh_until: Time,
) -> Result<()> {
    sqlx::query!(
        "UPDATE dashboard_overviews
         SET figures = $2::jsonb::json, counted_at = $3, fresh_until = $4, due_at = NULL
         WHERE merchant_id = $1",
        merchant.0,
        Json(figures) as _,
        counted_at,
        fresh_until,
    )
    .execute(connection)
    .await
    .map(drop)
}
