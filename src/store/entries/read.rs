//! Reading entries and requests.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::Deserialize;
use sqlx::types::Json;
use uuid::Uuid;

use crate::domain::calendar::Time;
use crate::domain::credit::request::{Bill, Request};
use crate::domain::ids::{
    ChargeId, CustomerId, EntryId, MerchantId, MeterId, SubscriptionId, UsageId,
};
use crate::domain::ledger::{Balances, Cause, Entry, EntryKind};
use crate::domain::money::Amount;
use crate::domain::paging::{Page, RequestPosition, TimeRange, Window};
use crate::domain::word::Word;
use crate::store::{Connection, Result};

/// An entry's row, in which its cause is spread over columns.
#[derive(Deserialize)]
struct Stored {
    id: EntryId,
    customer_id: CustomerId,
    sequence: i64,
    created_at: Time,
    subscription_id: Option<SubscriptionId>,
    kind: EntryKind,
    cycle: Amount,
    bundle: Amount,
    owed: Amount,
    wallet: Amount,
    charge_id: Option<ChargeId>,
    usage_id: Option<UsageId>,
    reason: Option<String>,
    request_id: Option<String>,
    meter_id: Option<MeterId>,
    metadata: Option<BTreeMap<String, String>>,
    bill: Option<Bill>,
}

fn entry(Json(row): Json<Stored>) -> Entry {
    let Stored { id, customer_id, sequence, created_at, subscription_id, kind, .. } = row;
    let cause = match (row.request_id, row.meter_id, row.bill, row.charge_id) {
        (Some(request_id), Some(meter_id), Some(bill), _) => {
            let metadata = row.metadata.unwrap_or_default();
            let request = Request { request_id, customer_id, meter_id, metadata, bill, created_at };
            Cause::Request(Arc::new(request))
        }
        (.., Some(charge)) => Cause::Charge(charge),
        _ => row.usage_id.map_or(Cause::Reason(row.reason.unwrap_or_default()), Cause::Usage),
    };
    let change =
        Balances { cycle: row.cycle, bundle: row.bundle, owed: row.owed, wallet: row.wallet };
    Entry { id, customer_id, sequence, subscription_id, kind, change, cause, created_at }
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct EntryCriteria<'a> {
    pub subscription: Option<SubscriptionId>,
    pub charge: Option<ChargeId>,
    /// A request's id, or a usage event's.
    pub request_id: Option<&'a str>,
    pub kind: Option<EntryKind>,
    pub created: TimeRange,
}

/// A customer's ledger, by sequence.
pub async fn list(
    connection: &mut Connection,
    merchant: MerchantId,
    customer: CustomerId,
    window: Window<i64>,
) -> Result<Page<Entry>> {
    list_matching(connection, merchant, customer, EntryCriteria::default(), window).await
}

pub(crate) async fn list_matching(
    connection: &mut Connection,
    merchant: MerchantId,
    customer: CustomerId,
    criteria: EntryCriteria<'_>,
    window: Window<i64>,
) -> Result<Page<Entry>> {
    sqlx::query_scalar!(
        r#"SELECT to_json(e) AS "row!: Json<Stored>" FROM entries e
           WHERE merchant_id = $1 AND customer_id = $2 AND sequence < $3
               AND coalesce(($5::uuid IS NULL OR subscription_id = $5)
               AND ($6::uuid IS NULL OR charge_id = $6)
               AND ($7::text IS NULL OR request_id = $7 OR usage_id = $8)
               AND ($9::text IS NULL OR kind = $9) AND created_at >= $10 AND created_at < $11, false)
           ORDER BY sequence DESC LIMIT $4"#,
        merchant.0,
        customer.0,
        window.before.unwrap_or(i64::MAX),
        window.fetch(),
        criteria.subscription.map(|id| id.0),
        criteria.charge.map(|id| id.0),
        criteria.request_id,
        criteria.request_id.and_then(UsageId::parse).map(|id| id.0),
        criteria.kind.map(Word::as_str),
        criteria.created.from,
        criteria.created.until,
    )
    .fetch_all(connection)
    .await
    .map(|rows| window.page(rows.into_iter().map(entry)))
}

pub async fn requests_by_id(
    connection: &mut Connection,
    merchant: MerchantId,
    request_ids: &[&str],
) -> Result<Vec<Arc<Request>>> {
    let rows = sqlx::query_scalar!(
        r#"SELECT to_json(e) AS "row!: Json<Stored>" FROM unnest($2::text[]) wanted,
           LATERAL (SELECT * FROM entries WHERE merchant_id = $1 AND request_id = wanted LIMIT 1) e"#,
        merchant.0,
        request_ids as _,
    )
    .fetch_all(connection)
    .await?;
    Ok(rows.into_iter().filter_map(|row| entry(row).request().cloned()).collect())
}

#[derive(Debug, Clone, Default)]
pub struct RequestFilter {
    pub customer: Option<CustomerId>,
    pub meter: Option<MeterId>,
    /// Pairs that must all be in the request's metadata.
    pub metadata: Vec<(String, String)>,
}

impl RequestFilter {
    /// The pairs as objects, for `@> ALL`.
    pub(in crate::store) fn metadata_objects(&self) -> Vec<serde_json::Value> {
        self.metadata.iter().map(|(key, value)| serde_json::json!({ key: value })).collect()
    }
}

/// The entries of requests. One customer's come by sequence, and everyone's by time, as the two
/// indexes hold them.
pub async fn list_requests(
    connection: &mut Connection,
    merchant: MerchantId,
    filter: &RequestFilter,
    window: Window<RequestPosition>,
) -> Result<Page<Entry>> {
    list_requests_within(connection, merchant, filter, TimeRange::default(), window).await
}

pub(crate) async fn list_requests_within(
    connection: &mut Connection,
    merchant: MerchantId,
    filter: &RequestFilter,
    created: TimeRange,
    window: Window<RequestPosition>,
) -> Result<Page<Entry>> {
    let (meter, metadata) = (filter.meter.map(|id| id.0), filter.metadata_objects());
    let rows = if let Some(customer) = filter.customer {
        sqlx::query_scalar!(
            r#"SELECT to_json(e) AS "row!: Json<Stored>" FROM entries e
               WHERE merchant_id = $1 AND customer_id = $2 AND sequence < $3 AND bill IS NOT NULL
                   AND ($4::uuid IS NULL OR meter_id = $4) AND metadata @> ALL($5)
                   AND coalesce(created_at >= $7 AND created_at < $8, false)
               ORDER BY sequence DESC LIMIT $6"#,
            merchant.0,
            customer.0,
            window.before.map_or(i64::MAX, |it| it.sequence),
            meter,
            &metadata,
            window.fetch(),
            created.from,
            created.until,
        )
        .fetch_all(connection)
        .await?
    } else {
        // One upper bound, at which the index scan starts.
        let end = (created.until, Uuid::nil());
        let before = window.before.map_or(end, |it| end.min((it.created_at, it.id)));
        sqlx::query_scalar!(
            r#"SELECT to_json(e) AS "row!: Json<Stored>" FROM entries e
               WHERE merchant_id = $1 AND meter_id IS NOT NULL
                   AND (created_at, id) < ($2, $3) AND created_at >= $7
                   AND ($4::uuid IS NULL OR meter_id = $4) AND metadata @> ALL($5)
               ORDER BY created_at DESC, id DESC LIMIT $6"#,
            merchant.0,
            before.0,
            before.1,
            meter,
            &metadata,
            window.fetch(),
            created.from,
        )
        .fetch_all(connection)
        .await?
    };
    Ok(window.page(rows.into_iter().map(entry)))
}
