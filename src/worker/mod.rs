//! Work that falls due. The worker only makes it prompt: whatever loads a customer applies time
//! itself, and any number of workers can share a database.

mod indexes;
mod overviews;
pub(crate) mod pruning;
mod runner;
mod webhooks;

use std::time::Duration;

use tokio_util::sync::CancellationToken;
use tracing::{Instrument, Span};

use crate::domain::ids;
use crate::service::webhooks::WebhookSender;
use crate::service::{App, Error, Result, clock, idempotency, new_id, payments};
use runner::MerchantRunner;

const POLL: Duration = Duration::from_millis(250);
/// Between two looks for work, however often the worker is woken.
const REST: Duration = Duration::from_millis(10);
const HOUSEKEEPING: Duration = Duration::from_secs(600);
/// A connection that has gone silent must not end the looking for good.
const TIMEOUT: Duration = Duration::from_secs(20);

/// Runs until `stop`, and then finishes the rounds that it has begun.
pub async fn run(app: App, stop: CancellationToken, sender: WebhookSender) {
    tokio::join!(
        bill(&app, &stop),
        webhooks::run(&app, &stop, sender),
        overviews::run(&app, &stop),
        indexes::run(&app, &stop),
        keep_house(&app, &stop)
    );
}

/// Gives one piece of work an id in its log lines, as a call has.
fn span(work: &'static str) -> Span {
    // At the level of errors, so that no filter lets a line through without it.
    tracing::error_span!("work", request_id = ids::encode(new_id()), work)
}

/// What cannot be found now is found by the next look.
async fn look_for<T>(work: &'static str, finding: impl Future<Output = Result<Vec<T>>>) -> Vec<T> {
    let span = span(work);
    let found = tokio::time::timeout(TIMEOUT, finding).instrument(span.clone()).await;
    let silent = |_| Err(Error::Unavailable("it has not answered".into()));
    found.unwrap_or_else(silent).unwrap_or_else(|error| {
        tracing::warn!(parent: &span, %error, "could not look for due work");
        Vec::new()
    })
}

async fn bill(app: &App, stop: &CancellationToken) {
    // Boundaries are all database, so few at once leave it free for calls. Payments mostly wait
    // for a provider, and one merchant's slow account must not keep another's from its turn.
    let boundaries = MerchantRunner::new("boundaries", 2, app, stop);
    let payers = MerchantRunner::new("payments", 512, app, stop);
    while !stop.is_cancelled() {
        for due in look_for("billing", clock::merchants_with_due_work(app)).await {
            if due.accounts {
                boundaries.assign(due.merchant, |it| async move { clock::work_due(&it).await });
            }
            if due.payments {
                payers.assign(due.merchant, |it| async move { payments::work_due(&it).await });
            }
        }
        tokio::time::sleep(REST).await;
        stop.run_until_cancelled(tokio::time::timeout(POLL, app.work_waiting.notified())).await;
    }
}

async fn keep_house(app: &App, stop: &CancellationToken) {
    while stop.run_until_cancelled(tokio::time::sleep(HOUSEKEEPING)).await.is_some() {
        let span = span("old idempotency keys");
        if let Err(error) = idempotency::forget_old(app).instrument(span.clone()).await {
            tracing::warn!(parent: &span, %error, "could not forget old idempotency keys");
        }
    }
}
