//! Reading whole tables in chunks. Each chunk is a query of its own that goes on from a key, so
//! nothing is held between two.

use rust_decimal::Decimal;
use sqlx::types::Json;
use uuid::Uuid;

use crate::domain::calendar::Time;
use crate::domain::charge::Charge;
use crate::domain::credit::request::Bill;
use crate::domain::ids::{CustomerId, MerchantId};
use crate::domain::product::purchase::Purchase;
use crate::domain::product::usage::UsageEvent;
use crate::store::{Connection, Result, records};

pub const CHUNK: usize = 1_000;

/// A position among rows that are ordered by customer and sequence.
pub type Place = (CustomerId, i64);

/// Oldest first. Each branch has an index that is in order, and `customer` leaves one to run.
pub async fn charges(
    connection: &mut Connection,
    merchant: MerchantId,
    customer: Option<CustomerId>,
    after: Uuid,
) -> Result<Vec<Charge>> {
    sqlx::query_scalar!(
        r#"SELECT to_json(c) AS "record!: Json<Charge>" FROM (
               (SELECT * FROM charges WHERE merchant_id = $1 AND id > $3 AND customer_id = $2
                ORDER BY id LIMIT $4)
               UNION ALL
               (SELECT * FROM charges WHERE merchant_id = $1 AND id > $3 AND $2 IS NULL
                ORDER BY id LIMIT $4)
           ) c ORDER BY id"#,
        merchant.0,
        customer.map(|id| id.0),
        after,
        CHUNK as i64,
    )
    .fetch_all(connection)
    .await
    .map(records)
}

pub struct EntryRow {
    pub id: Uuid,
    pub customer_id: CustomerId,
    pub sequence: i64,
    pub created_at: Time,
    pub subscription_id: Option<Uuid>,
    pub kind: String,
    pub cycle: Decimal,
    pub bundle: Decimal,
    pub owed: Decimal,
    pub wallet: Decimal,
    pub charge_id: Option<Uuid>,
    pub usage_id: Option<Uuid>,
    pub request_id: Option<String>,
    pub meter_id: Option<Uuid>,
    pub reason: Option<String>,
    pub bill: Option<Json<Bill>>,
}

/// The entries after a position, up to those of the customer `last`.
pub async fn entries(
    connection: &mut Connection,
    merchant: MerchantId,
    (customer, sequence): Place,
    last: CustomerId,
) -> Result<Vec<EntryRow>> {
    sqlx::query_as!(
        EntryRow,
        r#"SELECT id, customer_id, sequence, created_at, subscription_id, kind, cycle, bundle, owed,
               wallet, charge_id, usage_id, request_id, meter_id, reason, bill AS "bill: Json<Bill>"
           FROM entries
           WHERE merchant_id = $1 AND (customer_id, sequence) > ($2, $3)
               AND customer_id <= $4
           ORDER BY customer_id, sequence LIMIT $5"#,
        merchant.0,
        customer.0,
        sequence,
        last.0,
        CHUNK as i64,
    )
    .fetch_all(connection)
    .await
}

/// As [`entries`].
pub async fn usage_events(
    connection: &mut Connection,
    merchant: MerchantId,
    (customer, sequence): Place,
    last: CustomerId,
) -> Result<Vec<UsageEvent>> {
    sqlx::query_scalar!(
        r#"SELECT to_json(u) AS "record!: Json<UsageEvent>" FROM usage_events u
           WHERE merchant_id = $1 AND (customer_id, sequence) > ($2, $3)
               AND customer_id <= $4
           ORDER BY customer_id, sequence LIMIT $5"#,
        merchant.0,
        customer.0,
        sequence,
        last.0,
        CHUNK as i64,
    )
    .fetch_all(connection)
    .await
    .map(records)
}

pub(crate) async fn purchases(
    connection: &mut Connection,
    merchant: MerchantId,
    ids: &[Uuid],
) -> Result<Vec<Purchase>> {
    sqlx::query_scalar!(
        r#"SELECT to_json(p) AS "record!: Json<Purchase>" FROM purchases p
           WHERE merchant_id = $1 AND id = ANY($2)"#,
        merchant.0,
        ids,
    )
    .fetch_all(connection)
    .await
    .map(records)
}
