//! Events on their way out: emitted, published, sent, and at last forgotten.

use std::collections::{HashMap, HashSet};
use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::time::Duration;

use futures_util::FutureExt;
use parking_lot::Mutex;
use tokio::sync::{Notify, Semaphore};
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;
use tracing::Instrument;

use super::runner::MerchantRunner;
use super::{HOUSEKEEPING, POLL, REST, look_for, span};
use crate::domain::ids::CustomerId;
use crate::domain::webhook::WebhookId;
use crate::service::webhooks::outbox::{self, Outcome, PendingDelivery};
use crate::service::webhooks::{self, WebhookSender};
use crate::service::{App, Result, Tenant, events};

/// Attempts under way that an endpoint can always have, whatever the others are doing.
const OWN_SLOTS: usize = 8;
/// How many more it may borrow, from those that the server has for all. Endpoints that hang can
/// therefore use up neither its sockets nor another endpoint's turn.
const BORROWED_SLOTS: usize = 24;
const SHARED_SLOTS: usize = 240;
/// How long a customer's next event waits for the one before it. A quick receiver so gets them in
/// order, and a slow one is not held up.
const HEAD_START: Duration = Duration::from_millis(100);

pub(super) async fn run(app: &App, stop: &CancellationToken, sender: WebhookSender) {
    let queued = Arc::new(Notify::new());
    let post = Post {
        app: app.clone(),
        stop: stop.clone(),
        sender,
        shared_slots: Semaphore::new(SHARED_SLOTS),
        busy: Mutex::default(),
    };
    tokio::join!(publish(app, stop, &queued), Arc::new(post).run(&queued), forget(app, stop));
}

async fn publish(app: &App, stop: &CancellationToken, queued: &Arc<Notify>) {
    let emitters = MerchantRunner::new("balance events", 2, app, stop);
    let expirers = MerchantRunner::new("expired checkouts", 1, app, stop);
    let publishers = MerchantRunner::new("events", 2, app, stop);
    while stop.run_until_cancelled(sleep(POLL)).await.is_some() {
        for due in look_for("events", events::merchants_with_due_work(app)).await {
            if due.announce {
                emitters.assign(due.merchant, |it| async move {
                    webhooks::announce(&it).await.map(|()| 0)
                });
            }
            if due.expire {
                expirers
                    .assign(due.merchant, |it| async move { webhooks::emit_expired(&it).await });
            }
            if due.publish {
                let queued = queued.clone();
                publishers.assign(due.merchant, move |it| publish_round(it, queued.clone()));
            }
        }
    }
}

async fn publish_round(tenant: Tenant, queued: Arc<Notify>) -> Result<usize> {
    let round = events::publish(&tenant).await?;
    if round.deliveries > 0 {
        queued.notify_one();
    }
    Ok(round.more_wait.into())
}

async fn forget(app: &App, stop: &CancellationToken) {
    let sweepers = MerchantRunner::new("old events", 1, app, stop);
    while !stop.is_cancelled() {
        for merchant in look_for("old events", events::merchants_with_old(app)).await {
            sweepers
                .assign(merchant, |it| async move { Ok(events::forget_old(&it).await?.into()) });
        }
        stop.run_until_cancelled(sleep(HOUSEKEEPING)).await;
    }
}

/// Gives each endpoint with due deliveries a task of its own.
struct Post {
    app: App,
    stop: CancellationToken,
    sender: WebhookSender,
    shared_slots: Semaphore,
    busy: Mutex<HashSet<WebhookId>>,
}

/// For each customer, what says that their latest event has had its head start.
type Ahead = HashMap<CustomerId, CancellationToken>;

impl Post {
    async fn run(self: Arc<Self>, queued: &Notify) {
        while !self.stop.is_cancelled() {
            for (merchant, webhook) in
                look_for("webhooks", outbox::endpoints_with_due_work(&self.app)).await
            {
                if self.busy.lock().insert(webhook) {
                    let serving = self.clone().serve(self.app.tenant(merchant), webhook);
                    self.app.tasks.spawn(serving.instrument(span("webhooks")));
                }
            }
            sleep(REST).await;
            self.stop.run_until_cancelled(timeout(POLL, queued.notified())).await;
        }
    }

    async fn serve(self: Arc<Self>, tenant: Tenant, webhook: WebhookId) {
        if let Ok(Err(error)) = AssertUnwindSafe(self.drain(&tenant, webhook)).catch_unwind().await
        {
            tracing::warn!(merchant = %tenant.id, %webhook, %error, "webhooks will be tried again");
        }
        self.busy.lock().remove(&webhook);
    }

    /// Fills the endpoint's slots as they fall free, until nothing is due or under way.
    async fn drain(self: &Arc<Self>, tenant: &Tenant, webhook: WebhookId) -> Result<()> {
        let (mut under_way, mut ahead, mut borrowed) = (JoinSet::new(), Ahead::new(), Vec::new());
        loop {
            let slots = OWN_SLOTS + borrowed.len();
            if !self.stop.is_cancelled() && under_way.len() < slots {
                ahead.retain(|_, started| !started.is_cancelled());
                for pending in outbox::claim(tenant, webhook, slots - under_way.len()).await? {
                    under_way
                        .spawn(self.send_in_turn(pending, &mut ahead).instrument(span("delivery")));
                }
            }
            if under_way.len() >= slots {
                let more = std::iter::from_fn(|| self.shared_slots.try_acquire().ok());
                borrowed.extend(more.take(BORROWED_SLOTS - borrowed.len()));
            } else {
                borrowed.truncate(under_way.len().saturating_sub(OWN_SLOTS));
            }
            let first = match timeout(POLL, under_way.join_next()).await {
                Ok(None) => return Ok(()),
                Ok(Some(first)) => first,
                Err(_) => continue,
            };
            let ended =
                std::iter::once(first).chain(std::iter::from_fn(|| under_way.try_join_next()));
            let outcomes: Vec<Outcome> = ended.flatten().collect();
            outbox::record(tenant, webhook, &outcomes).await?;
        }
    }

    fn send_in_turn(
        self: &Arc<Self>,
        pending: PendingDelivery,
        ahead: &mut Ahead,
    ) -> impl Future<Output = Outcome> + use<> {
        let (post, started) = (self.clone(), CancellationToken::new());
        let earlier = ahead.insert(pending.customer(), started.clone());
        async move {
            let lets_next_go = started.drop_guard();
            if let Some(earlier) = earlier {
                earlier.cancelled().await;
            }
            let mut sending = std::pin::pin!(pending.send(&post.app, &post.sender));
            let quick = timeout(HEAD_START, &mut sending).await;
            drop(lets_next_go);
            match quick {
                Ok(outcome) => outcome,
                Err(_) => sending.await,
            }
        }
    }
}
