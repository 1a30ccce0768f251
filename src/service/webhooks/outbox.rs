//! Working the outbox for webhooks: lease, send, record. No transaction is open while one is sent,
//! and a delivery whose server died is sent again when its lease ends.

use std::sync::Arc;
use std::time::Duration;

use super::WebhookSender;
use crate::domain::ids::{CustomerId, MerchantId};
use crate::domain::webhook::{DeliveryStatus, Webhook, WebhookId};
use crate::service::{App, MerchantConfig, Result, Tenant, retrying};
use crate::store::event_references;
pub use crate::store::webhooks::outbox::Outcome;
use crate::store::webhooks::outbox::{self, Claimed};
use crate::store::webhooks::{due, endpoints};

/// What a lease allows beside the attempt: for waiting in line before it, and recording it after.
const LEASE_MARGIN: Duration = Duration::from_secs(5);

pub async fn endpoints_with_due_work(app: &App) -> Result<Vec<(MerchantId, WebhookId)>> {
    Ok(due::endpoints(&mut *app.pool.acquire().await?).await?)
}

/// A delivery that this server has leased.
pub struct PendingDelivery {
    config: Arc<MerchantConfig>,
    webhook: Arc<Webhook>,
    claimed: Claimed,
    reference_id: Option<String>,
}

/// Leases up to `max` of an endpoint's due deliveries, for the endpoint as it is now.
pub async fn claim(tenant: &Tenant, id: WebhookId, max: usize) -> Result<Vec<PendingDelivery>> {
    let mut connection = tenant.connection().await?;
    let live = endpoints::live(&mut connection, tenant.id).await?;
    let Some(webhook) = live.into_iter().find(|it| it.id == id).map(Arc::new) else {
        return Ok(Vec::new());
    };
    let config = tenant.config_in(&mut connection).await?;
    let lease = tenant.app.settings.webhook_timeout + LEASE_MARGIN;
    let claimed = outbox::claim(&mut connection, tenant.id, id, max, lease).await?;
    let events: Vec<_> = claimed.iter().map(|it| &it.event.0).collect();
    let references = event_references::find(&mut connection, tenant.id, &events).await?;
    let pending = |claimed: Claimed| PendingDelivery {
        config: config.clone(),
        webhook: webhook.clone(),
        reference_id: references.of(&claimed.event).map(String::from),
        claimed,
    };
    Ok(claimed.into_iter().map(pending).collect())
}

impl PendingDelivery {
    pub fn customer(&self) -> CustomerId {
        self.claimed.event.customer_id
    }

    pub async fn send(self, app: &App, sender: &WebhookSender) -> Outcome {
        let Self { config, webhook, claimed: Claimed { position, failures, event }, reference_id } =
            self;
        let attempt =
            sender.attempt(app, &config.merchant, &webhook, &event, reference_id.as_deref()).await;
        let delay = app.settings.webhook_retry_delays.get(failures as usize).copied();
        let (status, retry_in, outcome) = match (attempt.succeeded(), delay) {
            (true, _) => (DeliveryStatus::Delivered, None, "delivered"),
            (false, Some(_)) => (DeliveryStatus::Pending, delay, "retrying"),
            (false, None) => (DeliveryStatus::Failed, None, "failed"),
        };
        metrics::counter!("basalt_webhook_deliveries_total", "outcome" => outcome).increment(1);
        if status == DeliveryStatus::Failed {
            let (merchant, event) = (config.merchant.id, event.id(config.merchant.id));
            tracing::warn!(%merchant, webhook = %webhook.id, %event, "a webhook's last retry failed");
        }
        Outcome { position, attempt, status, retry_in }
    }
}

pub async fn record(tenant: &Tenant, id: WebhookId, outcomes: &[Outcome]) -> Result<()> {
    retrying(|| async {
        Ok(outbox::record(&mut *tenant.connection().await?, tenant.id, id, outcomes).await?)
    })
    .await
}

#[doc(hidden)]
pub use self::PendingDelivery as Parcel;
