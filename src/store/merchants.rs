//! Merchants.

use sqlx::types::Json;
use uuid::Uuid;

use super::{Connection, Result, record, records};
use crate::domain::ids::MerchantId;
use crate::domain::merchant::{Merchant, Mode};
use crate::domain::paging::{Page, TimeRange, Window};
use crate::domain::word::Word;

pub async fn save(connection: &mut Connection, merchant: &Merchant) -> Result<()> {
    sqlx::query!(
        "INSERT INTO merchants SELECT * FROM jsonb_populate_record(NULL::merchants, $1)
         ON CONFLICT (id) DO UPDATE SET
             name = excluded.name, clock = excluded.clock, suspended = excluded.suspended,
             rate_limit = excluded.rate_limit, stripe = excluded.stripe,
             watches_balances = excluded.watches_balances,
             version = excluded.version, catalog_version = excluded.catalog_version",
        Json(merchant) as _,
    )
    .execute(connection)
    .await
    .map(drop)
}

pub async fn find(connection: &mut Connection, id: MerchantId) -> Result<Option<Merchant>> {
    sqlx::query_scalar!(
        r#"SELECT to_json(m) AS "record!: Json<Merchant>" FROM merchants m WHERE id = $1"#,
        id.0
    )
    .fetch_optional(connection)
    .await
    .map(record)
}

/// Takes the turn to change a merchant or its catalog. Its traffic goes on meanwhile.
pub async fn lock(connection: &mut Connection, id: MerchantId) -> Result<()> {
    sqlx::query!("SELECT id FROM merchants WHERE id = $1 FOR NO KEY UPDATE", id.0)
        .fetch_optional(connection)
        .await
        .map(drop)
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct MerchantCriteria {
    pub mode: Option<Mode>,
    pub suspended: Option<bool>,
    pub created: TimeRange,
}

pub async fn list(connection: &mut Connection, window: Window<Uuid>) -> Result<Page<Merchant>> {
    list_matching(connection, MerchantCriteria::default(), window).await
}

pub(crate) async fn list_matching(
    connection: &mut Connection,
    criteria: MerchantCriteria,
    window: Window<Uuid>,
) -> Result<Page<Merchant>> {
    sqlx::query_scalar!(
        r#"SELECT to_json(m) AS "record!: Json<Merchant>" FROM merchants m
           WHERE id < $1 AND coalesce(($3::text IS NULL OR mode = $3)
               AND ($4::boolean IS NULL OR suspended = $4) AND created_at >= $5 AND created_at < $6, false)
           ORDER BY id DESC LIMIT $2"#,
        window.bound(),
        window.fetch(),
        criteria.mode.map(Word::as_str),
        criteria.suspended,
        criteria.created.from,
        criteria.created.until,
    )
    .fetch_all(connection)
    .await
    .map(|rows| window.page(records(rows)))
}
