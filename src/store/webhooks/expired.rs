//! Checkouts of the product dialect whose expiry has not been emitted. One with a payment under
//! way may yet complete, and is left until that has ended.

use sqlx::types::Json;

use crate::domain::calendar::Time;
use crate::domain::checkout::Checkout;
use crate::domain::ids::{CustomerId, MerchantId};
use crate::store::accounts::uuids;
use crate::store::{Connection, Result, records};

/// The customers of the first `max` of them.
pub async fn customers(
    connection: &mut Connection,
    merchant: MerchantId,
    now: Time,
    max: i64,
) -> Result<Vec<CustomerId>> {
    customers_except(connection, merchant, now, max, &[]).await
}

pub(crate) async fn customers_except(
    connection: &mut Connection,
    merchant: MerchantId,
    now: Time,
    max: i64,
    except: &[CustomerId],
) -> Result<Vec<CustomerId>> {
    sqlx::query_scalar!(
        r#"SELECT customer_id AS "customer_id!" FROM checkouts c
           WHERE merchant_id = $1 AND expires_at <= $2 AND customer_id IS NOT NULL
               AND customer_id <> ALL($4)
               AND completed_at IS NULL AND expiry_announced_at IS NULL AND "order" ? 'product'
               AND NOT EXISTS (SELECT FROM charges
                   WHERE merchant_id = $1 AND checkout_id = c.id AND status <> 'failed')
           ORDER BY expires_at LIMIT $3"#,
        merchant.0,
        now,
        max,
        &uuids(except),
    )
    .fetch_all(connection)
    .await
    .map(|ids| ids.into_iter().map(CustomerId).collect())
}

/// Marks the first `max` that belong to `customers`, whom this transaction has locked. Returns
/// those that are not payment intents, oldest first.
pub async fn take(
    connection: &mut Connection,
    merchant: MerchantId,
    customers: &[CustomerId],
    now: Time,
    max: i64,
) -> Result<Vec<Checkout>> {
    let marked = sqlx::query_scalar!(
        r#"UPDATE checkouts SET expiry_announced_at = $2
           WHERE merchant_id = $1 AND id IN (
               SELECT id FROM checkouts c
               WHERE merchant_id = $1 AND expires_at <= $2 AND customer_id = ANY($4)
                   AND completed_at IS NULL AND expiry_announced_at IS NULL AND "order" ? 'product'
                   AND NOT EXISTS (SELECT FROM charges
                       WHERE merchant_id = $1 AND checkout_id = c.id AND status <> 'failed')
               ORDER BY expires_at LIMIT $3)
           RETURNING id"#,
        merchant.0,
        now,
        max,
        &uuids(customers),
    )
    .fetch_all(&mut *connection)
    .await?;
    sqlx::query_scalar!(
        r#"SELECT to_json(c) AS "record!: Json<Checkout>" FROM checkouts c
           WHERE merchant_id = $1 AND id = ANY($2)
               AND NOT EXISTS (SELECT FROM payment_intents WHERE merchant_id = $1 AND id = c.id)
           ORDER BY expires_at"#,
        merchant.0,
        &marked,
    )
    .fetch_all(connection)
    .await
    .map(records)
}
