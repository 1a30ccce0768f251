//! Counting a plan's places. They are counted from what holds them, so a decline or an ending
//! frees one with nothing more to write.

use crate::domain::ids::{MerchantId, ProductPlanId};
use crate::domain::product::plan::{CapacityUsed, ProductPlan};
use crate::store::{Connection, Result};

/// Takes the turn to count a plan's places, until the transaction ends.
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

/// The places of purchases, of changes that wait, and of payments in flight. A customer who is
/// only changing their tier or currency has one place. Purchases are counted only against a limit
/// that the plan has, which bounds their number.
pub async fn taken(
    connection: &mut Connection,
    merchant: MerchantId,
    plan: &ProductPlan,
) -> Result<CapacityUsed> {
    sqlx::query_as!(
        CapacityUsed,
        r#"SELECT running.count + waiting.count + paying.count AS "held!",
               sold.count + waiting.count + paying.count AS "sold!"
           FROM (SELECT count(*) FROM purchases WHERE $3::bigint IS NOT NULL
                    AND merchant_id = $1 AND plan_id = $2 AND ended_at IS NULL) running,
               (SELECT count(*) FROM purchases WHERE $4::bigint IS NOT NULL
                    AND merchant_id = $1 AND plan_id = $2 AND is_sale) sold,
               (SELECT count(*) FROM purchases
                WHERE merchant_id = $1 AND pending_plan_id = $2 AND plan_id <> $2) waiting,
               (SELECT count(*) FROM charges c
                WHERE c.merchant_id = $1 AND c.status = 'pending' AND c.checkout_id IS NOT NULL
                    AND ordered_plan(c.purpose) = $2
                    AND NOT EXISTS (SELECT FROM purchases p
                        WHERE p.merchant_id = $1 AND p.customer_id = c.customer_id
                            AND p.ended_at IS NULL AND NOT p.is_one_time
                            AND $2 IN (p.plan_id, p.pending_plan_id))) paying"#,
        merchant.0,
        plan.id.0,
        plan.max_held(),
        plan.max_sold(),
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
        r#"SELECT plan_id, count(*) AS "sold!" FROM purchases
           WHERE merchant_id = $1 AND plan_id = ANY($2) AND is_sale GROUP BY 1"#,
        merchant.0,
        &plans.iter().map(|id| id.0).collect::<Vec<_>>(),
    )
    .fetch_all(connection)
    .await?;
    Ok(counted.into_iter().map(|row| (row.plan_id.into(), row.sold)).collect())
}
