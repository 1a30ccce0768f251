//! Events, written in the transaction that caused them, and given their positions afterwards. The
//! migration says why.

use std::ops::RangeInclusive;

use serde::Deserialize;
use sqlx::types::Json;
use uuid::Uuid;

use super::unreadable::{self, Row};
use super::{Connection, Result, records};
use crate::domain::customer::Customer;
use crate::domain::event::{Event, EventKind};
use crate::domain::ids::{CustomerId, MerchantId};
use crate::domain::paging::{Page, TimeRange, Window};
use crate::domain::webhook::event_id::EventId;
use crate::domain::word::Word;

/// An event with its place among all of the merchant's.
#[derive(Debug, Clone, Deserialize)]
pub struct Published {
    pub position: i64,
    pub event: Event,
}

pub(super) fn words(kinds: &[EventKind]) -> Vec<&'static str> {
    kinds.iter().map(|kind| kind.as_str()).collect()
}

/// Each customer's events must come in their order.
pub async fn insert(
    connection: &mut Connection,
    merchant: MerchantId,
    events: &[&Event],
) -> Result<()> {
    let events: Vec<_> = events.iter().map(|event| (*event, None)).collect();
    insert_with_customers(connection, merchant, &events).await
}

/// As [`insert`]. An event that comes with its customer keeps their `reference_id` as it is now.
pub(super) async fn insert_with_customers(
    connection: &mut Connection,
    merchant: MerchantId,
    events: &[(&Event, Option<&Customer>)],
) -> Result<()> {
    if events.is_empty() {
        return Ok(());
    }
    let (events, references): (Vec<_>, Vec<_>) = (events.iter())
        .map(|(event, customer)| {
            (*event, customer.map(|it| it.reference_id.as_deref().unwrap_or("")))
        })
        .unzip();
    let subjects = events.iter().map(|it| serde_json::to_string(&it.subject));
    let subjects: serde_json::Result<Vec<String>> = subjects.collect();
    let (batch, size) = (Uuid::now_v7(), events.len() as i32);
    sqlx::query!(
        "INSERT INTO event_batches (merchant_id, id, size) VALUES ($1, $2, $3)",
        merchant.0,
        batch,
        size,
    )
    .execute(&mut *connection)
    .await?;
    sqlx::query!(
        "INSERT INTO events
         SELECT $1, $2, unnest($4::uuid[]), unnest($5::bigint[]), unnest($6::timestamptz[]),
             generate_series(1, $3), unnest($7::text[]), unnest($8::text[])::json,
             unnest($9::text[])",
        merchant.0,
        batch,
        size,
        &events.iter().map(|it| it.customer_id.0).collect::<Vec<_>>(),
        &events.iter().map(|it| it.sequence).collect::<Vec<_>>(),
        &events.iter().map(|it| it.created_at).collect::<Vec<_>>(),
        &events.iter().map(|it| it.kind.as_str()).collect::<Vec<_>>() as _,
        &subjects.map_err(|error| sqlx::Error::Encode(error.into()))?,
        &references as _,
    )
    .execute(connection)
    .await
    .map(drop)
}

pub async fn any_unpublished(connection: &mut Connection, merchant: MerchantId) -> Result<bool> {
    sqlx::query_scalar!(
        "SELECT recorded_at FROM event_batches WHERE merchant_id = $1 AND last_position IS NULL
         ORDER BY recorded_at LIMIT 1",
        merchant.0,
    )
    .fetch_optional(connection)
    .await
    .map(|first| first.is_some())
}

/// Takes the turn to give positions, until the transaction ends. Returns the last one given.
pub async fn lock_log(connection: &mut Connection, merchant: MerchantId) -> Result<i64> {
    sqlx::query_scalar!(
        "INSERT INTO event_logs AS log (merchant_id) VALUES ($1)
         ON CONFLICT (merchant_id) DO UPDATE SET last_position = log.last_position
         RETURNING last_position",
        merchant.0,
    )
    .fetch_one(connection)
    .await
}

/// The positions that were given, and to how many batches.
pub struct Numbered {
    pub positions: RangeInclusive<i64>,
    pub batches: i64,
}

/// Gives the oldest `max` batches that have none the positions after `last`.
pub async fn number(
    connection: &mut Connection,
    merchant: MerchantId,
    last: i64,
    max: i64,
) -> Result<Numbered> {
    let waiting = sqlx::query!(
        "SELECT id, size FROM event_batches WHERE merchant_id = $1 AND last_position IS NULL
         ORDER BY recorded_at LIMIT $2",
        merchant.0,
        max,
    )
    .fetch_all(&mut *connection)
    .await?;
    let (mut ends, mut end) = (Vec::new(), last);
    for batch in &waiting {
        end += i64::from(batch.size);
        ends.push(end);
    }
    sqlx::query!(
        "UPDATE event_logs SET last_position = $2 WHERE merchant_id = $1",
        merchant.0,
        end
    )
    .execute(&mut *connection)
    .await?;
    sqlx::query!(
        "UPDATE event_batches SET last_position = coalesce(($3::bigint[])[array_position($2, id)])
         WHERE merchant_id = $1 AND id = ANY($2)",
        merchant.0,
        &waiting.iter().map(|batch| batch.id).collect::<Vec<_>>(),
        &ends,
    )
    .execute(connection)
    .await?;
    Ok(Numbered { positions: last + 1..=end, batches: waiting.len() as i64 })
}

#[derive(Debug, Clone)]
pub struct Filter {
    pub kinds: Vec<EventKind>,
    pub customer: Option<CustomerId>,
    /// Asks for what follows this position, oldest first.
    pub after: Option<i64>,
}

/// Newest first, unless the filter has `after`. Either way `window.before` is the last position seen.
pub async fn list(
    connection: &mut Connection,
    merchant: MerchantId,
    filter: &Filter,
    window: Window<i64>,
) -> Result<Page<Published>> {
    list_within(connection, merchant, filter, TimeRange::default(), window).await
}

pub(crate) async fn list_within(
    connection: &mut Connection,
    merchant: MerchantId,
    filter: &Filter,
    created: TimeRange,
    window: Window<i64>,
) -> Result<Page<Published>> {
    let (kinds, max) = (words(&filter.kinds), window.fetch());
    let after = filter.after.map(|after| after.max(window.before.unwrap_or(0)));
    let before = window.before.unwrap_or(i64::MAX);
    let rows = match (filter.customer, after) {
        (None, Some(after)) => sqlx::query_scalar!(
            r#"SELECT json_build_object('position', b.last_position - b.size + e.place, 'event', e)
                   AS "row!: Row<Published>"
               FROM event_batches b JOIN events e ON e.merchant_id = $1 AND e.batch_id = b.id
               WHERE b.merchant_id = $1 AND b.last_position > $2
                   AND b.last_position - b.size + e.place > $2 AND e.kind = ANY($3)
                   AND coalesce(e.created_at >= $5 AND e.created_at < $6, false)
               ORDER BY b.last_position, e.place LIMIT $4"#,
            merchant.0,
            after,
            &kinds as _,
            max,
            created.from,
            created.until,
        )
        .fetch_all(connection)
        .await?,
        (None, None) => sqlx::query_scalar!(
            r#"SELECT json_build_object('position', b.last_position - b.size + e.place, 'event', e)
                   AS "row!: Row<Published>"
               FROM event_batches b JOIN events e ON e.merchant_id = $1 AND e.batch_id = b.id
               WHERE b.merchant_id = $1 AND b.last_position <= coalesce((
                       SELECT min(last_position) FROM event_batches
                       WHERE merchant_id = $1 AND last_position >= $2), $2)
                   AND b.last_position - b.size + e.place < $2 AND e.kind = ANY($3)
                   AND coalesce(e.created_at >= $5 AND e.created_at < $6, false)
               ORDER BY b.last_position DESC, e.place DESC LIMIT $4"#,
            merchant.0,
            before,
            &kinds as _,
            max,
            created.from,
            created.until,
        )
        .fetch_all(connection)
        .await?,
        // A customer's positions rise with their sequence, which has an index.
        (Some(customer), Some(after)) => sqlx::query_scalar!(
            r#"SELECT json_build_object('position', b.last_position - b.size + e.place, 'event', e)
                   AS "row!: Row<Published>"
               FROM events e JOIN event_batches b ON b.merchant_id = $1 AND b.id = e.batch_id
               WHERE e.merchant_id = $1 AND e.customer_id = $7
                   AND b.last_position - b.size + e.place > $2 AND e.kind = ANY($3)
                   AND coalesce(e.created_at >= $5 AND e.created_at < $6, false)
               ORDER BY e.sequence, b.last_position, e.place LIMIT $4"#,
            merchant.0,
            after,
            &kinds as _,
            max,
            created.from,
            created.until,
            customer.0,
        )
        .fetch_all(connection)
        .await?,
        (Some(customer), None) => sqlx::query_scalar!(
            r#"SELECT json_build_object('position', b.last_position - b.size + e.place, 'event', e)
                   AS "row!: Row<Published>"
               FROM events e JOIN event_batches b ON b.merchant_id = $1 AND b.id = e.batch_id
               WHERE e.merchant_id = $1 AND e.customer_id = $7
                   AND b.last_position - b.size + e.place < $2 AND e.kind = ANY($3)
                   AND coalesce(e.created_at >= $5 AND e.created_at < $6, false)
               ORDER BY e.sequence DESC, b.last_position DESC, e.place DESC LIMIT $4"#,
            merchant.0,
            before,
            &kinds as _,
            max,
            created.from,
            created.until,
            customer.0,
        )
        .fetch_all(connection)
        .await?,
    };
    Ok(unreadable::page(&window, rows))
}

pub async fn find(
    connection: &mut Connection,
    merchant: MerchantId,
    id: EventId,
) -> Result<Option<Published>> {
    let rows = sqlx::query_scalar!(
        r#"SELECT json_build_object('position', b.last_position - b.size + e.place, 'event', e)
               AS "row!: Json<Published>"
           FROM events e JOIN event_batches b ON b.merchant_id = $1 AND b.id = e.batch_id
           WHERE e.merchant_id = $1 AND e.customer_id = $2 AND e.sequence = $3
               AND b.last_position IS NOT NULL"#,
        merchant.0,
        id.customer(merchant).0,
        id.sequence,
    )
    .fetch_all(connection)
    .await?;
    Ok(records(rows).into_iter().find(|it| it.event.id(merchant) == id))
}

/// The merchants whose oldest event was recorded more than `days` ago.
pub async fn merchants_with_old(connection: &mut Connection, days: i32) -> Result<Vec<MerchantId>> {
    sqlx::query_scalar!(
        "SELECT log.merchant_id FROM event_logs log, LATERAL (
             SELECT recorded_at FROM event_batches
             WHERE merchant_id = log.merchant_id AND last_position IS NOT NULL
             ORDER BY last_position LIMIT 1
         ) oldest
         WHERE oldest.recorded_at < now() - make_interval(days => $1)",
        days,
    )
    .fetch_all(connection)
    .await
    .map(|ids| ids.into_iter().map(MerchantId).collect())
}

/// Of the first `max` batches, deletes those that come before any that is younger than `days`, with
/// their events. Returns the last position that went.
pub async fn forget_old(
    connection: &mut Connection,
    merchant: MerchantId,
    days: i32,
    max: i64,
) -> Result<Option<i64>> {
    let first = sqlx::query!(
        r#"SELECT id, last_position, recorded_at < now() - make_interval(days => $2) AS "old!"
           FROM event_batches WHERE merchant_id = $1 AND last_position IS NOT NULL
           ORDER BY last_position LIMIT $3"#,
        merchant.0,
        days,
        max,
    )
    .fetch_all(&mut *connection)
    .await?;
    let old: Vec<_> = first.into_iter().take_while(|batch| batch.old).collect();
    let ids: Vec<Uuid> = old.iter().map(|batch| batch.id).collect();
    sqlx::query!(
        "DELETE FROM event_batches WHERE merchant_id = $1 AND id = ANY($2)",
        merchant.0,
        &ids
    )
    .execute(&mut *connection)
    .await?;
    sqlx::query!(
        "DELETE FROM events WHERE merchant_id = $1 AND batch_id = ANY($2)",
        merchant.0,
        &ids
    )
    .execute(connection)
    .await?;
    Ok(old.last().and_then(|batch| batch.last_position))
}
