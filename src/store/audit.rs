//! The part of [`super::verify`] that loads every account, and works out again what it will be billed
//! from: its due time, its counters and its deferred fees.

use std::collections::HashMap;
use std::future::ready;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use futures_util::{Stream, TryStreamExt};
use sqlx::Connection as _;
use uuid::Uuid;

use super::unreadable::Row;
use super::{Connection, Result, accounts, catalog};
use crate::domain::account::Account;
use crate::domain::audit::History;
use crate::domain::calendar::Time;
use crate::domain::catalog::Catalog;
use crate::domain::charge::Charge;
use crate::domain::credit::subscription::Subscription;
use crate::domain::decimal::Excess;
use crate::domain::decision::Decision;
use crate::domain::ids::{CustomerId, Ids, MerchantId};
use crate::domain::product::purchase::Purchase;
use crate::domain::quantity::Quantity;

/// Accounts that are read as of one moment.
const CHUNK: i64 = 500;

type Histories = HashMap<CustomerId, History>;

/// An account's columns that repeat what its records say.
struct Columns {
    customer_id: CustomerId,
    due_at: Option<Time>,
    format: i16,
    sequence: i64,
    last_entry: Option<i64>,
}

pub(super) async fn differences(
    connection: &mut Connection,
    merchant: MerchantId,
) -> Result<Vec<String>> {
    let (mut found, mut after) = (Vec::new(), Uuid::nil());
    let mut known: Option<Catalog> = None;
    loop {
        let mut snapshot =
            connection.begin_with("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY").await?;
        let columns = columns(&mut snapshot, merchant, after).await?;
        let Some(last) = columns.last() else { return snapshot.rollback().await.map(|()| found) };
        after = last.customer_id.0;
        let ids: Vec<_> = columns.iter().map(|it| it.customer_id).collect();
        let mut loaded = Vec::new();
        for (id, account) in accounts::load_each(&mut snapshot, merchant, &ids).await? {
            match account {
                Ok(account) => loaded.push(account),
                Err(error) => found.push(format!("{id}: cannot be loaded: {error}")),
            }
        }
        let sound: Vec<_> = loaded.iter().map(|account| account.id().0).collect();
        found.extend(unreadable_history(&mut snapshot, merchant, &sound).await?);
        let catalog =
            match known.take().filter(|it| loaded.iter().all(|account| it.serves(account))) {
                Some(catalog) => catalog,
                None => catalog::load(&mut snapshot, merchant).await?,
            };
        let mut histories = Histories::new();
        add_requests(&mut snapshot, merchant, &loaded, &mut histories).await?;
        add_purchases(&mut snapshot, merchant, &loaded, &mut histories).await?;
        snapshot.rollback().await?;
        for account in loaded {
            let (id, at) = (account.id(), ids.partition_point(|id| *id < account.id()));
            let mut own = account.audit(&histories.remove(&id).unwrap_or_default());
            own.extend(columns[at].differences(&account));
            own.extend(try_next_decision(account, &catalog));
            found.extend(own.into_iter().map(|what| format!("{id}: {what}")));
        }
        known = Some(catalog);
    }
}

impl Columns {
    fn differences(&self, account: &Account) -> Vec<String> {
        let words = |due: Option<Time>| due.map_or("never".into(), |due| format!("at {due:?}"));
        let mut found = Vec::new();
        if self.due_at != account.due_at() {
            let (stored, right) = (words(self.due_at), words(account.due_at()));
            found.push(format!("is marked as due {stored}, but is due {right}"));
        }
        if self.format < account.format() {
            found.push(format!(
                "is marked as format {}, but has format {}",
                self.format,
                account.format()
            ));
        }
        if self.last_entry > Some(self.sequence) {
            found
                .push(format!("has the sequence {}, which its entries have passed", self.sequence));
        }
        found
    }
}

/// Decides, and throws away, what time will next do to the account.
fn try_next_decision(account: Account, catalog: &Catalog) -> Option<String> {
    if !catalog.serves(&account) {
        return Some("names a plan or a product that does not exist".into());
    }
    let due = account.due_at()?;
    let decide =
        || Decision::begin(Arc::new(account), catalog, due, Ids::from_seed(Uuid::nil())).finish();
    catch_unwind(AssertUnwindSafe(decide)).is_err().then(|| format!("cannot be decided at {due:?}"))
}

async fn columns(
    connection: &mut Connection,
    merchant: MerchantId,
    after: Uuid,
) -> Result<Vec<Columns>> {
    sqlx::query_as!(
        Columns,
        "SELECT customer_id, due_at, format, sequence, (SELECT max(sequence) FROM entries
             WHERE merchant_id = $1 AND customer_id = a.customer_id) AS last_entry
         FROM accounts a WHERE merchant_id = $1 AND customer_id > $2 ORDER BY customer_id LIMIT $3",
        merchant.0,
        after,
        CHUNK,
    )
    .fetch_all(connection)
    .await
}

/// Charges that have closed and plans that have ended are no part of an account, but lists read them.
async fn unreadable_history(
    connection: &mut Connection,
    merchant: MerchantId,
    customers: &[Uuid],
) -> Result<Vec<String>> {
    let charges = sqlx::query_scalar!(
        r#"SELECT to_json(c) AS "row!: Row<Charge>" FROM charges c
           WHERE merchant_id = $1 AND customer_id = ANY($2)"#,
        merchant.0,
        customers,
    );
    let subscriptions = sqlx::query_scalar!(
        r#"SELECT to_json(s) AS "row!: Row<Subscription>" FROM subscriptions s
           WHERE merchant_id = $1 AND customer_id = ANY($2) AND ended_at IS NOT NULL"#,
        merchant.0,
        customers,
    );
    let purchases = sqlx::query_scalar!(
        r#"SELECT to_json(p) AS "row!: Row<Purchase>" FROM purchases p
           WHERE merchant_id = $1 AND customer_id = ANY($2) AND ended_at IS NOT NULL"#,
        merchant.0,
        customers,
    );
    let mut found = damaged("a charge", charges.fetch(&mut *connection)).await?;
    found.extend(damaged("a subscription", subscriptions.fetch(&mut *connection)).await?);
    found.extend(damaged("a purchase", purchases.fetch(connection)).await?);
    Ok(found)
}

async fn damaged<T>(what: &str, rows: impl Stream<Item = Result<Row<T>>>) -> Result<Vec<String>> {
    let finding = |(id, error)| format!("{id}: has {what} that cannot be loaded: {error}");
    rows.try_filter_map(|row| ready(Ok(row.damage().map(finding)))).try_collect().await
}

/// The requests of each running subscription's cycle. An upgrade starts a cycle in the middle of
/// the requests of its instant, which a test clock can make many.
async fn add_requests(
    connection: &mut Connection,
    merchant: MerchantId,
    accounts: &[Account],
    histories: &mut Histories,
) -> Result<()> {
    let running: Vec<_> = accounts.iter().filter_map(|account| account.subscription).collect();
    let rows = sqlx::query!(
        r#"SELECT w.customer_id AS "customer_id!", e.meter_id AS "meter_id!",
               e.created_at >= w.certain_from AS "is_certain!", sum(e.owed) AS "overage!",
               coalesce(sum((SELECT sum((slice ->> 'quantity')::numeric)
                   FROM json_array_elements(e.bill -> 'slices') slice)), 0)::text AS "quantity!"
           FROM (SELECT *, start + interval '5 seconds' * (EXISTS (SELECT FROM charges
                       WHERE merchant_id = $1 AND customer_id = s.customer_id AND kind = 'upgrade'
                           AND subscription_id = s.id AND paid_at = s.start))::integer AS certain_from
                   FROM unnest($2::uuid[], $3::uuid[], $4::timestamptz[]) AS s (customer_id, id, start)
                   OFFSET 0) w
           JOIN entries e ON e.merchant_id = $1 AND e.customer_id = w.customer_id
           WHERE e.subscription_id = w.id AND e.meter_id IS NOT NULL
               AND e.created_at >= w.start - interval '5 seconds'
           GROUP BY 1, 2, 3"#,
        merchant.0,
        &running.iter().map(|it| it.customer_id.0).collect::<Vec<_>>(),
        &running.iter().map(|it| it.id.0).collect::<Vec<_>>(),
        &running.iter().map(|it| it.cycle.start()).collect::<Vec<_>>(),
    )
    .fetch_all(connection)
    .await?;
    for row in rows {
        let quantity = Quantity::parse(&row.quantity, Excess::Drop);
        let quantity = quantity.map_err(|error| sqlx::Error::Decode(error.into()))?;
        let history = histories.entry(row.customer_id.into()).or_default();
        history.meters.entry(row.meter_id.into()).or_default().add(quantity, row.is_certain);
        history.overage.add(row.overage.into(), row.is_certain);
    }
    Ok(())
}

/// Each running purchase's events of this period, and its fees. Events from just before the
/// period come in a row of their own.
async fn add_purchases(
    connection: &mut Connection,
    merchant: MerchantId,
    accounts: &[Account],
    histories: &mut Histories,
) -> Result<()> {
    let running: Vec<_> = accounts.iter().flat_map(|account| &account.purchases).collect();
    let rows = sqlx::query!(
        r#"SELECT w.customer_id AS "customer_id!", w.id AS "id!", u.is_certain, u.units, u.unbilled, u.events,
               (SELECT coalesce(sum((line ->> 'amount')::numeric), 0)
                FROM charges, jsonb_array_elements(lines) line
                WHERE merchant_id = $1 AND customer_id = w.customer_id AND subscription_id = w.id
                    AND kind = 'renewal' AND period_start IS DISTINCT FROM w.anchor
                    AND line ->> 'kind' = 'fee') AS "later_fees!",
               EXISTS (SELECT FROM purchases WHERE merchant_id = $1 AND customer_id = w.customer_id
                   AND ended_at = w.started_at) AS "is_replacement!"
           FROM unnest($2::uuid[], $3::uuid[], $4::timestamptz[], $5::timestamptz[], $6::timestamptz[])
               AS w (customer_id, id, started_at, anchor, start)
           LEFT JOIN LATERAL (
               SELECT created_at >= w.start AS is_certain, sum(units - unbilled_units)::bigint AS units,
                   sum(unbilled_units)::bigint AS unbilled,
                   count(*) FILTER (WHERE units > unbilled_units OR units = 0) AS events
               FROM usage_events
               WHERE merchant_id = $1 AND customer_id = w.customer_id AND purchase_id = w.id
                   AND NOT is_late AND created_at >= w.start - interval '5 seconds'
               GROUP BY 1) u ON true"#,
        merchant.0,
        &running.iter().map(|it| it.customer_id.0).collect::<Vec<_>>(),
        &running.iter().map(|it| it.id.0).collect::<Vec<_>>(),
        &running.iter().map(|it| it.started_at).collect::<Vec<_>>(),
        &running.iter().map(|it| it.span.map_or(it.started_at, |span| span.cycle.anchor)).collect::<Vec<_>>(),
        &running.iter().map(|it| it.period_start()).collect::<Vec<_>>(),
    )
    .fetch_all(connection)
    .await?;
    for row in rows {
        let history = histories.entry(row.customer_id.into()).or_default();
        let own = history.purchases.entry(row.id.into()).or_default();
        (own.later_fees, own.is_replacement) = (row.later_fees.into(), row.is_replacement);
        let is_certain = row.is_certain.unwrap_or(true);
        own.units.add(row.units.unwrap_or(0), is_certain);
        own.unbilled.add(row.unbilled.unwrap_or(0), is_certain);
        own.events.add(row.events.unwrap_or(0), is_certain);
    }
    Ok(())
}
