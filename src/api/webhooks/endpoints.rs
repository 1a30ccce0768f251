//! `/v1/webhooks`.

use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use crate::api::extract::{Body, Id, Query};
use crate::api::filters::{Dates, Filters};
use crate::api::input::{Name, WebUrl};
use crate::api::wire::{Deleted, Paging, Timestamp};
use crate::api::{Json, Reply, Routes};
use crate::domain::webhook::{self, Format, WebhookEdit};
use crate::service::{Tenant, webhooks};

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_webhooks, create_webhook))
        .routes(routes!(get_webhook, update_webhook, delete_webhook))
        .routes(routes!(rotate_webhook_secret))
}

#[derive(Serialize, ToSchema)]
pub struct Webhook {
    webhook_id: String,
    name: String,
    url: String,
    format: Format,
    /// The events that it is sent. Empty means all that its format has.
    events: Vec<String>,
    created_at: Timestamp,
}

impl From<&webhook::Webhook> for Webhook {
    fn from(webhook: &webhook::Webhook) -> Self {
        Self {
            webhook_id: webhook.id.to_string(),
            name: webhook.name.clone(),
            url: webhook.url.clone(),
            format: webhook.format,
            events: webhook.events.clone(),
            created_at: Timestamp(webhook.created_at),
        }
    }
}

crate::list_of!(WebhookList, Webhook);

#[derive(Serialize, ToSchema)]
struct IssuedWebhook {
    #[serde(flatten)]
    webhook: Webhook,
    /// Signs every delivery. Shown this once.
    webhook_secret: String,
}

impl From<webhooks::Issued> for IssuedWebhook {
    fn from(issued: webhooks::Issued) -> Self {
        Self { webhook: (&issued.webhook).into(), webhook_secret: issued.secret }
    }
}

crate::input! {
    #[derive(ToSchema)]
    #[schema(examples(json!({"name": "Production", "url": "https://app.example/hooks/billing"})))]
    struct NewWebhook {
        name: Name,
        url: WebUrl,
        /// `lava` by default.
        format: Option<Format>,
        /// The events wanted, as the format names them. All by default.
        events: Option<Vec<String>>,
    }
}

crate::input! {
    #[derive(ToSchema)]
    #[schema(examples(json!({"events": ["subscription.past_due", "credits.low"]})))]
    struct WebhookChanges {
        name: Option<Name>,
        url: Option<WebUrl>,
        format: Option<Format>,
        /// Replaces the whole choice. Empty means all.
        events: Option<Vec<String>>,
    }
}

/// Create a webhook endpoint
///
/// It is sent the events that happen from now on. A merchant may have three.
#[utoipa::path(post, path = "/v1/webhooks", tag = "Webhooks", request_body = NewWebhook,
    responses((status = OK, body = IssuedWebhook)))]
async fn create_webhook(tenant: Tenant, Body(new): Body<NewWebhook>) -> Reply<IssuedWebhook> {
    let NewWebhook { name, url, format, events } = new;
    let details = WebhookEdit { name: Some(name.0), url: Some(url.0), format, events };
    Ok(Json(webhooks::create(&tenant, &details).await?.into()))
}

/// List webhook endpoints
#[utoipa::path(get, path = "/v1/webhooks", tag = "Webhooks", params(Dates, Paging),
    responses((status = OK, body = WebhookList)))]
async fn list_webhooks(
    tenant: Tenant,
    Filters(dates): Filters<Dates>,
    Query(paging): Query<Paging>,
) -> Reply<WebhookList> {
    let (window, created) = (paging.window()?, dates.range());
    let live = webhooks::live(&tenant).await?.into_iter();
    let page =
        window.page(live.filter(|it| it.id.0 < window.bound() && created.contains(it.created_at)));
    Ok(Json(WebhookList::new(page, |it| it.id.0, |it| it.into())))
}

/// Get a webhook endpoint
#[utoipa::path(get, path = "/v1/webhooks/{id}", tag = "Webhooks", params(("id" = String, Path)),
    responses((status = OK, body = Webhook)))]
async fn get_webhook(tenant: Tenant, Id(id): Id) -> Reply<Webhook> {
    Ok(Json((&webhooks::get(&tenant, &id).await?).into()))
}

/// Change a webhook endpoint
///
/// Retries that are still to come go to the new URL.
#[utoipa::path(patch, path = "/v1/webhooks/{id}", tag = "Webhooks", params(("id" = String, Path)),
    request_body = WebhookChanges, responses((status = OK, body = Webhook)))]
async fn update_webhook(
    tenant: Tenant,
    Id(id): Id,
    Body(update): Body<WebhookChanges>,
) -> Reply<Webhook> {
    let WebhookChanges { name, url, format, events } = update;
    let details =
        WebhookEdit { name: name.map(|it| it.0), url: url.map(|it| it.0), format, events };
    Ok(Json((&webhooks::update(&tenant, &id, &details).await?).into()))
}

/// Delete a webhook endpoint
#[utoipa::path(delete, path = "/v1/webhooks/{id}", tag = "Webhooks", params(("id" = String, Path)),
    responses((status = OK, body = Deleted)))]
async fn delete_webhook(tenant: Tenant, Id(id): Id) -> Reply<Deleted> {
    Ok(Json(Deleted::new(webhooks::delete(&tenant, &id).await?)))
}

/// Replace a webhook endpoint's secret
///
/// Every attempt from now on is signed with the new one.
#[utoipa::path(post, path = "/v1/webhooks/{id}/rotate_secret", tag = "Webhooks",
    params(("id" = String, Path)), responses((status = OK, body = IssuedWebhook)))]
async fn rotate_webhook_secret(tenant: Tenant, Id(id): Id) -> Reply<IssuedWebhook> {
    Ok(Json(webhooks::rotate_secret(&tenant, &id).await?.into()))
}
