//! `/v1/requests`: reporting usage, one request at a time or many.

use std::sync::Arc;

use serde::Serialize;
use serde_json::Value;
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use super::request_view::Request;
use super::{customer_key, required};
use crate::api::error::ErrorEnvelope;
use crate::api::extract::{BATCH_LIMIT, Body, Id, Query, read_body};
use crate::api::input::{self, Count, Dollars, Input, Key, Labels, Reader, Seconds, is_label_key};
use crate::api::wire::Paging;
use crate::api::{ApiError, Json, Reply, Routes};
use crate::domain::credit::request::{self, Measures, Report};
use crate::domain::ids::HoldId;
use crate::domain::paging::{Page, RequestPosition};
use crate::domain::refusal::Refusal;
use crate::service::requests::{self, RequestFilter};
use crate::service::{Error, Tenant};

const MOST_IN_A_BATCH: usize = 1_000;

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

crate::input! {
    #[derive(ToSchema)]
    #[schema(examples(json!({
        "request_id": "chat-1001", "customer_id": "account-42", "meter_slug": "chat-tokens",
        "input_tokens": 500, "output_tokens": 200
    })))]
    struct NewRequest {
        /// The caller's own. Sent again, a request gets its first answer and changes nothing.
        request_id: Key,
        /// Any of the customer's three ids. Required, in this spelling or the legacy one.
        customer_id: Option<Key>,
        /// The legacy spelling of `customer_id`.
        connection_id: Option<Key>,
        meter_slug: Key,
        input_tokens: Option<Count>,
        output_tokens: Option<Count>,
        input_characters: Option<Count>,
        output_characters: Option<Count>,
        input_seconds: Option<Seconds>,
        output_seconds: Option<Seconds>,
        /// What a percentage meter takes its share of.
        cost: Option<Dollars>,
        metadata: Option<Labels>,
        /// The hold that this request settles.
        hold_id: Option<Key>,
        /// For work that is already done: bill what can be billed, and never refuse for lack of credit.
        allow_partial: Option<bool>,
    }
}

impl NewRequest {
    fn into_report(self) -> Result<Report, Refusal> {
        let count = |count: Option<Count>| count.map(|it| it.0).unwrap_or_default();
        let seconds = |seconds: Option<Seconds>| seconds.map(|it| it.0).unwrap_or_default();
        let hold = |id: Key| HoldId::parse(&id).ok_or_else(requests::no_such_hold);
        Ok(Report {
            request_id: self.request_id.0,
            customer: required(customer_key(self.customer_id, self.connection_id)?, "customer_id")?,
            meter_slug: self.meter_slug.0,
            measures: Measures {
                input_tokens: count(self.input_tokens),
                output_tokens: count(self.output_tokens),
                input_characters: count(self.input_characters),
                output_characters: count(self.output_characters),
                input_seconds: seconds(self.input_seconds),
                output_seconds: seconds(self.output_seconds),
            },
            cost: self.cost.map(|cost| cost.0),
            metadata: self.metadata.map(|labels| labels.0).unwrap_or_default(),
            hold_id: self.hold_id.map(hold).transpose()?,
            allow_partial: self.allow_partial.unwrap_or(false),
        })
    }
}

/// Each is read on its own, since a bad one fails alone.
struct Reports(Vec<Result<Report, Refusal>>);

impl Input for Reports {
    fn read(value: &Value, reader: &mut Reader) -> Option<Self> {
        match value.as_array() {
            Some(items) if (1..=MOST_IN_A_BATCH).contains(&items.len()) => Some(Self(
                items
                    .iter()
                    .map(|item| input::require_storable(item).and_then(|()| input::read(item)))
                    .map(|read| read.and_then(NewRequest::into_report))
                    .collect(),
            )),
            _ => reader.refuse("must be an array of 1 to 1000 requests"),
        }
    }
}

crate::input! {
    #[derive(ToSchema)]
    #[schema(examples(json!({"requests": [
        {"request_id": "chat-1002", "customer_id": "account-42", "meter_slug": "chat-tokens", "input_tokens": 500}
    ]})))]
    struct NewRequests {
        #[schema(value_type = Vec<NewRequest>, min_items = 1, max_items = 1000)]
        requests: Reports,
    }
}

#[derive(Serialize, ToSchema)]
#[serde(untagged)]
enum RequestResult {
    Accepted(Box<Request>),
    Refused(ErrorEnvelope),
}

impl From<Result<Arc<request::Request>, Error>> for RequestResult {
    fn from(result: Result<Arc<request::Request>, Error>) -> Self {
        match result {
            Ok(request) => Self::Accepted(Box::new(request.as_ref().into())),
            Err(error) => Self::Refused(ApiError::from(error).envelope()),
        }
    }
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
        let pairs: Option<Vec<(String, String)>> = match &self.metadata_filters {
            Some(text) => serde_json::from_str(text).ok(),
            None => Some(Vec::new()),
        };
        let plain = |(key, value): &(String, String)| is_label_key(key) && !value.contains('\0');
        let cause = r#"must be a JSON array of at most 100 pairs of strings, such as [["feature","chat"]], whose keys have only letters, digits and underscores"#;
        let pairs = pairs.filter(|pairs| pairs.len() <= 100 && pairs.iter().all(plain));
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

pub(super) const REFUSALS: &str = "`no_active_subscription`, `insufficient_credits`, `payment_past_due` or `overage_limit_reached`.";

/// Report usage
///
/// It is priced and drawn from the customer's credit, and is on disk when the call returns.
#[utoipa::path(post, path = "/v1/requests", tag = "Usage", request_body = NewRequest,
    responses((status = OK, body = Request), (status = PAYMENT_REQUIRED, description = REFUSALS)))]
async fn create_request(tenant: Tenant, Body(new): Body<NewRequest>) -> Reply<Request> {
    Ok(Json(requests::record(&tenant, new.into_report()?).await?.as_ref().into()))
}

/// Report up to 1,000 requests, which are applied in order
#[utoipa::path(post, path = "/v1/requests/batch", tag = "Usage", request_body = NewRequests,
    responses((status = OK, body = RequestResults)))]
async fn create_requests(tenant: Tenant, body: axum::body::Body) -> Reply<RequestResults> {
    let new: NewRequests =
        input::read(&input::parse_parts(&read_body(&tenant.app, body, BATCH_LIMIT).await?)?)?;
    let results = requests::record_all(&tenant, new.requests.0).await?;
    Ok(Json(RequestResults { data: results.into_iter().map(RequestResult::from).collect() }))
}

/// List requests
#[utoipa::path(get, path = "/v1/requests", tag = "Usage", params(Filter, Paging),
    responses((status = OK, body = RequestList)))]
async fn list_requests(
    tenant: Tenant,
    Query(filter): Query<Filter>,
    Query(paging): Query<Paging>,
) -> Reply<RequestList> {
    let window = paging.window()?;
    let Page { items, has_more } =
        requests::list(&tenant, &filter.resolve(&tenant).await?, window).await?;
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
