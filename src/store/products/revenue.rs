//! Running totals of what each product has been paid.

use sqlx::types::Json;

use crate::domain::ids::{MerchantId, ProductId};
use crate::domain::product::revenue::ProductRevenue;
use crate::store::{Connection, Result, records, rows};

/// Rows are written in order, so that two transactions in one slot cannot deadlock.
pub async fn add(
    connection: &mut Connection,
    merchant: MerchantId,
    revenue: &[&ProductRevenue],
) -> Result<()> {
    sqlx::query!(
        "INSERT INTO product_takings AS t
         SELECT merchant_id, product_id, $2, sum(payments), sum(dollars)
         FROM jsonb_populate_recordset(NULL::product_takings, $1) GROUP BY 1, 2 ORDER BY 2
         ON CONFLICT (merchant_id, product_id, slot) DO UPDATE SET
             payments = t.payments + excluded.payments, dollars = t.dollars + excluded.dollars",
        rows(merchant, revenue) as _,
        rand::random_range(0..16i16),
    )
    .execute(connection)
    .await
    .map(drop)
}

pub async fn of(
    connection: &mut Connection,
    merchant: MerchantId,
    products: &[ProductId],
) -> Result<Vec<ProductRevenue>> {
    sqlx::query_scalar!(
        r#"SELECT to_json(t) AS "record!: Json<ProductRevenue>" FROM (
               SELECT product_id, sum(payments) AS payments, sum(dollars) AS dollars
               FROM product_takings WHERE merchant_id = $1 AND product_id = ANY($2) GROUP BY 1
           ) t"#,
        merchant.0,
        &products.iter().map(|id| id.0).collect::<Vec<_>>(),
    )
    .fetch_all(connection)
    .await
    .map(records)
}
