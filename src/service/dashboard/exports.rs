//! Charges, entries and usage events as streams of chunks. A chunk is read when the one before has
//! been taken, and no connection is held in between, however slow the reader.

use std::ops::Range;

use futures_util::{Stream, stream};
use uuid::Uuid;

use super::lists::{self, Directory};
use crate::domain::calendar::Time;
use crate::domain::charge::Charge;
use crate::domain::ids::CustomerId;
use crate::domain::product::usage::UsageEvent;
use crate::service::{Result, Tenant};
pub use crate::store::dashboard::exports::EntryRow;
use crate::store::dashboard::exports::{self, CHUNK, Place};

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

/// Oldest first.
pub fn charges(tenant: Tenant, scope: Scope) -> impl Stream<Item = Result<Chunk<Charge>>> {
    let customer = scope.customer;
    let read = move |tenant: Tenant, after| async move {
        Ok(exports::charges(&mut *tenant.connection().await?, tenant.id, customer, after).await?)
    };
    chunks(tenant, scope, Uuid::nil(), read, |it: &Charge| (it.id.0, it.customer_id, it.created_at))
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
