//! A merchant's webhook endpoints.

use uuid::Uuid;

use super::signature;
use crate::domain::paging::{Page, Window};
use crate::domain::refusal::Refusal;
use crate::domain::webhook::{MAX_WEBHOOKS, Webhook, WebhookEdit, WebhookId, merged};
use crate::service::{Edit, Result, Tenant, events, new_id};
use crate::store::webhooks::endpoints;

/// An endpoint with its new secret, which is never shown again.
pub struct Issued {
    pub webhook: Webhook,
    pub secret: String,
}

/// Newest first.
pub async fn live(tenant: &Tenant) -> Result<Vec<Webhook>> {
    Ok(endpoints::live(&mut *tenant.connection().await?, tenant.id).await?)
}

pub async fn list(tenant: &Tenant, window: Window<Uuid>) -> Result<Page<Webhook>> {
    Ok(window.page(live(tenant).await?.into_iter().filter(|it| it.id.0 < window.bound())))
}

pub async fn get(tenant: &Tenant, id: &str) -> Result<Webhook> {
    pick(live(tenant).await?, id)
}

fn pick(webhooks: Vec<Webhook>, id: &str) -> Result<Webhook> {
    let id = WebhookId::parse(id);
    Ok(webhooks.into_iter().find(|it| Some(it.id) == id).ok_or_else(Webhook::not_found)?)
}

pub async fn create(tenant: &Tenant, details: &WebhookEdit) -> Result<Issued> {
    let (edit, live) = begin(tenant).await?;
    let secret = signature::new_secret();
    let sealed = tenant.app.vault.seal(tenant.id, secret.as_bytes());
    let webhook = Webhook::blank(new_id(), sealed, edit.now)
        .edited(details, tenant.app.settings.allow_private_webhooks)?;
    if live.len() >= MAX_WEBHOOKS {
        let message = format!("A merchant may have {MAX_WEBHOOKS} webhooks; delete one first");
        return Err(Refusal::conflict("too_many_webhooks", message).into());
    }
    Ok(Issued { webhook: save(edit, webhook).await?, secret })
}

pub async fn update(tenant: &Tenant, id: &str, details: &WebhookEdit) -> Result<Webhook> {
    let (edit, live) = begin(tenant).await?;
    save(edit, pick(live, id)?.edited(details, tenant.app.settings.allow_private_webhooks)?).await
}

/// Every attempt from now on, retries too, is signed with the new secret.
pub async fn rotate_secret(tenant: &Tenant, id: &str) -> Result<Issued> {
    let (edit, live) = begin(tenant).await?;
    let secret = signature::new_secret();
    let sealed = tenant.app.vault.seal(tenant.id, secret.as_bytes());
    Ok(Issued { webhook: save(edit, Webhook { secret: sealed, ..pick(live, id)? }).await?, secret })
}

/// What it has not yet been sent, it is not sent.
pub async fn delete(tenant: &Tenant, id: &str) -> Result<WebhookId> {
    let (mut edit, live) = begin(tenant).await?;
    let id = pick(live, id)?.id;
    endpoints::delete(&mut edit.transaction, tenant.id, id).await?;
    commit(edit).await.map(|()| id)
}

/// Events that have happened go to the endpoints as they were.
async fn begin(tenant: &Tenant) -> Result<(Edit, Vec<Webhook>)> {
    events::publish_all(tenant).await?;
    let mut edit = tenant.edit().await?;
    let live = endpoints::live(&mut edit.transaction, tenant.id).await?;
    Ok((edit, live))
}

async fn save(mut edit: Edit, webhook: Webhook) -> Result<Webhook> {
    endpoints::save(&mut edit.transaction, edit.merchant.id, &webhook).await?;
    commit(edit).await.map(|()| webhook)
}

async fn commit(mut edit: Edit) -> Result<()> {
    let live = endpoints::live(&mut edit.transaction, edit.merchant.id).await?;
    edit.merchant.watches_balances =
        live.iter().any(|webhook| merged::KINDS.iter().any(|kind| webhook.wants(*kind)));
    edit.commit().await.map(drop)
}
