//! Adding up a merchant's overview from its charges, balances and usage.

use chrono::NaiveDate;
use futures_util::TryStreamExt;
use serde::{Deserialize, Serialize};
use sqlx::types::Json;

use super::transactions::{Selection, query_transactions};
use crate::domain::calendar::{Period, Time};
use crate::domain::currency::Currency;
use crate::domain::ids::{MerchantId, MeterId, PlanId, ProductId, ProductPlanId};
use crate::domain::ledger::Balances;
use crate::domain::money::Amount;
use crate::domain::product::purchase::Purchase;
use crate::store::{Connection, Result};

/// The sums behind an overview, all from one moment of the database. Days are UTC.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Figures {
    /// By the merchant's clock.
    pub as_of: Time,
    pub customers: i64,
    /// Deleted customers' credit is left out.
    pub balances: Balances,
    pub subscribers: Vec<Subscribers>,
    pub buyers: Vec<Buyers>,
    pub payments: Vec<PaymentDay>,
    pub past_due: Vec<PastDue>,
    pub metered: Vec<MeterDay>,
    pub product_usage: Vec<ProductDay>,
}

/// The running subscriptions to one credit plan. One that has a fee began with a payment.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Subscribers {
    pub plan_id: PlanId,
    pub count: i64,
}

/// The running purchases of one product plan in one currency that are past their trial. `count` and
/// `fees` are of those that renew and have been paid for.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Buyers {
    pub product_id: ProductId,
    pub plan_id: ProductPlanId,
    pub currency: Currency,
    pub period: Period,
    pub count: i64,
    pub fees: Amount,
}

/// The money that moved on a day, or else what was first declined on it and has not been paid since.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct PaymentDay {
    pub day: NaiveDate,
    pub currency: Currency,
    pub is_paid: bool,
    pub count: i64,
    pub amount: Amount,
    /// That day's refunds and lost disputes, less its reversals, whenever their charges were paid.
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
               OR (SELECT true FROM payments
                   WHERE merchant_id = $1 AND kind = 'refund' AND coalesce(settled_at, created_at) >= $2
                   ORDER BY coalesce(settled_at, created_at) OFFSET 10000 LIMIT 1) IS NOT NULL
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
///
/// A declined amount counts once. A charge that is never retried gives way to the customer's next try
/// at the same thing. A dropped fee leaves out the usage and spent credit that a later charge asks for.
pub async fn count(
    connection: &mut Connection,
    merchant: MerchantId,
    from: Time,
    now: Time,
) -> Result<Figures> {
    let selection = Selection::during(merchant, from..Time::MAX_UTC);
    query_transactions!(
        selection,
        r#"SELECT json_build_object(
            'as_of', $8::timestamptz,
            'customers', (SELECT count(*) FROM customers WHERE merchant_id = $1 AND status = 'active'),
            'balances', (SELECT to_json(it) FROM (
                SELECT coalesce(sum(cycle) FILTER (WHERE status <> 'deleted'), 0) AS cycle,
                    coalesce(sum(bundle) FILTER (WHERE status <> 'deleted'), 0) AS bundle,
                    coalesce(sum(wallet) FILTER (WHERE status <> 'deleted'), 0) AS wallet,
                    coalesce(sum(owed), 0) AS owed
                FROM accounts a JOIN customers c ON c.merchant_id = $1 AND c.id = a.customer_id
                WHERE a.merchant_id = $1) it),
            'subscribers', (SELECT coalesce(json_agg(it), '[]') FROM (
                SELECT plan_id, count(*) FROM subscriptions
                WHERE merchant_id = $1 AND ended_at IS NULL GROUP BY 1) it),
            'buyers', (SELECT coalesce(json_agg(it), '[]') FROM (
                SELECT product_id, plan_id, offer ->> 'currency' AS currency,
                    span #> '{cycle,period}' AS period, count(*) FILTER (WHERE recurs),
                    coalesce(sum((offer ->> 'fee')::numeric) FILTER (WHERE recurs), 0) AS fees
                FROM purchases, LATERAL (
                    -- Access that expires within the first period never renews either.
                    SELECT paid_at IS NOT NULL AND offer #>> '{terms,auto_renew}' = 'true'
                        AND (span #>> '{cycle,index}' = '0'
                            AND nullif((offer #>> '{terms,access_expiry_days}')::bigint, 0) * 86400
                                <= extract(epoch FROM (span ->> 'until')::timestamptz - started_at)
                        ) IS NOT TRUE AS recurs) r
                WHERE merchant_id = $1 AND ended_at IS NULL AND NOT is_one_time
                    AND span ->> 'is_trial' = 'false'
                GROUP BY 1, 2, 3, 4) it),
            'payments', (SELECT coalesce(json_agg(it), '[]') FROM (
                SELECT (moved_at AT TIME ZONE 'UTC')::date AS day, currency, true AS is_paid,
                    count(*) FILTER (WHERE kind = 'payment'),
                    coalesce(sum(amount) FILTER (WHERE kind = 'payment'), 0) AS amount,
                    coalesce(-sum(amount) FILTER (WHERE kind <> 'payment'), 0) AS refunded
                FROM transactions GROUP BY 1, 2
                UNION ALL
                SELECT (first_declined_at AT TIME ZONE 'UTC')::date, currency, false, count(*),
                    sum(unpaid), 0
                FROM charges c, LATERAL (
                    SELECT amount - CASE
                        WHEN status <> 'failed' THEN 0
                        WHEN purpose ?| '{checkout,auto_top_up,recharge}' AND EXISTS (
                            SELECT FROM charges
                            WHERE merchant_id = $1 AND customer_id = c.customer_id AND id > c.id
                                AND coalesce(paid_at, first_declined_at) IS NOT NULL
                                AND (checkout_id = c.checkout_id
                                    OR (kind, amount, currency) = (c.kind, c.amount, c.currency))
                        ) THEN amount
                        WHEN purpose ?| '{renewal,purchase_fee}' AND EXISTS (
                            SELECT FROM charges
                            WHERE merchant_id = $1 AND customer_id = c.customer_id AND id > c.id
                                AND subscription_id = c.subscription_id AND kind = 'overage'
                        ) THEN covers + coalesce(trunc((purpose #>> '{renewal,amount}')::numeric
                            - (purpose #>> '{renewal,lapsed}')::numeric
                            - (purpose #>> '{renewal,withheld}')::numeric, 2),
                            (SELECT trunc(sum(owed), 2) FROM entries
                             WHERE merchant_id = $1 AND customer_id = c.customer_id
                                 AND charge_id = c.id AND kind = 'withheld'),
                            (SELECT sum(amount) FROM charges
                             WHERE merchant_id = $1 AND customer_id = c.customer_id AND id > c.id
                                 AND subscription_id = c.subscription_id AND kind = 'overage'
                                 AND currency <> 'USD'), 0)
                        ELSE 0 END AS unpaid) u
                WHERE merchant_id = $1 AND coalesce(paid_at, first_declined_at) >= $2
                    AND paid_at IS NULL AND unpaid > 0
                GROUP BY 1, 2) it),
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
        now,
    )
    .fetch_one(connection)
    .await
    .map(|figures| figures.0)
}

/// What the running periods' usage would cost if they ended now. Pricing it takes the domain's rules,
/// so each purchase that may have any is read, one at a time.
pub(crate) async fn accrued_usage(
    connection: &mut Connection,
    merchant: MerchantId,
) -> Result<Amount> {
    sqlx::query!(
        r#"SELECT to_json(p) AS "purchase!: Json<Purchase>", units AS "units!"
           FROM purchases p JOIN accounts a ON a.merchant_id = $1 AND a.customer_id = p.customer_id,
               LATERAL (SELECT (counters -> 'tallies' -> p.id::text ->> 'units')::bigint AS units) u
           WHERE p.merchant_id = $1 AND ended_at IS NULL AND NOT is_free AND units > 0
               AND (offer #>> '{terms,plan_type}' = 'hybrid'
                   OR offer #>> '{terms,billing_model}' = 'post-paid')"#,
        merchant.0,
    )
    .fetch(connection)
    .try_fold(Amount::ZERO, |sum, it| {
        std::future::ready(Ok(sum + it.purchase.excess(it.units).cost))
    })
    .await
}
