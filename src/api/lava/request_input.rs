//! A request as a caller sends it, alone or in a batch.

use serde_json::Value;
use utoipa::ToSchema;

use super::{customer_key, required};
use crate::api::input::{
    self, ComputedDollars, Count, Fields, Input, Key, Labels, Reader, Seconds,
};
use crate::domain::credit::request::{Measures, Report};
use crate::domain::doubt::Doubt;
use crate::domain::ids::HoldId;
use crate::domain::refusal::Refusal;
use crate::domain::tokens::{self, TokenCounts};
use crate::limits::MAX_BATCH_ITEMS;
use crate::service::requests::{self, Submission};

crate::input! {
    #[derive(ToSchema)]
    #[schema(examples(json!({
        "request_id": "chat-1001", "customer_id": "account-42", "meter_slug": "chat-tokens",
        "input_tokens": 500, "output_tokens": 200
    })))]
    pub(super) struct NewRequest {
        /// The caller's own. Sent again, a request gets its first answer and changes nothing.
        request_id: Key,
        /// Any of the customer's three ids. Required, in this spelling or the legacy one.
        customer_id: Option<Key>,
        /// The legacy spelling of `customer_id`.
        connection_id: Option<Key>,
        meter_slug: Key,
        input_tokens: Option<Count>,
        output_tokens: Option<Count>,
        /// Token counts, as a model's provider or an AI SDK gave them. They may stand at the top
        /// level too.
        usage: Option<Value>,
        input_characters: Option<Count>,
        output_characters: Option<Count>,
        input_seconds: Option<Seconds>,
        output_seconds: Option<Seconds>,
        /// What a percentage meter takes its share of. A JSON number is rounded to twelve places.
        #[schema(value_type = Option<input::Dollars>)]
        cost: Option<ComputedDollars>,
        metadata: Option<Labels>,
        /// The hold that this request settles.
        hold_id: Option<Key>,
        /// For work that is already done: bill what can be billed, and never refuse for lack of credit.
        allow_partial: Option<bool>,
    }
}

/// A request, with its token counts if it spells them in any way but basalt's own.
pub(super) struct RequestInput {
    request: NewRequest,
    tokens: Option<TokenCounts>,
}

impl Input for RequestInput {
    fn read(value: &Value, reader: &mut Reader) -> Option<Self> {
        let fields = reader.object(value)?;
        let request = NewRequest::read_fields(fields, reader)?;
        if request.usage.is_none() && fields.keys().all(|key| NewRequest::knows(key)) {
            return Some(Self { request, tokens: None });
        }
        let (tokens, doubts) = tokens::read(fields);
        doubts.into_iter().for_each(|doubt| reader.doubt(doubt));
        reader.ignore_unknown(fields, |key| NewRequest::knows(key) || tokens::is_known(key));
        Some(Self { request, tokens: Some(tokens) })
    }
}

impl RequestInput {
    pub fn into_submission(self, is_strict: bool) -> Result<Submission, Refusal> {
        let Self { request, tokens } = self;
        let count = |count: Option<Count>| count.map(|it| it.0).unwrap_or_default();
        let seconds = |seconds: Option<Seconds>| seconds.map(|it| it.0).unwrap_or_default();
        let hold = |id: Key| HoldId::parse(&id).ok_or_else(requests::no_such_hold);
        let plain = TokenCounts {
            input: count(request.input_tokens),
            output: count(request.output_tokens),
        };
        let tokens = tokens.unwrap_or(plain);
        let customer = customer_key(request.customer_id, request.connection_id)?;
        let report = Report {
            request_id: request.request_id.0,
            customer: required(customer, "customer_id")?,
            meter_slug: request.meter_slug.0,
            measures: Measures {
                input_tokens: tokens.input,
                output_tokens: tokens.output,
                input_characters: count(request.input_characters),
                output_characters: count(request.output_characters),
                input_seconds: seconds(request.input_seconds),
                output_seconds: seconds(request.output_seconds),
            },
            cost: request.cost.map(|cost| cost.0),
            metadata: request.metadata.map(|labels| labels.0).unwrap_or_default(),
            hold_id: request.hold_id.map(hold).transpose()?,
            allow_partial: request.allow_partial.unwrap_or(false),
        };
        Ok(Submission { report, plain_tokens: plain, is_strict })
    }
}

/// Each is read on its own, since a bad one fails alone.
pub(super) struct Items(pub Vec<Result<(RequestInput, Vec<Doubt>), Refusal>>);

impl Input for Items {
    fn read(value: &Value, reader: &mut Reader) -> Option<Self> {
        let read =
            |item| input::require_storable(item).and_then(|()| input::read_with_doubts(item));
        match value.as_array() {
            Some(items) if (1..=MAX_BATCH_ITEMS).contains(&items.len()) => {
                Some(Self(items.iter().map(read).collect()))
            }
            _ => reader.refuse(format!("must be an array of 1 to {MAX_BATCH_ITEMS} requests")),
        }
    }
}

crate::input! {
    #[derive(ToSchema)]
    #[schema(examples(json!({"requests": [
        {"request_id": "chat-1002", "customer_id": "account-42", "meter_slug": "chat-tokens", "input_tokens": 500}
    ]})))]
    pub(super) struct NewRequests {
        #[schema(value_type = Vec<NewRequest>, min_items = 1)]
        requests: Items,
    }
}
