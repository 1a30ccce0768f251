//! Checks that the books agree with each other.
//!
//! Each check is one statement, so it sees one moment and can run beside live traffic. It gives a
//! row for each difference: the record, and what is wrong with it.

use uuid::Uuid;

use super::{Connection, Result, audit, database};
use crate::domain::ids::{ChargeId, CustomerId, MerchantId, MeterId, PaymentId, SubscriptionId};

pub(super) struct Difference {
    pub id: Option<Uuid>,
    pub what: Option<String>,
}

/// Differences in words, where `name` gives a record's public id.
pub(super) fn about(found: Vec<Difference>, name: fn(Uuid) -> String) -> Vec<String> {
    let words = |it: Difference| {
        format!("{}: {}", name(it.id.unwrap_or_default()), it.what.unwrap_or_default())
    };
    found.into_iter().map(words).collect()
}

/// Every difference in one merchant's books, in words.
pub async fn differences(connection: &mut Connection, merchant: MerchantId) -> Result<Vec<String>> {
    let mut found = Vec::new();
    for result in
        [audit::differences(connection, merchant).await, books(connection, merchant.0).await]
    {
        match result {
            Ok(differences) => found.extend(differences),
            // A damaged record can stop a check, which must not hide what the other has found.
            Err(error) if database::is_bad_data(&error) => {
                found.push(format!("has a record that stops a check: {error}"));
            }
            Err(error) => return Err(error),
        }
    }
    Ok(found.into_iter().map(|difference| format!("{merchant} {difference}")).collect())
}

async fn books(connection: &mut Connection, id: Uuid) -> Result<Vec<String>> {
    fn named<Id: From<Uuid> + std::fmt::Display>(found: Vec<Difference>) -> Vec<String> {
        about(found, |id| Id::from(id).to_string())
    }
    let mut found = Vec::new();
    found.extend(named::<CustomerId>(balances(connection, id).await?));
    found.extend(named::<SubscriptionId>(debts(connection, id).await?));
    found.extend(named::<ChargeId>(charges_against_entries(connection, id).await?));
    found.extend(named::<ChargeId>(charges_against_payments(connection, id).await?));
    found.extend(named::<PaymentId>(payments_against_the_sandbox(connection, id).await?));
    found.extend(named::<MeterId>(usage_totals(connection, id).await?));
    found.extend(super::products::verify::differences(connection, id).await?);
    Ok(found)
}

async fn balances(connection: &mut Connection, merchant: Uuid) -> Result<Vec<Difference>> {
    sqlx::query_as!(
        Difference,
        r#"SELECT customer_id AS "id?", format('%s is %s, but its entries add up to %s',
               b.name, coalesce(b.stored::text, 'missing'), coalesce(b.entered, 0)) AS what
           FROM (SELECT * FROM accounts WHERE merchant_id = $1) a
           FULL JOIN (
               SELECT customer_id, sum(cycle) AS cycle, sum(bundle) AS bundle, sum(owed) AS owed,
                   sum(wallet) AS wallet
               FROM entries WHERE merchant_id = $1 GROUP BY customer_id
           ) e USING (customer_id),
           LATERAL (VALUES ('cycle', a.cycle, e.cycle), ('bundle', a.bundle, e.bundle),
               ('owed', a.owed, e.owed), ('wallet', a.wallet, e.wallet)) AS b (name, stored, entered)
           WHERE b.stored IS DISTINCT FROM coalesce(b.entered, 0)"#,
        merchant,
    )
    .fetch_all(connection)
    .await
}

/// Each subscription's owed equals its entries and is no less than open charges cover; an ended one
/// has no credit, and owes nothing beyond them, once it can take no more usage.
async fn debts(connection: &mut Connection, merchant: Uuid) -> Result<Vec<Difference>> {
    sqlx::query_as!(
        Difference,
        r#"WITH entered AS (
               SELECT subscription_id AS id, sum(owed) AS owed, sum(cycle) + sum(bundle) AS credit
               FROM entries WHERE merchant_id = $1 AND subscription_id IS NOT NULL GROUP BY 1
           ), counted AS (
               SELECT o.key::uuid AS id, o.value::numeric AS owed
               FROM accounts, json_each_text(counters -> 'owed') o WHERE merchant_id = $1
           ), awaiting_usage AS (
               SELECT (it ->> 'subscription_id')::uuid AS id
               FROM accounts, json_array_elements(counters -> 'carryovers') it WHERE merchant_id = $1
               UNION
               SELECT (it ->> 'purchase_id')::uuid
               FROM accounts, json_array_elements(counters -> 'closed_periods') it WHERE merchant_id = $1
           ), covered AS (
               SELECT subscription_id AS id, sum(covers) AS covers FROM charges
               WHERE merchant_id = $1 AND status = 'pending' AND subscription_id IS NOT NULL GROUP BY 1
           ), books AS (
               SELECT id, coalesce(e.owed, 0) AS entered, coalesce(c.owed, 0) AS counted,
                   coalesce(covers, 0) AS covered, coalesce(credit, 0) AS credit, s.ended_at
               FROM entered e FULL JOIN counted c USING (id) FULL JOIN covered USING (id)
               LEFT JOIN (SELECT id, ended_at FROM subscriptions WHERE merchant_id = $1
                   UNION ALL SELECT id, ended_at FROM purchases WHERE merchant_id = $1) s USING (id)
           )
           SELECT id AS "id?", format(
               'owes %s; its entries add up to %s owed and %s credit, and open charges cover %s',
               counted, entered, credit, covered) AS what
           FROM books
           WHERE entered <> counted OR covered > entered
               OR (ended_at IS NOT NULL AND (credit <> 0 OR covered <> entered)
                   AND id NOT IN (SELECT id FROM awaiting_usage))"#,
        merchant,
    )
    .fetch_all(connection)
    .await
}

/// A paid charge has paid off what it covered and delivered the credit that it bought, unless it
/// was refunded whole; no other charge has done either.
async fn charges_against_entries(
    connection: &mut Connection,
    merchant: Uuid,
) -> Result<Vec<Difference>> {
    sqlx::query_as!(
        Difference,
        r#"SELECT id AS "id?", format(
               'is %s and covers %s, but its entries pay off %s and deliver credit %s times',
               coalesce(c.status, 'missing'), c.covers, coalesce(e.paid, 0), coalesce(e.credits, 0)) AS what
           FROM (SELECT * FROM charges WHERE merchant_id = $1) c
           FULL JOIN (
               SELECT charge_id AS id, -sum(owed) FILTER (WHERE kind = 'payment') AS paid,
                   count(*) FILTER (WHERE kind = 'grant' OR bundle > 0 OR wallet > 0) AS credits
               FROM entries WHERE merchant_id = $1 AND charge_id IS NOT NULL GROUP BY 1
           ) e USING (id)
           WHERE c.status IS NULL OR e.credits > 1
               OR coalesce(e.paid, 0) <> CASE WHEN c.status = 'succeeded' THEN c.covers ELSE 0 END
               OR (c.status <> 'succeeded' AND c.kind <> 'renewal' AND e.credits > 0)
               OR (c.status = 'succeeded' AND c.kind IN ('bundle', 'auto_top_up', 'top_up')
                   AND c.refunded < c.amount AND coalesce(e.credits, 0) = 0)"#,
        merchant,
    )
    .fetch_all(connection)
    .await
}

async fn charges_against_payments(
    connection: &mut Connection,
    merchant: Uuid,
) -> Result<Vec<Difference>> {
    sqlx::query_as!(
        Difference,
        r#"SELECT c.id AS "id?", format(
               'is %s for %s with %s refunded, but its payments took %s, refunded %s and have %s in flight',
               c.status, c.amount, c.refunded, coalesce(p.taken, 0), coalesce(p.refunded, 0),
               coalesce(p.in_flight, 0)) AS what
           FROM charges c
           LEFT JOIN (
               SELECT charge_id,
                   sum(amount) FILTER (WHERE kind = 'attempt' AND status = 'succeeded') AS taken,
                   sum(amount) FILTER (WHERE kind = 'refund' AND status <> 'failed') AS refunded,
                   count(*) FILTER (WHERE kind = 'attempt' AND status = 'pending') AS in_flight
               FROM payments WHERE merchant_id = $1 GROUP BY 1
           ) p ON p.charge_id = c.id
           WHERE c.merchant_id = $1 AND (
               coalesce(p.taken, 0) <> CASE WHEN c.status = 'succeeded' THEN c.amount ELSE 0 END
               OR coalesce(p.refunded, 0) <> c.refunded
               OR coalesce(p.in_flight, 0) <> (c.in_flight IS NOT NULL)::integer)"#,
        merchant,
    )
    .fetch_all(connection)
    .await
}

async fn payments_against_the_sandbox(
    connection: &mut Connection,
    merchant: Uuid,
) -> Result<Vec<Difference>> {
    sqlx::query_as!(
        Difference,
        r#"SELECT id AS "id?", format('is %s for %s, but the sandbox provider %s',
               coalesce(p.status, 'missing'), p.amount,
               coalesce('moved ' || s.amount, 'moved nothing')) AS what
           FROM (SELECT * FROM payments WHERE merchant_id = $1 AND card ->> 'provider' = 'sandbox') p
           FULL JOIN (SELECT * FROM sandbox_payments WHERE merchant_id = $1 AND NOT declined) s USING (id)
           WHERE p.status IS DISTINCT FROM 'pending'
               AND s.amount IS DISTINCT FROM CASE WHEN p.status = 'succeeded' THEN p.amount END"#,
        merchant,
    )
    .fetch_all(connection)
    .await
}

async fn usage_totals(connection: &mut Connection, merchant: Uuid) -> Result<Vec<Difference>> {
    sqlx::query_as!(
        Difference,
        r#"SELECT meter_id AS "id?", format('totals %s requests for %s, but the ledger has %s for %s',
               t.requests, t.price, e.requests, e.price) AS what
           FROM (SELECT meter_id, sum(requests) AS requests, sum(price) AS price
               FROM usage_totals WHERE merchant_id = $1 GROUP BY 1) t
           FULL JOIN (SELECT meter_id, count(*) AS requests, sum((bill ->> 'price')::numeric) AS price
               FROM entries WHERE merchant_id = $1 AND meter_id IS NOT NULL GROUP BY 1) e USING (meter_id)
           WHERE (t.requests, t.price) IS DISTINCT FROM (e.requests, e.price)"#,
        merchant,
    )
    .fetch_all(connection)
    .await
}
