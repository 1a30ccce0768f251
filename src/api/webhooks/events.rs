//! `/v1/events`.

use serde::Serialize;
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use super::payload::Payload;
use crate::api::extract::{Id, Query};
use crate::api::filters::{Dates, Filters};
use crate::api::input::Key;
use crate::api::wire::Paging;
use crate::api::{Json, Reply, Routes};
use crate::domain::event::EventKind;
use crate::domain::refusal::Refusal;
use crate::domain::webhook::{Format, types};
use crate::domain::word::Word;
use crate::service::events::{self, Published, References};
use crate::service::{Tenant, customers};

pub fn routes() -> Routes {
    Routes::new().routes(routes!(list_events)).routes(routes!(get_event))
}

#[derive(Serialize, ToSchema)]
pub struct Event {
    #[serde(flatten)]
    payload: Payload,
    /// Its place among all of the merchant's events, for `after`.
    position: i64,
}

impl Event {
    fn new(
        tenant: &Tenant,
        format: Option<Format>,
        published: &Published,
        references: &References,
    ) -> Self {
        let format = format.unwrap_or(Format::Lava);
        let event = &published.event;
        let payload = Payload::new(&tenant.app, tenant.id, format, event, references.of(event));
        Self { payload, position: published.position }
    }
}

crate::list_of!(EventList, Event);

crate::input! {
    #[derive(IntoParams)]
    #[into_params(parameter_in = Query)]
    struct Filter {
        /// Lists the events that follow this `position`, oldest first; 0 starts at the oldest.
        #[param(minimum = 0)]
        after: Option<i64>,
        customer_id: Option<Key>,
        /// Only events of this name.
        event: Option<Key>,
        /// Only this format's events, with its names and data.
        format: Option<Format>,
    }
}

crate::input! {
    #[derive(IntoParams)]
    #[into_params(parameter_in = Query)]
    struct Wording {
        /// Whose name and data to give, for an event that both formats have.
        format: Option<Format>,
    }
}

impl Filter {
    fn kinds(&self) -> Result<Vec<EventKind>, Refusal> {
        let unknown = || Refusal::invalid("event", "is not the name of an event");
        let named = self.event.as_ref().map(|name| types::kind_named(name).ok_or_else(unknown));
        let named = named.transpose()?;
        let is_wanted = |kind: &EventKind| {
            named.is_none_or(|named| named == *kind)
                && self.format.is_none_or(|format| format.name_of(*kind).is_some())
        };
        Ok(EventKind::ALL.iter().copied().filter(is_wanted).collect())
    }
}

/// List the events of the last 30 days
///
/// To catch up, give the `position` of the last event handled as `after`. An event never appears
/// behind a position that has been shown, so none is missed.
#[utoipa::path(get, path = "/v1/events", tag = "Events", params(Filter, Dates, Paging),
    responses((status = OK, body = EventList)))]
async fn list_events(
    tenant: Tenant,
    Query(filter): Query<Filter>,
    Filters(dates): Filters<Dates>,
    Query(paging): Query<Paging>,
) -> Reply<EventList> {
    if filter.after.is_some_and(i64::is_negative) {
        return Err(Refusal::invalid("after", "must be 0 or the position of an event").into());
    }
    let (kinds, window) = (filter.kinds()?, paging.window()?);
    let customer = filter.customer_id.as_ref().map(|key| key.as_str());
    let customer = customers::resolve_filter(&tenant, customer).await?;
    let wanted = events::Filter { kinds, customer, after: filter.after };
    let page = events::list_within(&tenant, &wanted, dates.range(), window).await?;
    let references = events::references(&tenant, &page.items).await?;
    let view = |it: &Published| Event::new(&tenant, filter.format, it, &references);
    Ok(Json(EventList::new(page, |it| it.position, view)))
}

/// Get an event
#[utoipa::path(get, path = "/v1/events/{id}", tag = "Events", params(("id" = String, Path), Wording),
    responses((status = OK, body = Event)))]
async fn get_event(tenant: Tenant, Id(id): Id, Query(wording): Query<Wording>) -> Reply<Event> {
    let published = events::get(&tenant, &id).await?;
    let references = events::references(&tenant, std::slice::from_ref(&published)).await?;
    Ok(Json(Event::new(&tenant, wording.format, &published, &references)))
}
