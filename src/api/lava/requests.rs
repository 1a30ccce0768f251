//! `/v1/requests`: reporting usage, one request at a time or many.

use serde::Serialize;
use serde_json::Value;
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use super::customer_key;
use super::request_input::{NewRequest, NewRequests, RequestInput};
use super::request_view::Request;
use crate::api::doubts::Doubts;
use crate::api::error::ErrorEnvelope;
use crate::api::extract::{BATCH_LIMIT, Body, Id, Query, read_body};
use crate::api::filters::{Dates, Filters};
use crate::api::input::{self, Key, is_label_key, label_text};
use crate::api::wire::Paging;
use crate::api::{ApiError, Json, Reply, Routes};
use crate::domain::doubt::Doubt;
use crate::domain::paging::{Page, RequestPosition};
use crate::domain::refusal::Refusal;
use crate::limits::MAX_LIST_ITEMS;
use crate::service::requests::{self, Accepted, RequestFilter};
use crate::service::{Error, Tenant};

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_requests, create_request))
        .routes(routes!(create_requests))
        .routes(routes!(get_request))
        // A caller may well have chosen "batch" for a request's id.
        .route(
            "/v1/requests/batch",
            axum::routing::get(|tenant| get_request(tenant, Id("batch".into()))),
        )
}

crate::list_of!(RequestList, Request);

#[derive(Serialize, ToSchema)]
#[serde(untagged)]
enum RequestResult {
    Accepted(Box<Request>),
    Refused(ErrorEnvelope),
}

#[derive(Serialize, ToSchema)]
struct RequestResults {
    /// In the order sent, each what the single call would have answered.
    data: Vec<RequestResult>,
}

crate::input! {
    #[derive(IntoParams)]
    #[into_params(parameter_in = Query)]
    pub(super) struct Filter {
        customer_id: Option<Key>,
        /// The legacy spelling of `customer_id`.
        connection_id: Option<Key>,
        meter_id: Option<Key>,
        /// A JSON array of key and value pairs that must all match: `[["feature","chat"]]`.
        metadata_filters: Option<String>,
    }
}

impl Filter {
    pub(super) async fn resolve(self, tenant: &Tenant) -> Result<RequestFilter, Error> {
        let pairs = self.metadata_filters.as_deref().map_or(Some(Vec::new()), label_pairs);
        let cause = format!(
            r#"must be a JSON array of at most {MAX_LIST_ITEMS} pairs of a key and a value, such as [["feature","chat"]], whose keys have only letters, digits, _, . and -"#
        );
        let pairs = pairs.ok_or_else(|| Refusal::invalid("metadata_filters", cause))?;
        let customer = customer_key(self.customer_id, self.connection_id)?;
        requests::filter(
            tenant,
            customer.as_deref(),
            self.meter_id.as_ref().map(|id| id.as_str()),
            pairs,
        )
        .await
    }
}

fn label_pairs(text: &str) -> Option<Vec<(String, String)>> {
    let pairs: Vec<(String, Value)> = serde_json::from_str(text).ok()?;
    let label = |(key, value): &(String, Value)| {
        let text = label_text(value).filter(|text| is_label_key(key) && !text.contains('\0'))?;
        Some((key.clone(), text))
    };
    (pairs.len() <= MAX_LIST_ITEMS).then(|| pairs.iter().map(label).collect())?
}

pub(super) const REFUSALS: &str = "`no_active_subscription`, `insufficient_credits`, `payment_past_due` or `overage_limit_reached`.";

/// Report usage
///
/// It is priced and drawn from the customer's credit, and is on disk when the call returns.
#[utoipa::path(post, path = "/v1/requests", tag = "Usage", request_body = NewRequest,
    responses((status = OK, body = Request), (status = PAYMENT_REQUIRED, description = REFUSALS)))]
async fn create_request(
    tenant: Tenant,
    doubts: Doubts,
    Body(input): Body<RequestInput>,
) -> Reply<Request> {
    let accepted = requests::submit(&tenant, input.into_submission(doubts.is_strict())?).await?;
    doubts.warn(accepted.doubt);
    Ok(Json(accepted.request.as_ref().into()))
}

/// Report up to {MAX_BATCH_ITEMS} requests, which are applied in order
#[utoipa::path(post, path = "/v1/requests/batch", tag = "Usage", request_body = NewRequests,
    responses((status = OK, body = RequestResults)))]
async fn create_requests(
    tenant: Tenant,
    doubts: Doubts,
    body: axum::body::Body,
) -> Reply<RequestResults> {
    let body = read_body(&tenant.app, body, BATCH_LIMIT).await?;
    let (new, found): (NewRequests, _) = input::read_with_doubts(&input::parse_parts(&body)?)?;
    doubts.raise(found)?;
    let is_strict = doubts.is_strict();
    let submission = |item: Result<(RequestInput, Vec<Doubt>), Refusal>| match item {
        Ok((input, found)) => {
            let screened = Doubt::refuse(found.iter().filter(|_| is_strict));
            (screened.and_then(|()| input.into_submission(is_strict)), found)
        }
        Err(refusal) => (Err(refusal), Vec::new()),
    };
    let (submissions, found): (_, Vec<_>) = new.requests.0.into_iter().map(submission).unzip();
    let results = requests::submit_all(&tenant, submissions).await?.into_iter().zip(found);
    let result =
        |(at, (result, mut found)): (usize, (Result<Accepted, Error>, Vec<Doubt>))| match result {
            Ok(Accepted { request, doubt }) => {
                found.extend(doubt);
                let warning = doubts.warn_of_item("requests", at, found);
                RequestResult::Accepted(Box::new(Request::from(&*request).with_warning(warning)))
            }
            Err(error) => RequestResult::Refused(ApiError::from(error).envelope()),
        };
    Ok(Json(RequestResults { data: results.enumerate().map(result).collect() }))
}

/// List requests
#[utoipa::path(get, path = "/v1/requests", tag = "Usage", params(Filter, Dates, Paging),
    responses((status = OK, body = RequestList)))]
async fn list_requests(
    tenant: Tenant,
    Query(filter): Query<Filter>,
    Filters(dates): Filters<Dates>,
    Query(paging): Query<Paging>,
) -> Reply<RequestList> {
    let window = paging.window()?;
    let Page { items, has_more } =
        requests::list_within(&tenant, &filter.resolve(&tenant).await?, dates.range(), window)
            .await?;
    let placed = items.iter().filter_map(|entry| {
        let position = RequestPosition {
            created_at: entry.created_at,
            id: entry.id.0,
            sequence: entry.sequence,
        };
        Some((position, entry.request()?.as_ref()))
    });
    Ok(Json(RequestList::new(
        Page { items: placed.collect(), has_more },
        |it| it.0,
        |it| it.1.into(),
    )))
}

/// Get a request, by the id that it was given
#[utoipa::path(get, path = "/v1/requests/{id}", tag = "Usage", params(("id" = String, Path)),
    responses((status = OK, body = Request)))]
async fn get_request(tenant: Tenant, Id(id): Id) -> Reply<Request> {
    Ok(Json(requests::get(&tenant, &id).await?.as_ref().into()))
}
