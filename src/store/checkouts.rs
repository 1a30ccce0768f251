//! Checkout sessions.

use sqlx::types::Json;

use super::{Connection, Result, record, rows};
use crate::domain::calendar::Time;
use crate::domain::checkout::{Checkout, Closing, Order};
use crate::domain::ids::{CheckoutId, CustomerId, MerchantId};

pub async fn insert(
    connection: &mut Connection,
    merchant: MerchantId,
    checkout: &Checkout,
) -> Result<()> {
    sqlx::query!(
        "INSERT INTO checkouts SELECT * FROM jsonb_populate_recordset(NULL::checkouts, $1)",
        rows(merchant, [checkout]) as _,
    )
    .execute(connection)
    .await
    .map(drop)
}

pub async fn find(
    connection: &mut Connection,
    merchant: MerchantId,
    id: CheckoutId,
) -> Result<Option<Checkout>> {
    sqlx::query_scalar!(
        r#"SELECT to_json(c) AS "record!: Json<Checkout>" FROM checkouts c
           WHERE merchant_id = $1 AND id = $2"#,
        merchant.0,
        id.0,
    )
    .fetch_optional(connection)
    .await
    .map(record)
}

/// The customer's latest checkout for `order`, with no links, that is open at least `until`.
pub async fn find_open(
    connection: &mut Connection,
    merchant: MerchantId,
    customer: CustomerId,
    order: &Order,
    until: Time,
) -> Result<Option<Checkout>> {
    sqlx::query_scalar!(
        r#"SELECT to_json(c) AS "record!: Json<Checkout>" FROM checkouts c
           WHERE merchant_id = $1 AND customer_id = $2 AND completed_at IS NULL AND expires_at >= $3
               AND "order" = $4 AND origin_url IS NULL AND success_url IS NULL AND cancel_url IS NULL
           ORDER BY expires_at DESC LIMIT 1"#,
        merchant.0,
        customer.0,
        until,
        Json(order) as _,
    )
    .fetch_optional(connection)
    .await
    .map(record)
}

/// Gives a checkout its customer unless it has one. Returns the one that it has now.
pub async fn adopt_customer(
    connection: &mut Connection,
    merchant: MerchantId,
    id: CheckoutId,
    customer: CustomerId,
) -> Result<CustomerId> {
    sqlx::query_scalar!(
        r#"UPDATE checkouts SET customer_id = coalesce(customer_id, $3)
           WHERE merchant_id = $1 AND id = $2 RETURNING customer_id AS "customer_id!""#,
        merchant.0,
        id.0,
        customer.0,
    )
    .fetch_one(connection)
    .await
    .map(CustomerId)
}

pub async fn close(
    connection: &mut Connection,
    merchant: MerchantId,
    closings: &[&Closing],
) -> Result<()> {
    for closing in closings {
        sqlx::query!(
            "UPDATE checkouts SET
                 completed_at = CASE WHEN $3 THEN $4::timestamptz END,
                 expires_at = CASE WHEN $3 THEN expires_at ELSE least(expires_at, $4) END
             WHERE merchant_id = $1 AND id = $2 AND completed_at IS NULL",
            merchant.0,
            closing.id.0,
            closing.completed,
            closing.at,
        )
        .execute(&mut *connection)
        .await?;
    }
    Ok(())
}
