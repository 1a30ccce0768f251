//! Requests added up by day.

use chrono::NaiveDate;
use rust_decimal::Decimal;

use super::entries::RequestFilter;
use super::{Connection, Result};
use crate::domain::calendar::Time;
use crate::domain::ids::{MerchantId, MeterId};

/// The width of a row of `usage_totals`.
pub const BUCKET_MINUTES: i64 = 15;

/// A range that includes its start and excludes its end, whose days begin `offset` seconds east of UTC.
#[derive(Debug, Clone, Copy)]
pub struct Span {
    pub from: Time,
    pub to: Time,
    pub offset: i32,
}

/// One day's sums. They are text because they can outgrow a `Decimal`.
#[derive(Debug)]
pub struct DaySums {
    pub day: NaiveDate,
    pub requests: i64,
    pub tokens: Decimal,
    pub cost: String,
    pub price: String,
}

/// From the totals, for a span that begins and ends on a bucket's edge.
pub async fn from_totals(
    connection: &mut Connection,
    merchant: MerchantId,
    span: Span,
    meter: Option<MeterId>,
) -> Result<Vec<DaySums>> {
    sqlx::query_as!(
        DaySums,
        r#"SELECT ((bucket AT TIME ZONE 'UTC') + $4::integer * interval '1 second')::date AS "day!",
               sum(requests)::bigint AS "requests!", sum(tokens) AS "tokens!",
               sum(cost)::text AS "cost!", sum(price)::text AS "price!"
           FROM usage_totals
           WHERE merchant_id = $1 AND bucket >= $2 AND bucket < $3
               AND ($5::uuid IS NULL OR meter_id = $5)
           GROUP BY 1"#,
        merchant.0,
        span.from,
        span.to,
        span.offset,
        meter.map(|id| id.0),
    )
    .fetch_all(connection)
    .await
}

/// From the requests themselves, at a cost in proportion to those in the span or of the customer.
pub async fn from_requests(
    connection: &mut Connection,
    merchant: MerchantId,
    span: Span,
    filter: &RequestFilter,
) -> Result<Vec<DaySums>> {
    sqlx::query_as!(
        DaySums,
        r#"SELECT ((created_at AT TIME ZONE 'UTC') + $4::integer * interval '1 second')::date AS "day!",
               count(*) AS "requests!",
               sum(coalesce((b.measures ->> 'input_tokens')::numeric, 0)
                   + coalesce((b.measures ->> 'output_tokens')::numeric, 0)) AS "tokens!",
               coalesce(sum(b.cost), 0)::text AS "cost!", sum(b.price)::text AS "price!"
           FROM (
               SELECT created_at, meter_id, metadata, bill FROM entries
               WHERE $5::uuid IS NULL AND merchant_id = $1 AND meter_id IS NOT NULL
               UNION ALL
               SELECT created_at, meter_id, metadata, bill FROM entries
               WHERE merchant_id = $1 AND customer_id = $5 AND bill IS NOT NULL
           ) e, json_to_record(e.bill) AS b (measures json, cost numeric, price numeric)
           WHERE created_at >= $2 AND created_at < $3
               AND ($6::uuid IS NULL OR meter_id = $6) AND metadata @> ALL($7)
           GROUP BY 1"#,
        merchant.0,
        span.from,
        span.to,
        span.offset,
        filter.customer.map(|id| id.0),
        filter.meter.map(|id| id.0),
        &filter.metadata_objects(),
    )
    .fetch_all(connection)
    .await
}
