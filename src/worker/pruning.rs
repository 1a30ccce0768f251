//! Pruning, on a server that was started with `--prune-after`.

use std::time::{Duration, Instant};

use tokio_util::sync::CancellationToken;
use tracing::Instrument;

use super::{HOUSEKEEPING, span};
use crate::service::{App, Result, pruning};

const MIN_INTERVAL: Duration = Duration::from_secs(2);
/// A pass that finds nothing is followed by so many times its length of rest.
const REST_FACTOR: u32 = 200;

/// Runs until `stop`. A round that is cut short is rolled back.
pub(crate) async fn run(app: App, stop: CancellationToken, days: u32) {
    let age = chrono::Duration::days(days.into());
    let pruning = async {
        let mut is_prepared = false;
        loop {
            let span = span("pruning");
            let rest = pass(&app, age, &mut is_prepared).instrument(span.clone()).await;
            let rest = rest.unwrap_or_else(|error| {
                tracing::warn!(parent: &span, %error, "could not prune, and will try again");
                MIN_INTERVAL * 5
            });
            tokio::time::sleep(rest).await;
        }
    };
    stop.run_until_cancelled(pruning).await;
}

/// Returns how long to rest.
async fn pass(app: &App, age: chrono::Duration, is_prepared: &mut bool) -> Result<Duration> {
    *is_prepared = *is_prepared || pruning::prepare(app).await?;
    let began = Instant::now();
    match *is_prepared && pruning::prune(app, age).await? {
        // A backlog gets half of one connection's time.
        true => Ok(began.elapsed()),
        false => Ok((began.elapsed() * REST_FACTOR).clamp(MIN_INTERVAL, HOUSEKEEPING)),
    }
}
