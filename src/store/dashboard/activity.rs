//! Reading a part of one customer's history, however long the whole is.

use rust_decimal::Decimal;
use sqlx::types::Json;

use crate::domain::calendar::Time;
use crate::domain::credit::subscription::Credits;
use crate::domain::ids::{CustomerId, MerchantId};
use crate::domain::product::usage::UsageEvent;
use crate::store::{Connection, Result, records};

/// What an entry did to the credit that can be spent.
pub struct Movement {
    pub sequence: i64,
    pub created_at: Time,
    pub credit: Decimal,
    pub wallet: Decimal,
}

/// The `max` latest entries up to `sequence`, newest first.
pub async fn movements(
    connection: &mut Connection,
    merchant: MerchantId,
    customer: CustomerId,
    sequence: i64,
    max: i64,
) -> Result<Vec<Movement>> {
    sqlx::query_as!(
        Movement,
        r#"SELECT sequence, created_at, cycle + bundle AS "credit!", wallet FROM entries
           WHERE merchant_id = $1 AND customer_id = $2 AND sequence <= $3
           ORDER BY sequence DESC LIMIT $4"#,
        merchant.0,
        customer.0,
        sequence,
        max,
    )
    .fetch_all(connection)
    .await
}

/// The credit that a request left.
pub struct Sample {
    pub created_at: Time,
    pub credits: Json<Credits>,
}

/// About `count` requests, spread evenly over the entries from `from` up to the one before
/// `sequence`, newest first. Entries are in order of time, so bisection finds where to start.
pub async fn samples(
    connection: &mut Connection,
    merchant: MerchantId,
    customer: CustomerId,
    from: Time,
    sequence: i64,
    count: i64,
) -> Result<Vec<Sample>> {
    sqlx::query_as!(
        Sample,
        r#"WITH RECURSIVE bisection (low, high) AS (
               SELECT 0::bigint, $4::bigint
               UNION ALL
               SELECT CASE WHEN is_early THEN (low + high) / 2 + 1 ELSE low END,
                   CASE WHEN is_early THEN high ELSE (low + high) / 2 END
               FROM bisection, LATERAL (
                   SELECT created_at < $3 AS is_early FROM entries
                   WHERE merchant_id = $1 AND customer_id = $2 AND sequence >= (low + high) / 2
                   ORDER BY sequence LIMIT 1) middle
               WHERE low < high
           )
           SELECT created_at AS "created_at!", bill -> 'credits' AS "credits!: Json<Credits>"
           FROM (SELECT max(low) AS first FROM bisection) b,
               generate_series(first, $4 - 1, greatest(($4 - first) / $5, 1)) AS place,
               LATERAL (
                   SELECT created_at, bill FROM entries
                   WHERE merchant_id = $1 AND customer_id = $2 AND sequence >= place
                   ORDER BY sequence LIMIT 1) e
           WHERE bill IS NOT NULL ORDER BY place DESC"#,
        merchant.0,
        customer.0,
        from,
        sequence,
        count,
    )
    .fetch_all(connection)
    .await
}

/// The usage event that came last before each of these entries.
pub async fn usage_before(
    connection: &mut Connection,
    merchant: MerchantId,
    customer: CustomerId,
    sequences: &[i64],
) -> Result<Vec<UsageEvent>> {
    sqlx::query_scalar!(
        r#"SELECT to_json(u) AS "record!: Json<UsageEvent>"
           FROM unnest($3::bigint[]) AS place, LATERAL (
               SELECT * FROM usage_events
               WHERE merchant_id = $1 AND customer_id = $2 AND sequence < place
               ORDER BY sequence DESC LIMIT 1) u"#,
        merchant.0,
        customer.0,
        sequences,
    )
    .fetch_all(connection)
    .await
    .map(records)
}
