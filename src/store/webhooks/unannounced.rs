//! Accounts whose entries and usage wait for their merged events.

use std::collections::HashMap;
use std::time::Duration;

use crate::domain::ids::{CustomerId, MerchantId};
use crate::domain::webhook::merged::{Activity, UsageTotals};
use crate::store::{Connection, Result, millis};

/// Takes the merchant's lease to emit merged events, for `lease` at most, unless it is to be quiet.
pub async fn take_turn(
    connection: &mut Connection,
    merchant: MerchantId,
    lease: Duration,
) -> Result<bool> {
    sqlx::query!(
        "UPDATE event_logs SET quiet_until = now() + $2::bigint * interval '1 millisecond'
         WHERE merchant_id = $1 AND quiet_until <= now()",
        merchant.0,
        millis(lease),
    )
    .execute(connection)
    .await
    .map(|done| done.rows_affected() == 1)
}

pub async fn keep_quiet(
    connection: &mut Connection,
    merchant: MerchantId,
    pause: Duration,
) -> Result<()> {
    sqlx::query!(
        "UPDATE event_logs SET quiet_until = now() + $2::bigint * interval '1 millisecond'
         WHERE merchant_id = $1",
        merchant.0,
        millis(pause),
    )
    .execute(connection)
    .await
    .map(drop)
}

pub async fn customers(
    connection: &mut Connection,
    merchant: MerchantId,
) -> Result<Vec<CustomerId>> {
    sqlx::query_scalar!(
        "SELECT customer_id FROM accounts WHERE merchant_id = $1 AND unannounced IS NOT NULL",
        merchant.0,
    )
    .fetch_all(connection)
    .await
    .map(|ids| ids.into_iter().map(CustomerId).collect())
}

/// Sums up what waits in accounts that this transaction has locked, and clears their marks.
pub async fn take(
    connection: &mut Connection,
    merchant: MerchantId,
    customers: &[CustomerId],
) -> Result<HashMap<CustomerId, Activity>> {
    let ids: Vec<_> = customers.iter().map(|id| id.0).collect();
    let rows = sqlx::query!(
        r#"SELECT a.customer_id, used.events AS "events!", used.units AS "units!",
               used.credits AS "credits!", moved.found IS NOT NULL AS "moved_a_balance!"
           FROM accounts a
           CROSS JOIN LATERAL (
               SELECT count(*) AS events, coalesce(sum(credits), 0)::bigint AS credits,
                   coalesce(sum(units) FILTER (WHERE outcome = 'success'), 0)::bigint AS units
               FROM usage_events
               WHERE merchant_id = $1 AND customer_id = a.customer_id AND sequence >= a.unannounced
           ) used
           LEFT JOIN LATERAL (
               SELECT true AS found FROM entries
               WHERE merchant_id = $1 AND customer_id = a.customer_id AND sequence >= a.unannounced
                   AND (cycle, bundle, owed, wallet) <> (0, 0, 0, 0)
               ORDER BY sequence LIMIT 1
           ) moved ON true
           WHERE a.merchant_id = $1 AND a.customer_id = ANY($2)"#,
        merchant.0,
        &ids,
    )
    .fetch_all(&mut *connection)
    .await?;
    sqlx::query!(
        "UPDATE accounts SET unannounced = NULL WHERE merchant_id = $1 AND customer_id = ANY($2)",
        merchant.0,
        &ids,
    )
    .execute(connection)
    .await?;
    let activities = rows.into_iter().map(|row| {
        let usage = UsageTotals { events: row.events, units: row.units, credits: row.credits };
        (CustomerId(row.customer_id), Activity { moved_a_balance: row.moved_a_balance, usage })
    });
    Ok(activities.collect())
}
