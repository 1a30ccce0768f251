//! Payment intents.

use serde::Deserialize;
use sqlx::types::Json;

use crate::domain::calendar::Time;
use crate::domain::charge::Charge;
use crate::domain::checkout::Checkout;
use crate::domain::ids::{CheckoutId, CustomerId, MerchantId, ProductId, ProductPlanId};
use crate::domain::paging::TimeRange;
use crate::domain::product::terms::Document;
use crate::domain::word::Word;
use crate::store::{Connection, Result, records};

#[derive(Debug, Clone, Deserialize)]
pub struct StoredIntent {
    pub checkout: Checkout,
    pub description: Option<String>,
    /// The latest one made for it.
    pub charge: Option<Charge>,
}

pub async fn insert(
    connection: &mut Connection,
    merchant: MerchantId,
    id: CheckoutId,
    description: Option<&str>,
) -> Result<()> {
    sqlx::query!("INSERT INTO payment_intents VALUES ($1, $2, $3)", merchant.0, id.0, description)
        .execute(connection)
        .await
        .map(drop)
}

pub async fn set_business(
    connection: &mut Connection,
    merchant: MerchantId,
    id: CheckoutId,
    business: &Document,
) -> Result<()> {
    sqlx::query!(
        "UPDATE payment_intents SET business = $3 WHERE merchant_id = $1 AND id = $2",
        merchant.0,
        id.0,
        Json(business) as _,
    )
    .execute(connection)
    .await
    .map(drop)
}

/// Newest first.
pub async fn ids(
    connection: &mut Connection,
    merchant: MerchantId,
    limit: i64,
    offset: i64,
) -> Result<Vec<CheckoutId>> {
    sqlx::query_scalar!(
        "SELECT id FROM payment_intents WHERE merchant_id = $1 ORDER BY id DESC LIMIT $2 OFFSET $3",
        merchant.0,
        limit,
        offset,
    )
    .fetch_all(connection)
    .await
    .map(|ids| ids.into_iter().map(CheckoutId).collect())
}

crate::words! {
    /// Its checkout's status, or `paying` while a charge for it is open.
    pub(crate) enum IntentStage {
        Open = "open",
        Paying = "paying",
        Completed = "completed",
        Expired = "expired",
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct IntentCriteria {
    pub customer: Option<CustomerId>,
    pub product: Option<ProductId>,
    pub plan: Option<ProductPlanId>,
    pub stage: Option<IntentStage>,
    pub created: TimeRange,
}

/// One page, newest first, and how many match in all.
pub(crate) async fn ids_matching(
    connection: &mut Connection,
    merchant: MerchantId,
    criteria: IntentCriteria,
    now: Time,
    limit: i64,
    offset: i64,
) -> Result<(Vec<CheckoutId>, i64)> {
    let found = sqlx::query!(
        r#"WITH wanted AS (
               SELECT k.id FROM payment_intents i
               JOIN checkouts k ON (k.merchant_id, k.id) = (i.merchant_id, i.id)
               WHERE i.merchant_id = $1 AND coalesce(($2::uuid IS NULL OR k.customer_id = $2)
                   AND ($3::uuid IS NULL
                       OR k."order" #>> '{product,deal,offer,item,product_id}' = $3::text)
                   AND ($4::uuid IS NULL
                       OR k."order" #>> '{product,deal,offer,item,plan_id}' = $4::text)
                   AND k.created_at >= $5 AND k.created_at < $6
                   AND ($7::text IS NULL OR $7 = CASE
                       WHEN k.completed_at IS NOT NULL THEN 'completed'
                       WHEN EXISTS (SELECT FROM charges c WHERE c.merchant_id = $1
                           AND c.checkout_id = k.id AND c.status = 'pending') THEN 'paying'
                       WHEN k.expires_at > $8 THEN 'open'
                       ELSE 'expired' END), false)
           )
           SELECT ARRAY(SELECT id FROM wanted ORDER BY id DESC LIMIT $9 OFFSET $10) AS "ids!",
               (SELECT count(*) FROM wanted) AS "total!""#,
        merchant.0,
        criteria.customer.map(|id| id.0),
        criteria.product.map(|id| id.0),
        criteria.plan.map(|id| id.0),
        criteria.created.from,
        criteria.created.until,
        criteria.stage.map(Word::as_str),
        now,
        limit,
        offset,
    )
    .fetch_one(connection)
    .await?;
    Ok((found.ids.into_iter().map(CheckoutId).collect(), found.total))
}

pub async fn count(connection: &mut Connection, merchant: MerchantId) -> Result<i64> {
    sqlx::query_scalar!(
        r#"SELECT count(*) AS "count!" FROM payment_intents WHERE merchant_id = $1"#,
        merchant.0
    )
    .fetch_one(connection)
    .await
}

/// Newest first.
pub async fn find_all(
    connection: &mut Connection,
    merchant: MerchantId,
    ids: &[CheckoutId],
) -> Result<Vec<StoredIntent>> {
    sqlx::query_scalar!(
        r#"SELECT json_build_object(
               'checkout', k,
               'description', i.description,
               'charge', (SELECT to_json(c) FROM charges c
                   WHERE c.merchant_id = $1 AND c.customer_id = k.customer_id
                       AND c.checkout_id = k.id
                   ORDER BY c.id DESC LIMIT 1)
           ) AS "record!: Json<StoredIntent>"
           FROM payment_intents i JOIN checkouts k ON (k.merchant_id, k.id) = (i.merchant_id, i.id)
           WHERE i.merchant_id = $1 AND i.id = ANY($2) ORDER BY i.id DESC"#,
        merchant.0,
        &ids.iter().map(|id| id.0).collect::<Vec<_>>(),
    )
    .fetch_all(connection)
    .await
    .map(records)
}
