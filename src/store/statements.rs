//! What a customer's own pages read of their payments and usage.

use chrono::NaiveDate;
use rust_decimal::Decimal;
use sqlx::types::Json;

use super::{Connection, Result, record};
use crate::domain::calendar::Time;
use crate::domain::charge::Charge;
use crate::domain::ids::{CheckoutId, CustomerId, MerchantId};

/// A checkout's one charge that has not failed.
pub async fn charge_of(
    connection: &mut Connection,
    merchant: MerchantId,
    checkout: CheckoutId,
) -> Result<Option<Charge>> {
    sqlx::query_scalar!(
        r#"SELECT to_json(c) AS "record!: Json<Charge>" FROM charges c
           WHERE merchant_id = $1 AND checkout_id = $2 AND status <> 'failed'"#,
        merchant.0,
        checkout.0,
    )
    .fetch_optional(connection)
    .await
    .map(record)
}

pub struct DayTotal {
    pub day: NaiveDate,
    /// A meter, or a product.
    pub source: uuid::Uuid,
    pub total: Decimal,
}

/// What requests drew from credit or left owed. A customer's rows are in order of time, so the
/// search for the first one reads no more than the sum does.
pub async fn spending(
    connection: &mut Connection,
    merchant: MerchantId,
    customer: CustomerId,
    since: Time,
) -> Result<Vec<DayTotal>> {
    sqlx::query_as!(
        DayTotal,
        r#"SELECT (created_at AT TIME ZONE 'UTC')::date AS "day!", meter_id AS "source!",
               sum(owed - cycle - bundle) AS "total!"
           FROM entries
           WHERE merchant_id = $1 AND customer_id = $2 AND meter_id IS NOT NULL
               AND sequence > coalesce((
                   SELECT sequence FROM entries
                   WHERE merchant_id = $1 AND customer_id = $2 AND created_at < $3
                   ORDER BY sequence DESC LIMIT 1), 0)
           GROUP BY 1, 2"#,
        merchant.0,
        customer.0,
        since,
    )
    .fetch_all(connection)
    .await
}

/// The units of successful usage events.
pub async fn units(
    connection: &mut Connection,
    merchant: MerchantId,
    customer: CustomerId,
    since: Time,
) -> Result<Vec<DayTotal>> {
    sqlx::query_as!(
        DayTotal,
        r#"SELECT (created_at AT TIME ZONE 'UTC')::date AS "day!", product_id AS "source!",
               sum(units) AS "total!"
           FROM usage_events
           WHERE merchant_id = $1 AND customer_id = $2
               AND outcome = 'success' AND product_id IS NOT NULL
               AND sequence > coalesce((
                   SELECT sequence FROM usage_events
                   WHERE merchant_id = $1 AND customer_id = $2 AND created_at < $3
                   ORDER BY sequence DESC LIMIT 1), 0)
           GROUP BY 1, 2"#,
        merchant.0,
        customer.0,
        since,
    )
    .fetch_all(connection)
    .await
}
