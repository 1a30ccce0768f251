//! Bounding what waits, so that overload costs a 429 and not memory or a neighbour's turn.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;

use crate::domain::ids::MerchantId;
use crate::service::{Error, Result};

#[derive(Default)]
struct Waiting {
    total: usize,
    by_merchant: HashMap<MerchantId, usize>,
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
    /// A merchant may hold no more places than it leaves free. One that floods stops at half of
    /// `capacity`, and there is always room for one that has nothing waiting.
    pub fn admit(&self, merchant: MerchantId, places: usize, capacity: usize) -> Result<Ticket> {
        let mut waiting = self.0.lock();
        let free = capacity.saturating_sub(waiting.total);
        if waiting.by_merchant.get(&merchant).copied().unwrap_or(0) >= free {
            return Err(Error::Busy(Duration::from_secs(1)));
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
}
