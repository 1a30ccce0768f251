//! Counting what a plan has used of its capacity. That is counted from what holds it, so a decline or
//! an ending frees it with nothing more to write.

use crate::domain::ids::{MerchantId, ProductPlanId};
use crate::domain::product::plan::{CapacityUsed, ProductPlan};
use crate::store::{Connection, Result};

/// Takes the turn to count, until the transaction ends.
pub async fn lock(
    connection: &mut Connection,
    merchant: MerchantId,
    plan: ProductPlanId,
) -> Result<()> {
    sqlx::query!(
        "SELECT id FROM product_plans WHERE merchant_id = $1 AND id = $2 FOR NO KEY UPDATE",
        merchant.0,
        plan.0,
    )
    .fetch_optional(connection)
    .await
    .map(drop)
}

/// Purchases, changes that wait, and payments in flight. On a plan that recurs, a customer counts once,
/// whether they change tier or currency, or leave and come back. Purchases are counted only against a
/// limit that the plan has, which bounds their number.
pub async fn taken(
    connection: &mut Connection,
    merchant: MerchantId,
    plan: &ProductPlan,
) -> Result<CapacityUsed> {
    sqlx::query_as!(
        CapacityUsed,
        r#"WITH coming AS (
               SELECT customer_id, id FROM purchases
               WHERE merchant_id = $1 AND pending_plan_id = $2 AND plan_id <> $2
               UNION ALL
               SELECT c.customer_id, c.id FROM charges c
               WHERE c.merchant_id = $1 AND c.status = 'pending' AND c.checkout_id IS NOT NULL
                   AND ordered_plan(c.purpose) = $2
                   AND NOT EXISTS (SELECT FROM purchases p
                       WHERE p.merchant_id = $1 AND p.customer_id = c.customer_id
                           AND p.ended_at IS NULL AND NOT p.is_one_time
                           AND $2 IN (p.plan_id, p.pending_plan_id))
           )
           SELECT (SELECT count(*) FROM coming) + (SELECT count(*) FROM purchases
                   WHERE $3::bigint IS NOT NULL
                       AND merchant_id = $1 AND plan_id = $2 AND ended_at IS NULL) AS "held!",
               (SELECT count(DISTINCT CASE WHEN $5 THEN id ELSE customer_id END) FROM (
                   SELECT customer_id, id FROM coming
                   UNION ALL
                   SELECT customer_id, id FROM purchases WHERE $4::bigint IS NOT NULL
                       AND merchant_id = $1 AND plan_id = $2 AND is_sale) sales) AS "sold!""#,
        merchant.0,
        plan.id.0,
        plan.max_held(),
        plan.max_sold(),
        plan.terms.is_one_time(),
    )
    .fetch_one(connection)
    .await
}

/// How many of each plan were ever sold.
pub async fn sold(
    connection: &mut Connection,
    merchant: MerchantId,
    plans: &[ProductPlanId],
) -> Result<Vec<(ProductPlanId, i64)>> {
    let counted = sqlx::query!(
        r#"SELECT plan_id, count(DISTINCT CASE WHEN is_one_time THEN id ELSE customer_id END) AS "sold!"
           FROM purchases
           WHERE merchant_id = $1 AND plan_id = ANY($2) AND is_sale GROUP BY 1"#,
        merchant.0,
        &plans.iter().map(|id| id.0).collect::<Vec<_>>(),
    )
    .fetch_all(connection)
    .await?;
    Ok(counted.into_iter().map(|row| (row.plan_id.into(), row.sold)).collect())
}
