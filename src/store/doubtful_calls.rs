//! How many of a merchant's calls were doubtful, by day, route and kind of doubt.

use super::{Connection, Result};
use crate::domain::doubt::DoubtKind;
use crate::domain::ids::MerchantId;
use crate::domain::word::Word;

pub struct DoubtfulCalls {
    /// With its method: `POST /v1/requests`.
    pub route: String,
    pub calls: i64,
    /// That of the latest call.
    pub cause: String,
}

/// Adds to today's counts, and forgets those from before the last `days`.
pub async fn add(
    connection: &mut Connection,
    merchant: MerchantId,
    mut counts: Vec<(DoubtKind, DoubtfulCalls)>,
    days: i32,
) -> Result<()> {
    // Every server writes in one order, so that no two deadlock.
    counts.sort_by(|(one, a), (other, b)| (&a.route, one).cmp(&(&b.route, other)));
    sqlx::query!(
        "INSERT INTO doubtful_calls AS d
         SELECT $1, (now() AT TIME ZONE 'UTC')::date, unnest($2::text[]), unnest($3::text[]),
             unnest($4::bigint[]), unnest($5::text[])
         ON CONFLICT (merchant_id, day, route, kind) DO UPDATE SET
             calls = d.calls + excluded.calls, cause = excluded.cause",
        merchant.0,
        &counts.iter().map(|(_, it)| it.route.as_str()).collect::<Vec<_>>() as _,
        &counts.iter().map(|(kind, _)| kind.as_str()).collect::<Vec<_>>() as _,
        &counts.iter().map(|(_, it)| it.calls).collect::<Vec<_>>(),
        &counts.iter().map(|(_, it)| it.cause.as_str()).collect::<Vec<_>>() as _,
    )
    .execute(&mut *connection)
    .await?;
    sqlx::query!(
        "DELETE FROM doubtful_calls
         WHERE merchant_id = $1 AND day <= (now() AT TIME ZONE 'UTC')::date - $2::integer",
        merchant.0,
        days,
    )
    .execute(connection)
    .await
    .map(drop)
}

pub async fn recent(
    connection: &mut Connection,
    merchant: MerchantId,
    days: i32,
) -> Result<Vec<DoubtfulCalls>> {
    sqlx::query_as!(
        DoubtfulCalls,
        r#"SELECT route, sum(calls)::bigint AS "calls!", (array_agg(cause ORDER BY day DESC))[1] AS "cause!"
           FROM doubtful_calls
           WHERE merchant_id = $1 AND day > (now() AT TIME ZONE 'UTC')::date - $2::integer
           GROUP BY route, kind ORDER BY 2 DESC, 1, 3"#,
        merchant.0,
        days,
    )
    .fetch_all(connection)
    .await
}
