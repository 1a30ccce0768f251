//! Adding up the dashboard's overview for large merchants that have looked at it.

use std::time::Duration;

use tokio_util::sync::CancellationToken;

use super::look_for;
use super::runner::MerchantRunner;
use crate::service::App;
use crate::service::dashboard::overview;

const POLL: Duration = Duration::from_secs(1);

pub async fn run(app: &App, stop: &CancellationToken) {
    // A count reads all of a merchant's accounts, so one at a time is enough for the database.
    let counters = MerchantRunner::new("overviews", 1, app, stop);
    while stop.run_until_cancelled(tokio::time::sleep(POLL)).await.is_some() {
        for merchant in look_for("overviews", overview::merchants_waiting(app)).await {
            counters.assign(merchant, |it| async move { overview::work_due(&it).await });
        }
    }
}
