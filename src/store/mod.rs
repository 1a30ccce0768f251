//! All SQL, one file for each kind of record. Every function that touches a merchant's data takes
//! that merchant's id.

pub mod accounts;
pub mod backlog;
pub mod backup;
pub mod catalog;
pub mod changes;
pub mod charges;
pub mod checkout_payments;
pub mod checkouts;
pub mod customers;
pub mod dashboard;
pub mod database;
pub mod due;
pub mod entries;
pub mod events;
pub mod holds;
pub mod idempotency;
pub mod keys;
pub mod merchants;
pub mod payments;
pub mod portal_sessions;
pub mod products;
pub mod sandbox;
pub mod schema;
pub mod statements;
pub mod stripe;
pub mod subscriptions;
pub mod usage_report;
pub mod verify;
pub mod webhooks;

use serde::Serialize;
use sqlx::types::Json;

use crate::domain::ids::MerchantId;

pub type Connection = sqlx::PgConnection;
pub type Result<T> = sqlx::Result<T>;

pub static MIGRATOR: sqlx::migrate::Migrator = sqlx::migrate!();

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
