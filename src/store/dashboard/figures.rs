//! Adding up a merchant's overview from its charges, balances and usage.

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};
use sqlx::types::Json;

use crate::domain::calendar::{Period, Time};
use crate::domain::currency::Currency;
use crate::domain::ids::{MerchantId, MeterId, PlanId, ProductId, ProductPlanId};
use crate::domain::ledger::Balances;
use crate::domain::money::Amount;
use crate::store::{Connection, Result};

/// The sums behind an overview, all from one moment of the database. Days are UTC.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Figures {
    /// By the merchant's clock.
    pub as_of: Time,
    pub customers: i64,
    pub balances: Balances,
    pub subscribers: Vec<Subscribers>,
    pub buyers: Vec<Buyers>,
    pub payments: Vec<PaymentDay>,
    pub past_due: Vec<PastDue>,
    pub metered: Vec<MeterDay>,
    pub product_usage: Vec<ProductDay>,
}

/// The running subscriptions to one credit plan.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Subscribers {
    pub plan_id: PlanId,
    pub count: i64,
}

/// The running purchases of one product plan that renew in one currency and are past their trial.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Buyers {
    pub product_id: ProductId,
    pub plan_id: ProductPlanId,
    pub currency: Currency,
    pub period: Period,
    pub count: i64,
    pub fees: Amount,
}

/// The charges that were paid on a day, and those first declined on it and not paid since.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct PaymentDay {
    pub day: NaiveDate,
    pub currency: Currency,
    pub is_paid: bool,
    pub count: i64,
    pub amount: Amount,
    pub refunded: Amount,
}

/// Declined charges that are still being retried.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct PastDue {
    pub currency: Currency,
    pub count: i64,
    pub amount: Amount,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct MeterDay {
    pub day: NaiveDate,
    pub meter_id: MeterId,
    pub requests: i64,
    pub price: Amount,
}

/// A product's successful usage events.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct ProductDay {
    pub day: NaiveDate,
    pub product_id: Option<ProductId>,
    pub events: i64,
    pub units: i64,
}

/// Whether [`count`] would read too much for a caller to wait. Each test stops at its limit, and
/// its `ORDER BY` keeps it on an index, so the answer itself is cheap.
pub async fn is_large(
    connection: &mut Connection,
    merchant: MerchantId,
    from: Time,
) -> Result<bool> {
    sqlx::query_scalar!(
        r#"SELECT (SELECT true FROM accounts WHERE merchant_id = $1
                   ORDER BY customer_id OFFSET 2000 LIMIT 1) IS NOT NULL
               OR (SELECT true FROM charges
                   WHERE merchant_id = $1 AND coalesce(paid_at, first_declined_at) >= $2
                   ORDER BY coalesce(paid_at, first_declined_at) OFFSET 10000 LIMIT 1) IS NOT NULL
               OR (SELECT true FROM usage_totals WHERE merchant_id = $1 AND bucket >= $2
                   ORDER BY bucket OFFSET 20000 LIMIT 1) IS NOT NULL
               OR (SELECT true FROM usage_events WHERE merchant_id = $1
                   ORDER BY customer_id, sequence OFFSET 20000 LIMIT 1) IS NOT NULL AS "large!""#,
        merchant.0,
        from,
    )
    .fetch_one(connection)
    .await
}

/// Costs in proportion to the customers and to what happened since `from`, which is a midnight.
///
/// Usage events have no index by time, which their writer would pay for. So each customer's are
/// walked back to the last one before `from`, and those after it are read.
pub async fn count(
    connection: &mut Connection,
    merchant: MerchantId,
    from: Time,
    now: Time,
) -> Result<Figures> {
    sqlx::query_scalar!(
        r#"SELECT json_build_object(
            'as_of', $3::timestamptz,
            'customers', (SELECT count(*) FROM customers WHERE merchant_id = $1 AND status = 'active'),
            'balances', (SELECT to_json(it) FROM (
                SELECT coalesce(sum(cycle), 0) AS cycle, coalesce(sum(bundle), 0) AS bundle,
                    coalesce(sum(owed), 0) AS owed, coalesce(sum(wallet), 0) AS wallet
                FROM accounts WHERE merchant_id = $1) it),
            'subscribers', (SELECT coalesce(json_agg(it), '[]') FROM (
                SELECT plan_id, count(*) FROM subscriptions
                WHERE merchant_id = $1 AND ended_at IS NULL GROUP BY 1) it),
            'buyers', (SELECT coalesce(json_agg(it), '[]') FROM (
                SELECT product_id, plan_id, offer ->> 'currency' AS currency,
                    span #> '{cycle,period}' AS period, count(*), sum((offer ->> 'fee')::numeric) AS fees
                FROM purchases
                WHERE merchant_id = $1 AND ended_at IS NULL AND NOT is_one_time
                    AND span ->> 'is_trial' = 'false'
                GROUP BY 1, 2, 3, 4) it),
            'payments', (SELECT coalesce(json_agg(it), '[]') FROM (
                SELECT (coalesce(paid_at, first_declined_at) AT TIME ZONE 'UTC')::date AS day, currency,
                    paid_at IS NOT NULL AS is_paid, count(*), sum(amount) AS amount,
                    sum(refunded) AS refunded
                FROM charges WHERE merchant_id = $1 AND coalesce(paid_at, first_declined_at) >= $2
                GROUP BY 1, 2, 3) it),
            'past_due', (SELECT coalesce(json_agg(it), '[]') FROM (
                SELECT currency, count(*), sum(amount) AS amount FROM charges
                WHERE merchant_id = $1 AND status = 'pending' AND first_declined_at IS NOT NULL
                GROUP BY 1) it),
            'metered', (SELECT coalesce(json_agg(it), '[]') FROM (
                SELECT (bucket AT TIME ZONE 'UTC')::date AS day, meter_id,
                    sum(requests) AS requests, sum(price) AS price
                FROM usage_totals WHERE merchant_id = $1 AND bucket >= $2 GROUP BY 1, 2) it),
            'product_usage', (SELECT coalesce(json_agg(it), '[]') FROM (
                SELECT day, product_id, sum(events) AS events, sum(units) AS units
                FROM accounts a, LATERAL (
                    SELECT (created_at AT TIME ZONE 'UTC')::date AS day, product_id,
                        count(*) AS events, sum(units) AS units
                    FROM usage_events
                    WHERE merchant_id = $1 AND customer_id = a.customer_id AND outcome = 'success'
                        AND sequence > coalesce((
                            SELECT sequence FROM usage_events
                            WHERE merchant_id = $1 AND customer_id = a.customer_id AND created_at < $2
                            ORDER BY sequence DESC LIMIT 1), 0)
                    GROUP BY 1, 2) u
                WHERE a.merchant_id = $1 AND EXISTS (SELECT FROM usage_events WHERE merchant_id = $1)
                GROUP BY 1, 2) it)
        ) AS "figures!: Json<Figures>""#,
        merchant.0,
        from,
        now,
    )
    .fetch_one(connection)
    .await
    .map(|figures| figures.0)
}
