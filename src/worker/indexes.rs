//! Building the indexes that no migration may, once after an upgrade.

use std::time::Duration;

use tokio_util::sync::CancellationToken;
use tracing::Instrument;

use super::span;
use crate::service::App;
use crate::service::dashboard::overview;

const RETRY_PAUSE: Duration = Duration::from_secs(30);

/// Returns when they are all there, whichever server built them.
pub async fn run(app: &App, stop: &CancellationToken) {
    let building = async {
        loop {
            let span = span("indexes");
            match overview::build_indexes(app).instrument(span.clone()).await {
                Ok(true) => return,
                Ok(false) => {}
                Err(error) => {
                    tracing::warn!(parent: &span, %error, "could not build an index, and will try again");
                }
            }
            tokio::time::sleep(RETRY_PAUSE).await;
        }
    };
    stop.run_until_cancelled(building).await;
}
