//! Customers' details, and finding a customer by any of their ids.

use std::collections::HashMap;

use uuid::Uuid;

use super::{Connection, Result, rows};
use crate::domain::customer::Customer;
use crate::domain::ids::{CustomerId, MerchantId};
use crate::domain::paging::{Page, TimeRange, Window};

pub const REFERENCE_ID_INDEX: &str = "customers_reference_id";

pub async fn save(
    connection: &mut Connection,
    merchant: MerchantId,
    customers: &[&Customer],
) -> Result<()> {
    sqlx::query!(
        "INSERT INTO customers SELECT * FROM jsonb_populate_recordset(NULL::customers, $1)
         ON CONFLICT (merchant_id, id) DO UPDATE SET
             reference_id = excluded.reference_id, name = excluded.name, email = excluded.email,
             phone = excluded.phone, metadata = excluded.metadata, card = excluded.card,
             status = excluded.status, created_at = excluded.created_at",
        rows(merchant, customers) as _,
    )
    .execute(connection)
    .await
    .map(drop)
}

/// The customers that `cus_` references or the merchant's own ids name. Ours win a tie.
pub async fn by_alias(
    connection: &mut Connection,
    merchant: MerchantId,
    aliases: &[&str],
) -> Result<HashMap<String, CustomerId>> {
    let found = sqlx::query!(
        r#"SELECT reference_id AS "alias!", id AS "id!", false AS ours FROM customers
           WHERE merchant_id = $1 AND reference_id = ANY($2) AND status = 'active'
           UNION ALL
           SELECT reference, id, true FROM customers
           WHERE merchant_id = $1 AND reference = ANY($2) AND status = 'active'
           ORDER BY ours"#,
        merchant.0,
        aliases as _,
    )
    .fetch_all(connection)
    .await?;
    Ok(found.into_iter().map(|row| (row.alias, row.id.into())).collect())
}

pub async fn by_reference_id(
    connection: &mut Connection,
    merchant: MerchantId,
    reference_id: &str,
) -> Result<Option<CustomerId>> {
    sqlx::query_scalar!(
        "SELECT id FROM customers WHERE merchant_id = $1 AND reference_id = $2 AND status = 'active'",
        merchant.0,
        reference_id,
    )
    .fetch_optional(connection)
    .await
    .map(|id| id.map(CustomerId))
}

/// The customer whose history a list is asked for, who may have been deleted since.
pub async fn ever_named(
    connection: &mut Connection,
    merchant: MerchantId,
    key: &str,
) -> Result<Option<CustomerId>> {
    sqlx::query_scalar!(
        "SELECT id FROM customers WHERE merchant_id = $1 AND status <> 'provisional'
             AND (id = $2 OR reference = $3 OR (reference_id = $3 AND status = 'active'))
         ORDER BY reference = $3 DESC LIMIT 1",
        merchant.0,
        CustomerId::parse(key).map(|id| id.0),
        key,
    )
    .fetch_optional(connection)
    .await
    .map(|id| id.map(CustomerId))
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct CustomerCriteria<'a> {
    pub id: Option<CustomerId>,
    pub reference_id: Option<&'a str>,
    /// In any letter case.
    pub email: Option<&'a str>,
    pub created: TimeRange,
}

pub async fn list(
    connection: &mut Connection,
    merchant: MerchantId,
    window: Window<Uuid>,
) -> Result<Page<CustomerId>> {
    list_matching(connection, merchant, CustomerCriteria::default(), window).await
}

/// Each branch has an index, and the criteria leave only one of them to run.
pub(crate) async fn list_matching(
    connection: &mut Connection,
    merchant: MerchantId,
    criteria: CustomerCriteria<'_>,
    window: Window<Uuid>,
) -> Result<Page<CustomerId>> {
    sqlx::query_scalar!(
        r#"WITH wanted AS NOT MATERIALIZED (
               SELECT id, reference_id, email FROM customers
               WHERE merchant_id = $1 AND status = 'active' AND id < $2
                   AND coalesce(($5::text IS NULL OR reference_id = $5)
                   AND ($6::text IS NULL OR lower(email) = lower($6))
                   AND created_at >= $7 AND created_at < $8, false)
           )
           SELECT id AS "id!" FROM (
               (SELECT id FROM wanted WHERE id = $4)
               UNION ALL
               (SELECT id FROM wanted WHERE $4 IS NULL AND reference_id = $5)
               UNION ALL
               (SELECT id FROM wanted WHERE $4 IS NULL AND $5 IS NULL AND lower(email) = lower($6))
               UNION ALL
               (SELECT id FROM wanted WHERE $4 IS NULL AND $5 IS NULL AND $6 IS NULL
                ORDER BY id DESC LIMIT $3)
           ) c ORDER BY id DESC LIMIT $3"#,
        merchant.0,
        window.bound(),
        window.fetch(),
        criteria.id.map(|id| id.0),
        criteria.reference_id,
        criteria.email,
        criteria.created.from,
        criteria.created.until,
    )
    .fetch_all(connection)
    .await
    .map(|ids| window.page(ids.into_iter().map(CustomerId)))
}
