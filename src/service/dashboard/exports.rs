//! Transactions, charges, entries and usage events as streams of chunks. A chunk is read when the one
//! before has been taken, and no connection is held in between, however slow the reader.

use std::collections::HashMap;
use std::ops::Range;

use futures_util::{Stream, TryStreamExt, stream};
use uuid::Uuid;

use super::lists::{self, Directory};
use crate::domain::calendar::Time;
use crate::domain::charge::Charge;
use crate::domain::ids::CustomerId;
use crate::domain::money::Amount;
use crate::domain::product::credits;
use crate::domain::product::usage::UsageEvent;
use crate::service::{Result, Tenant};
pub use crate::store::dashboard::exports::EntryRow;
use crate::store::dashboard::exports::{self, CHUNK, Place};
pub(crate) use crate::store::dashboard::transactions::Transaction;
use crate::store::dashboard::transactions::{self, Selection};

/// Which rows are wanted.
#[derive(Debug, Clone)]
pub struct Scope {
    pub customer: Option<CustomerId>,
    pub made: Range<Time>,
}

impl Scope {
    /// Before the first row, and the last customer.
    fn bounds(&self) -> (Place, CustomerId) {
        let or = |id| self.customer.unwrap_or(CustomerId(id));
        ((or(Uuid::nil()), 0), or(Uuid::max()))
    }
}

pub struct Chunk<T> {
    pub rows: Vec<T>,
    /// Everyone that the rows are about.
    pub customers: Directory,
}

/// In the order in which the money moved.
pub(crate) fn transactions(
    tenant: Tenant,
    scope: Scope,
) -> impl Stream<Item = Result<Vec<Transaction>>> {
    let first = Selection { customer: scope.customer, ..Selection::during(tenant.id, scope.made) };
    stream::try_unfold(Some(first), move |selection| {
        let tenant = tenant.clone();
        async move {
            let Some(selection) = selection else { return Ok(None) };
            let rows = transactions::chunk(&mut *tenant.connection().await?, selection).await?;
            let last = rows.last().filter(|_| rows.len() == CHUNK);
            let next = last.map(|last| Selection { after: last.key(), ..selection });
            Ok(Some((rows, next)))
        }
    })
}

/// Oldest first. A charge is in the range in which it was paid, and until then in that of its making.
pub fn charges(tenant: Tenant, scope: Scope) -> impl Stream<Item = Result<Chunk<Charge>>> {
    let customer = scope.customer;
    let read = move |tenant: Tenant, after| async move {
        Ok(exports::charges(&mut *tenant.connection().await?, tenant.id, customer, after).await?)
    };
    let locate = |it: &Charge| (it.id.0, it.customer_id, it.paid_at.unwrap_or(it.created_at));
    chunks(tenant, scope, Uuid::nil(), read, locate)
}

/// By customer, and each customer's oldest first.
pub fn entries(tenant: Tenant, scope: Scope) -> impl Stream<Item = Result<Chunk<EntryRow>>> {
    let (first, last) = scope.bounds();
    let read = move |tenant: Tenant, after| async move {
        Ok(exports::entries(&mut *tenant.connection().await?, tenant.id, after, last).await?)
    };
    let locate = |it: &EntryRow| ((it.customer_id, it.sequence), it.customer_id, it.created_at);
    chunks(tenant, scope, first, read, locate)
}

/// By customer, and each customer's oldest first.
pub fn usage_events(tenant: Tenant, scope: Scope) -> impl Stream<Item = Result<Chunk<UsageEvent>>> {
    let (first, last) = scope.bounds();
    let read = move |tenant: Tenant, after| async move {
        Ok(exports::usage_events(&mut *tenant.connection().await?, tenant.id, after, last).await?)
    };
    let locate = |it: &UsageEvent| ((it.customer_id, it.sequence), it.customer_id, it.created_at);
    chunks(tenant, scope, first, read, locate)
}

pub(crate) struct PricedEvent {
    pub event: UsageEvent,
    /// What it took from the wallet. None if its units are priced at their period's end.
    pub price: Option<Amount>,
}

/// As [`usage_events`].
pub(crate) fn priced_events(
    tenant: Tenant,
    scope: Scope,
) -> impl Stream<Item = Result<Chunk<PricedEvent>>> {
    usage_events(tenant.clone(), scope).and_then(move |chunk| price(tenant.clone(), chunk))
}

async fn price(tenant: Tenant, chunk: Chunk<UsageEvent>) -> Result<Chunk<PricedEvent>> {
    let mut ids: Vec<_> = chunk.rows.iter().filter_map(|it| Some(it.purchase_id?.0)).collect();
    ids.dedup();
    let purchases = exports::purchases(&mut *tenant.connection().await?, tenant.id, &ids).await?;
    let purchases: HashMap<_, _> = purchases.into_iter().map(|it| (it.id, it)).collect();
    let priced = |event: UsageEvent| {
        let purchase = event.purchase_id.and_then(|id| purchases.get(&id));
        let is_later = purchase.is_some_and(|it| it.prices_at_period_end(&event));
        PricedEvent { price: (!is_later).then(|| credits::to_dollars(event.credits)), event }
    };
    Ok(Chunk { rows: chunk.rows.into_iter().map(priced).collect(), customers: chunk.customers })
}

/// `read` gives the rows after a key, and `locate` a row's key, customer and time.
fn chunks<T, Key, Read: Future<Output = Result<Vec<T>>>>(
    tenant: Tenant,
    scope: Scope,
    first: Key,
    read: impl Fn(Tenant, Key) -> Read,
    locate: fn(&T) -> (Key, CustomerId, Time),
) -> impl Stream<Item = Result<Chunk<T>>> {
    stream::try_unfold(Some(first), move |after| {
        let reading = after.map(|after| read(tenant.clone(), after));
        let (tenant, made) = (tenant.clone(), scope.made.clone());
        async move {
            let Some(reading) = reading else { return Ok(None) };
            let mut rows = reading.await?;
            let next = rows.last().filter(|_| rows.len() == CHUNK).map(|last| locate(last).0);
            rows.retain(|row| made.contains(&locate(row).2));
            let named = rows.iter().map(|row| locate(row).1.0).collect();
            let customers = lists::directory(&tenant, named).await?;
            Ok(Some((Chunk { rows, customers }, next)))
        }
    })
}
