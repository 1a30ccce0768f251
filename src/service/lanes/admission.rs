//! Bounding what waits, so that overload costs a 429 and not memory or a neighbour's turn.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;

use crate::domain::ids::MerchantId;
use crate::service::{Error, Result};

pub(super) const BUSY: Error = Error::Busy(Duration::from_secs(1));

#[derive(Default)]
struct Waiting {
    total: usize,
    by_merchant: HashMap<MerchantId, usize>,
}

#[derive(Default)]
pub(super) struct Admission(Arc<Mutex<Waiting>>);

/// Slots in the queue, given back when this is dropped.
pub(super) struct Ticket {
    waiting: Arc<Mutex<Waiting>>,
    merchant: MerchantId,
    places: usize,
}

impl Admission {
    /// A merchant may hold no more slots than it finds free, so one that floods stops at about half
    /// of `capacity`. One that has nothing waiting is always let in.
    pub fn admit(&self, merchant: MerchantId, places: usize, capacity: usize) -> Result<Ticket> {
        let mut waiting = self.0.lock();
        let free = capacity.saturating_sub(waiting.total);
        if waiting.by_merchant.get(&merchant).is_some_and(|held| held + places > free) {
            return Err(BUSY);
        }
        waiting.total += places;
        *waiting.by_merchant.entry(merchant).or_default() += places;
        Ok(Ticket { waiting: self.0.clone(), merchant, places })
    }
}

impl Drop for Ticket {
    fn drop(&mut self) {
        let mut waiting = self.waiting.lock();
        waiting.total -= self.places;
        let held = waiting.by_merchant.entry(self.merchant).or_default();
        *held -= self.places;
        if *held == 0 {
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
