//! The checks of [`crate::store::verify`] that are about products.

use uuid::Uuid;

use crate::domain::ids::{ChargeId, ProductId, SubscriptionId, UsageId};
use crate::store::verify::{Difference, about};
use crate::store::{Connection, Result};

pub async fn differences(connection: &mut Connection, merchant: Uuid) -> Result<Vec<String>> {
    let purchase = |id| SubscriptionId(id).purchase_reference();
    let mut found = Vec::new();
    found.extend(about(debits(connection, merchant).await?, |id| UsageId(id).to_string()));
    found.extend(about(counts(connection, merchant).await?, purchase));
    found.extend(about(statuses(connection, merchant).await?, purchase));
    found.extend(about(sales(connection, merchant).await?, |id| ChargeId(id).to_string()));
    found.extend(about(revenue(connection, merchant).await?, |id| ProductId(id).reference()));
    Ok(found)
}

/// Each event took from the wallet what it says.
async fn debits(connection: &mut Connection, merchant: Uuid) -> Result<Vec<Difference>> {
    sqlx::query_as!(
        Difference,
        r#"SELECT id AS "id?", format('cost %s credits, but its entries take %s',
               coalesce(u.credits, 0), coalesce(e.credits, 0)) AS what
           FROM (SELECT id, credits FROM usage_events WHERE merchant_id = $1 AND credits <> 0) u
           FULL JOIN (SELECT usage_id AS id, trim_scale(-sum(wallet) * 10000) AS credits
               FROM entries
               WHERE merchant_id = $1 AND usage_id IS NOT NULL GROUP BY 1) e USING (id)
           WHERE u.credits IS DISTINCT FROM e.credits"#,
        merchant,
    )
    .fetch_all(connection)
    .await
}

/// A running purchase's count of all its customer's units on the plan equals their events.
async fn counts(connection: &mut Connection, merchant: Uuid) -> Result<Vec<Difference>> {
    sqlx::query_as!(
        Difference,
        r#"WITH used AS (
               SELECT purchase_id AS id, sum(units - unbilled_units) AS units FROM usage_events
               WHERE merchant_id = $1 GROUP BY 1
           ), reported AS (
               SELECT id, customer_id, ended_at, coalesce(sum(units) OVER (PARTITION BY
                   customer_id, CASE WHEN is_one_time THEN id ELSE plan_id END), 0) AS units
               FROM purchases LEFT JOIN used USING (id) WHERE merchant_id = $1
           )
           SELECT r.id AS "id?", format('counts %s units, but its events add up to %s',
               counted, r.units) AS what
           FROM reported r JOIN accounts a ON a.merchant_id = $1 AND a.customer_id = r.customer_id,
               coalesce((a.counters -> 'tallies' -> r.id::text ->> 'lifetime')::bigint, 0)
                   AS counted
           WHERE r.ended_at IS NULL AND counted <> r.units"#,
        merchant,
    )
    .fetch_all(connection)
    .await
}

/// A purchase is past due exactly while a declined charge for its product is open.
async fn statuses(connection: &mut Connection, merchant: Uuid) -> Result<Vec<Difference>> {
    sqlx::query_as!(
        Difference,
        r#"SELECT p.id AS "id?", format('is %s with %s declined charges open',
               p.status, coalesce(d.count, 0)) AS what
           FROM purchases p
           LEFT JOIN (
               SELECT o.customer_id, o.product_id, count(*) FROM charges c
               JOIN purchases o ON (o.merchant_id, o.id) = (c.merchant_id, c.subscription_id)
               WHERE c.merchant_id = $1 AND c.status = 'pending' AND c.first_declined_at IS NOT NULL
               GROUP BY 1, 2
           ) d USING (customer_id, product_id)
           WHERE p.merchant_id = $1 AND p.status IN ('active', 'past_due') AND NOT p.is_one_time
               AND (p.status = 'past_due') <> (d.count IS NOT NULL)"#,
        merchant,
    )
    .fetch_all(connection)
    .await
}

/// Whoever paid for a plan at a checkout got it, or got all their money back.
async fn sales(connection: &mut Connection, merchant: Uuid) -> Result<Vec<Difference>> {
    sqlx::query_as!(
        Difference,
        r#"SELECT c.id AS "id?", 'was paid for a plan, but has no purchase of it' AS what
           FROM charges c
           WHERE c.merchant_id = $1 AND c.status = 'succeeded' AND c.refunded < c.amount
               AND ordered_plan(c.purpose) IS NOT NULL
               AND NOT EXISTS (SELECT FROM purchases p
                   WHERE p.merchant_id = $1 AND p.id = c.subscription_id
                       AND p.customer_id = c.customer_id AND p.plan_id = ordered_plan(c.purpose))"#,
        merchant,
    )
    .fetch_all(connection)
    .await
}

async fn revenue(connection: &mut Connection, merchant: Uuid) -> Result<Vec<Difference>> {
    sqlx::query_as!(
        Difference,
        r#"SELECT product_id AS "id?",
              format('totals %s payments for %s, but has %s charges for %s',
               t.payments, t.dollars, c.payments, c.dollars) AS what
           FROM (SELECT product_id, sum(payments) AS payments, sum(dollars) AS dollars
               FROM product_takings WHERE merchant_id = $1 GROUP BY 1) t
           FULL JOIN (
               SELECT p.product_id, count(*) AS payments,
                   coalesce(sum(c.amount - c.refunded - CASE WHEN c.dispute ->> 'status' = 'lost'
                       THEN (c.dispute ->> 'amount')::numeric ELSE 0 END)
                       FILTER (WHERE c.currency = 'USD'), 0) AS dollars
               FROM charges c JOIN purchases p
                   ON (p.merchant_id, p.id) = (c.merchant_id, c.subscription_id)
               WHERE c.merchant_id = $1 AND c.status = 'succeeded' GROUP BY 1
           ) c USING (product_id)
           WHERE (t.payments, t.dollars) IS DISTINCT FROM (c.payments, c.dollars)"#,
        merchant,
    )
    .fetch_all(connection)
    .await
}
