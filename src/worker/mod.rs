//! Work that falls due. The worker only makes it prompt: whatever loads a customer applies time
//! itself, and any number of workers can share a database.

mod crew;
mod overviews;
mod webhooks;

use std::time::Duration;

use tokio_util::sync::CancellationToken;

use crate::service::webhooks::Courier;
use crate::service::{App, clock, idempotency, payments};
use crew::Crew;

const POLL: Duration = Duration::from_millis(250);
/// Between two looks for work, however often the worker is woken.
const REST: Duration = Duration::from_millis(10);
const HOUSEKEEPING: Duration = Duration::from_secs(600);

/// Runs until `stop`, and then finishes the rounds that it has begun.
pub async fn run(app: App, stop: CancellationToken, courier: Courier) {
    tokio::join!(
        bill(&app, &stop),
        webhooks::run(&app, &stop, courier),
        overviews::run(&app, &stop),
        keep_house(&app, &stop)
    );
}

async fn bill(app: &App, stop: &CancellationToken) {
    // Boundaries are all database, so few at once leave it free for calls. Payments mostly wait
    // for a provider, and one merchant's slow account must not keep another's from its turn.
    let boundaries = Crew::new("boundaries", 2, app, stop);
    let payers = Crew::new("payments", 512, app, stop);
    while !stop.is_cancelled() {
        match clock::merchants_with_due_work(app).await {
            Ok(found) => {
                for due in found {
                    if due.accounts {
                        boundaries
                            .assign(due.merchant, |it| async move { clock::work_due(&it).await });
                    }
                    if due.payments {
                        payers.assign(
                            due.merchant,
                            |it| async move { payments::work_due(&it).await },
                        );
                    }
                }
            }
            Err(error) => tracing::warn!(%error, "could not look for due work"),
        }
        tokio::time::sleep(REST).await;
        stop.run_until_cancelled(tokio::time::timeout(POLL, app.work_waiting.notified())).await;
    }
}

async fn keep_house(app: &App, stop: &CancellationToken) {
    while stop.run_until_cancelled(tokio::time::sleep(HOUSEKEEPING)).await.is_some() {
        if let Err(error) = idempotency::forget_old(app).await {
            tracing::warn!(%error, "could not forget old idempotency keys");
        }
    }
}
