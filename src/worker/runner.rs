//! One kind of due work, done merchant by merchant.

use std::collections::HashSet;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::time::Duration;

use futures_util::FutureExt;
use parking_lot::Mutex;
use tokio::sync::Semaphore;
use tokio_util::sync::CancellationToken;
use tracing::Instrument;

use crate::domain::ids::MerchantId;
use crate::service::{App, Result, Tenant};

/// So that work which keeps failing does not fill the log.
const AFTER_A_FAILURE: Duration = Duration::from_secs(1);

/// Gives each merchant with work one task. Tasks take turns, a round at a time, so a merchant with
/// a long backlog does not hold up one with a single renewal.
#[derive(Clone)]
pub(super) struct MerchantRunner {
    name: &'static str,
    app: App,
    stop: CancellationToken,
    turns: Arc<Semaphore>,
    busy: Arc<Mutex<HashSet<MerchantId>>>,
}

impl MerchantRunner {
    pub fn new(name: &'static str, at_once: usize, app: &App, stop: &CancellationToken) -> Self {
        let turns = Arc::new(Semaphore::new(at_once));
        Self { name, app: app.clone(), stop: stop.clone(), turns, busy: Arc::default() }
    }

    /// Runs `round` until it finds nothing to do, unless the merchant already has a task.
    pub fn assign<Round>(
        &self,
        merchant: MerchantId,
        round: impl Fn(Tenant) -> Round + Send + Sync + 'static,
    ) where
        Round: Future<Output = Result<usize>> + Send,
    {
        if !self.busy.lock().insert(merchant) {
            return;
        }
        let runner = self.clone();
        self.app.tasks.spawn(async move {
            if !AssertUnwindSafe(runner.work(merchant, &round))
                .catch_unwind()
                .await
                .unwrap_or(false)
            {
                runner.stop.run_until_cancelled(tokio::time::sleep(AFTER_A_FAILURE)).await;
            }
            runner.busy.lock().remove(&merchant);
        });
    }

    async fn work<Round>(&self, merchant: MerchantId, round: &impl Fn(Tenant) -> Round) -> bool
    where
        Round: Future<Output = Result<usize>>,
    {
        while let Some(_turn) = self.stop.run_until_cancelled(self.turns.acquire()).await
            && !self.stop.is_cancelled()
        {
            let span = super::span(self.name);
            match round(self.app.tenant(merchant)).instrument(span.clone()).await {
                Ok(0) => break,
                Ok(_) => {}
                Err(error) => {
                    tracing::warn!(parent: &span, %merchant, %error, "due work failed, and will be tried again");
                    return false;
                }
            }
        }
        true
    }
}
