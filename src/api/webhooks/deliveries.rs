//! An endpoint's log of deliveries, and replay.

use serde::Serialize;
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use crate::api::extract::{Id, Query};
use crate::api::filters::{self, Dates, Filters};
use crate::api::input::Key;
use crate::api::wire::{Paging, Timestamp};
use crate::api::{Json, Reply, Routes};
use crate::domain::event::EventKind;
use crate::domain::webhook::{self, DeliveryStatus, types};
use crate::service::{Tenant, webhooks};

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_deliveries))
        .routes(routes!(get_delivery))
        .routes(routes!(replay_delivery))
        .routes(routes!(replay_undelivered))
}

#[derive(Serialize, ToSchema)]
struct DeliveryAttempt {
    attempted_at: Timestamp,
    duration_ms: u32,
    /// `null` if there was no answer.
    #[schema(required)]
    status_code: Option<u16>,
    /// Why there was no answer.
    #[schema(required)]
    error: Option<String>,
    /// The start of an answer that was not a success.
    #[schema(required)]
    response: Option<String>,
}

/// One event's way to one endpoint. Its times are real, whatever a test clock says.
#[derive(Serialize, ToSchema)]
pub struct Delivery {
    webhook_id: String,
    event_id: String,
    event: &'static str,
    #[schema(required)]
    customer_id: Option<String>,
    status: DeliveryStatus,
    #[schema(required)]
    next_attempt_at: Option<Timestamp>,
    /// The last 20, oldest first.
    attempts: Vec<DeliveryAttempt>,
    created_at: Timestamp,
}

impl From<&webhook::Delivery> for Delivery {
    fn from(delivery: &webhook::Delivery) -> Self {
        let attempt = |it: &webhook::Attempt| DeliveryAttempt {
            attempted_at: Timestamp(it.attempted_at),
            duration_ms: it.duration_ms,
            status_code: it.status_code,
            error: it.error.clone(),
            response: it.response.clone(),
        };
        Self {
            webhook_id: delivery.webhook_id.to_string(),
            event_id: delivery.event_id.to_string(),
            event: delivery.event,
            customer_id: delivery.customer_id.map(|id| id.to_string()),
            status: delivery.status,
            next_attempt_at: delivery.next_attempt_at.map(Timestamp),
            attempts: delivery.attempts.iter().map(attempt).collect(),
            created_at: Timestamp(delivery.created_at),
        }
    }
}

crate::list_of!(DeliveryList, Delivery);

#[derive(Serialize, ToSchema)]
struct Replayed {
    /// How many deliveries are now due.
    replayed: u64,
}

crate::input! {
    #[derive(IntoParams)]
    #[into_params(parameter_in = Query)]
    struct Filter {
        status: Option<DeliveryStatus>,
    }
}

crate::scalar! {
    #[schema(value_type = String)]
    struct EventName(EventKind) = |value| {
        value.as_str().and_then(types::kind_named).ok_or_else(|| "is not the name of an event".into())
    }
}

crate::input! {
    #[derive(IntoParams)]
    #[into_params(parameter_in = Query)]
    struct OfEvent {
        customer_id: Option<Key>,
        /// Only events of this name.
        #[param(value_type = Option<String>)]
        event: Option<EventName>,
    }
}

/// List an endpoint's deliveries of the last 30 days
#[utoipa::path(get, path = "/v1/webhooks/{id}/deliveries", tag = "Webhooks",
    params(("id" = String, Path), Filter, OfEvent, Dates, Paging),
    responses((status = OK, body = DeliveryList)))]
async fn list_deliveries(
    tenant: Tenant,
    Id(id): Id,
    Query(filter): Query<Filter>,
    Filters(of): Filters<OfEvent>,
    Filters(dates): Filters<Dates>,
    Query(paging): Query<Paging>,
) -> Reply<DeliveryList> {
    let criteria = webhooks::DeliveryCriteria {
        status: filter.status,
        customer: filters::customer(&tenant, of.customer_id.as_ref()).await?,
        kind: of.event.map(|name| name.0),
        created: dates.range(),
    };
    let page = webhooks::deliveries_matching(&tenant, &id, criteria, paging.window()?).await?;
    Ok(Json(DeliveryList::new(page, |it| it.position, |it| it.into())))
}

/// Get the delivery of one event
#[utoipa::path(get, path = "/v1/webhooks/{id}/deliveries/{event_id}", tag = "Webhooks",
    params(("id" = String, Path), ("event_id" = String, Path)), responses((status = OK, body = Delivery)))]
async fn get_delivery(tenant: Tenant, Id((id, event_id)): Id<(String, String)>) -> Reply<Delivery> {
    Ok(Json((&webhooks::delivery(&tenant, &id, &event_id).await?).into()))
}

/// Send one event again
///
/// It keeps its id, and has all its retries again.
#[utoipa::path(post, path = "/v1/webhooks/{id}/deliveries/{event_id}/replay", tag = "Webhooks",
    params(("id" = String, Path), ("event_id" = String, Path)), responses((status = OK, body = Delivery)))]
async fn replay_delivery(
    tenant: Tenant,
    Id((id, event_id)): Id<(String, String)>,
) -> Reply<Delivery> {
    Ok(Json((&webhooks::replay(&tenant, &id, &event_id).await?).into()))
}

/// Send again all that has failed or waits for a retry
#[utoipa::path(post, path = "/v1/webhooks/{id}/replay", tag = "Webhooks",
    params(("id" = String, Path)), responses((status = OK, body = Replayed)))]
async fn replay_undelivered(tenant: Tenant, Id(id): Id) -> Reply<Replayed> {
    Ok(Json(Replayed { replayed: webhooks::replay_undelivered(&tenant, &id).await? }))
}
