//! All SQL, one file for each kind of record. Every function that touches a merchant's data takes
//! that merchant's id.
//!
//! Every statement also has to run on Citus, which shapes some of them:
//!
//! - Each table in it is filtered by the merchant, subqueries included, so that it goes to one node.
//! - No `WITH` writes, and `RETURNING` gives plain columns.
//! - An `UPDATE` adds a column to `now()` in UTC, because the zoned sum is not immutable.
//! - An array's element is wrapped in `coalesce` before it is assigned. Bare, it crashes Citus 13.2.
//!
//! A list wraps its optional filters in one `coalesce`. A generic plan would take each to leave few
//! rows, and sort the whole table where an index gives a page in order.

pub mod accounts;
mod audit;
pub mod backlog;
pub mod backup;
pub mod catalog;
pub mod changes;
pub mod charges;
pub mod checkout_payments;
pub mod checkouts;
pub mod citus;
pub mod customers;
pub mod dashboard;
pub mod database;
pub(crate) mod doubtful_calls;
pub mod due;
pub mod entries;
pub(crate) mod erasure;
pub(crate) mod event_references;
pub mod events;
pub mod holds;
pub mod idempotency;
pub(crate) mod indexes;
pub mod keys;
pub mod merchants;
pub mod payments;
pub mod portal_sessions;
pub mod products;
pub(crate) mod pruning;
pub(crate) mod refunds;
pub mod sandbox;
pub mod schema;
pub mod silence;
pub mod statements;
pub mod stripe;
pub mod subscriptions;
pub(crate) mod unreadable;
pub mod usage_report;
pub mod verify;
pub mod webhooks;

use std::sync::LazyLock;
use std::time::Duration;

use serde::Serialize;
use sqlx::AssertSqlSafe;
use sqlx::migrate::Migrator;
use sqlx::types::Json;
use uuid::Uuid;

use crate::domain::ids::MerchantId;

pub type Connection = sqlx::PgConnection;
pub type Result<T> = sqlx::Result<T>;

/// Its own lock is a session's, which a pooler could leave held. [`schema::migrate`] takes another.
pub static MIGRATOR: LazyLock<Migrator> = LazyLock::new(|| {
    let mut migrator = sqlx::migrate!();
    migrator.set_locking(false);
    migrator
});

/// A record as its table's row.
#[derive(Serialize)]
struct Row<T> {
    merchant_id: MerchantId,
    #[serde(flatten)]
    record: T,
}

/// Records as one parameter for `jsonb_populate_recordset`, which matches fields to columns.
fn rows<T: Serialize>(
    merchant_id: MerchantId,
    records: impl IntoIterator<Item = T>,
) -> Json<Vec<Row<T>>> {
    Json(records.into_iter().map(|record| Row { merchant_id, record }).collect())
}

/// Records that were selected with `to_json`.
fn records<T>(rows: Vec<Json<T>>) -> Vec<T> {
    rows.into_iter().map(|row| row.0).collect()
}

/// The same, of a query that finds one at most.
fn record<T>(row: Option<Json<T>>) -> Option<T> {
    row.map(|row| row.0)
}

/// For `$n::bigint * interval '1 millisecond'`.
fn millis(duration: Duration) -> i64 {
    i64::try_from(duration.as_millis()).unwrap_or(i64::MAX)
}

/// The merchant of a group that has only one. Naming it lets Citus send the statement to one node.
fn sole_merchant(mut merchants: impl Iterator<Item = MerchantId>) -> Option<Uuid> {
    let first = merchants.next()?;
    merchants.all(|other| other == first).then_some(first.0)
}

/// For a statement that was put together from the catalog, and never from a caller's text.
async fn run(connection: &mut Connection, statement: String) -> Result<()> {
    sqlx::raw_sql(AssertSqlSafe(statement)).execute(connection).await.map(drop)
}
