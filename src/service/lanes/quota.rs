//! Usage calls that bypass the lanes queue for a busy row with a connection each. A merchant gets
//! half of the pool for them, and the rest wait here.

use std::collections::HashMap;
use std::sync::{Arc, Weak};

use parking_lot::Mutex;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::admission::BUSY;
use super::lane::GROUP_LIMIT;
use crate::domain::ids::MerchantId;
use crate::service::{Result, Tenant};
use crate::store::database::CONNECT_WAIT;

/// The right to one connection, given back when this is dropped.
pub(in crate::service) type QuotaPermit = OwnedSemaphorePermit;

/// A merchant's semaphore lives as long as anyone holds it or waits for it.
#[derive(Default)]
pub(super) struct PoolQuota(Mutex<HashMap<MerchantId, Weak<Semaphore>>>);

impl PoolQuota {
    async fn take(
        &self,
        merchant: MerchantId,
        commands: usize,
        pool_size: u32,
    ) -> Result<QuotaPermit> {
        let share = (pool_size / 2).max(1);
        let turn = self.of(merchant, share).acquire_many_owned(weight(commands, share));
        let turn = tokio::time::timeout(CONNECT_WAIT, turn).await;
        turn.ok().and_then(std::result::Result::ok).ok_or(BUSY)
    }

    fn of(&self, merchant: MerchantId, share: u32) -> Arc<Semaphore> {
        let mut all = self.0.lock();
        all.get(&merchant).and_then(Weak::upgrade).unwrap_or_else(|| {
            let new = Arc::new(Semaphore::new(share as usize));
            all.retain(|_, it| it.strong_count() > 0);
            all.insert(merchant, Arc::downgrade(&new));
            new
        })
    }
}

/// A lane that needs one of these calls' rows waits behind them all, with other merchants' calls in
/// its group. So together they hold no more than about one group's worth.
fn weight(commands: usize, share: u32) -> u32 {
    let weight = (commands * share as usize).div_ceil(GROUP_LIMIT);
    u32::try_from(weight).unwrap_or(share).clamp(1, share)
}

impl Tenant {
    /// Runs `work`, a transaction of so many `commands`, when it is this merchant's turn.
    pub(in crate::service) async fn within_quota<T: Send + 'static>(
        &self,
        commands: usize,
        work: impl Future<Output = Result<T>> + Send + 'static,
    ) -> Result<T> {
        let ticket = self.ticket(commands)?;
        // It may hold the very row that those who have the turns are waiting for.
        self.commit_parked().await?;
        let turn =
            self.app.lanes.quota.take(self.id, commands, self.app.settings.pool_size).await?;
        let tenant = self.clone();
        // A statement keeps its connection when the caller hangs up, so it must keep its turn too.
        let working = async move {
            let result = work.await;
            tenant.keep_while_parked(turn);
            drop(ticket);
            result
        };
        self.app.see_through(working).await
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use super::*;

    /// How many calls of this size one merchant can have under way, on a pool of 16.
    fn at_once(commands: usize) -> usize {
        let quota = PoolQuota::default();
        let take = |_| quota.take(MerchantId(uuid::Uuid::nil()), commands, 16).now_or_never();
        (0..20).map_while(take).collect::<Result<Vec<_>>>().unwrap().len()
    }

    #[tokio::test]
    async fn the_larger_its_calls_the_fewer_a_merchant_runs_at_once() {
        assert_eq!([0, 1, 125, 500, 1000, 5000].map(at_once), [8, 8, 8, 2, 1, 1]);
    }
}
