//! Bounding what waits, so that overload costs a 429 and not memory or a neighbour's turn.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::domain::ids::MerchantId;
use crate::service::{Error, Result};
use crate::store::database::CONNECT_WAIT;

const BUSY: Error = Error::Busy(Duration::from_secs(1));

#[derive(Default)]
struct Waiting {
    total: usize,
    by_merchant: HashMap<MerchantId, Share>,
}

/// What one merchant holds, for as long as any of its commands waits.
#[derive(Default)]
struct Share {
    places: usize,
    connections: Option<Arc<Semaphore>>,
}

#[derive(Default)]
pub(super) struct Admission(Arc<Mutex<Waiting>>);

/// Places in the queue, given back when this is dropped.
pub(super) struct Ticket {
    waiting: Arc<Mutex<Waiting>>,
    merchant: MerchantId,
    places: usize,
}

impl Admission {
    /// A merchant may hold no more places than it finds free, so one that floods stops at about half
    /// of `capacity`. One that has nothing waiting is always let in.
    pub fn admit(&self, merchant: MerchantId, places: usize, capacity: usize) -> Result<Ticket> {
        let mut waiting = self.0.lock();
        let free = capacity.saturating_sub(waiting.total);
        if waiting.by_merchant.get(&merchant).is_some_and(|held| held.places + places > free) {
            return Err(BUSY);
        }
        waiting.total += places;
        waiting.by_merchant.entry(merchant).or_default().places += places;
        Ok(Ticket { waiting: self.0.clone(), merchant, places })
    }
}

impl Ticket {
    /// Calls that bypass the lanes queue for a busy customer's row with a connection each. A merchant
    /// gets half of the pool for them, and the rest wait here.
    pub async fn turn_at_pool(&self, pool_size: u32) -> Result<OwnedSemaphorePermit> {
        let half = || Arc::new(Semaphore::new((pool_size as usize / 2).max(1)));
        let connections = {
            let mut waiting = self.waiting.lock();
            let share = waiting.by_merchant.entry(self.merchant).or_default();
            share.connections.get_or_insert_with(half).clone()
        };
        let turn = tokio::time::timeout(CONNECT_WAIT, connections.acquire_owned()).await;
        turn.ok().and_then(std::result::Result::ok).ok_or(BUSY)
    }
}

impl Drop for Ticket {
    fn drop(&mut self) {
        let mut waiting = self.waiting.lock();
        waiting.total -= self.places;
        let held = waiting.by_merchant.entry(self.merchant).or_default();
        held.places -= self.places;
        if held.places == 0 {
            waiting.by_merchant.remove(&self.merchant);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flood_takes_half_and_leaves_room_for_others() {
        let admission = Admission::default();
        let [flood, quiet] = [1, 2].map(|n| MerchantId(uuid::Uuid::from_u128(n)));
        let held: Vec<_> = (0..100).filter_map(|_| admission.admit(flood, 1, 10).ok()).collect();
        assert_eq!(held.len(), 5);
        assert!(admission.admit(quiet, 1, 10).is_ok());
        drop(held);
        assert!(admission.admit(flood, 1, 10).is_ok());
    }

    #[test]
    fn batches_count_by_their_size_and_never_shut_out_a_merchant_with_nothing_waiting() {
        let admission = Admission::default();
        let [first, second, quiet] = [1, 2, 3].map(|n| MerchantId(uuid::Uuid::from_u128(n)));
        let _small = admission.admit(first, 1, 10).unwrap();
        assert!(admission.admit(first, 9, 10).is_err());
        let _all_the_rest = admission.admit(second, 9, 10).unwrap();
        let _let_in = admission.admit(quiet, 1, 10).unwrap();
        assert!(admission.admit(quiet, 1, 10).is_err());
    }
}
