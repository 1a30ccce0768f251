//! Subscriptions to credit plans.

use sqlx::types::Json;
use uuid::Uuid;

use super::unreadable::{self, Row};
use super::{Connection, Result, record, rows};
use crate::domain::credit::subscription::Subscription;
use crate::domain::ids::{CustomerId, MerchantId, PlanId, SubscriptionId};
use crate::domain::paging::{Page, TimeRange, Window};

pub async fn save(
    connection: &mut Connection,
    merchant: MerchantId,
    subscriptions: &[&Subscription],
) -> Result<()> {
    sqlx::query!(
        "INSERT INTO subscriptions SELECT * FROM jsonb_populate_recordset(NULL::subscriptions, $1)
         ON CONFLICT (merchant_id, id) DO UPDATE SET
             plan_id = excluded.plan_id, cycle = excluded.cycle,
             pending_change = excluded.pending_change, last_grant = excluded.last_grant,
             auto_top_up_bundle_id = excluded.auto_top_up_bundle_id,
             auto_top_up_threshold = excluded.auto_top_up_threshold,
             auto_top_up_resting = excluded.auto_top_up_resting, ended_at = excluded.ended_at",
        rows(merchant, subscriptions) as _,
    )
    .execute(connection)
    .await
    .map(drop)
}

pub async fn find(
    connection: &mut Connection,
    merchant: MerchantId,
    id: SubscriptionId,
) -> Result<Option<Subscription>> {
    sqlx::query_scalar!(
        r#"SELECT to_json(s) AS "record!: Json<Subscription>" FROM subscriptions s
           WHERE merchant_id = $1 AND id = $2"#,
        merchant.0,
        id.0,
    )
    .fetch_optional(connection)
    .await
    .map(record)
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct SubscriptionCriteria {
    /// Picks the running ones or the ended ones.
    pub running: Option<bool>,
    pub plan: Option<PlanId>,
    pub started: TimeRange,
}

/// `running` picks the running ones or the ended ones.
pub async fn list(
    connection: &mut Connection,
    merchant: MerchantId,
    customer: Option<CustomerId>,
    running: Option<bool>,
    window: Window<Uuid>,
) -> Result<Page<Subscription>> {
    let criteria = SubscriptionCriteria { running, ..Default::default() };
    list_matching(connection, merchant, customer, criteria, window).await
}

/// Each branch has an index that is in order, and the parameters leave only those that are wanted to
/// run.
pub(crate) async fn list_matching(
    connection: &mut Connection,
    merchant: MerchantId,
    customer: Option<CustomerId>,
    criteria: SubscriptionCriteria,
    window: Window<Uuid>,
) -> Result<Page<Subscription>> {
    sqlx::query_scalar!(
        r#"WITH wanted AS NOT MATERIALIZED (
               SELECT * FROM subscriptions WHERE merchant_id = $1 AND id < $4
                   AND coalesce(($6::uuid IS NULL OR plan_id = $6) AND started_at >= $7 AND started_at < $8, false)
           )
           SELECT to_json(s) AS "record!: Row<Subscription>" FROM (
               (SELECT * FROM wanted WHERE customer_id = $2
                    AND ($3::boolean IS NULL OR (ended_at IS NULL) = $3)
                ORDER BY id DESC LIMIT $5)
               UNION ALL
               (SELECT * FROM wanted WHERE $2 IS NULL AND $3 IS NOT FALSE AND ended_at IS NULL
                ORDER BY id DESC LIMIT $5)
               UNION ALL
               (SELECT * FROM wanted WHERE $2 IS NULL AND $3 IS NOT TRUE AND ended_at IS NOT NULL
                ORDER BY id DESC LIMIT $5)
           ) s ORDER BY id DESC"#,
        merchant.0,
        customer.map(|id| id.0),
        criteria.running,
        window.bound(),
        window.fetch(),
        criteria.plan.map(|id| id.0),
        criteria.started.from,
        criteria.started.until,
    )
    .fetch_all(connection)
    .await
    .map(|rows| unreadable::page(&window, rows))
}
