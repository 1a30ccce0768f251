//! The body of a delivery. It depends on nothing that changes, so a retry sends the same bytes.

use serde::Serialize;
use serde_json::{Value, json};
use utoipa::ToSchema;

use super::objects;
use crate::api::lava::charges::Charge;
use crate::api::lava::customers::Customer;
use crate::api::lava::subscription_view::Subscription;
use crate::api::wire::Timestamp;
use crate::domain::event::{Event, Subject};
use crate::domain::ids::MerchantId;
use crate::domain::merchant::{Merchant, Mode};
use crate::domain::webhook::Format;
use crate::service::App;

const API_VERSION: &str = "2024-01-01";

/// Names the customer's `reference_id` only if the event's subject holds the customer.
pub fn render(
    app: &App,
    merchant: &Merchant,
    format: Format,
    event: &Event,
) -> serde_json::Result<Vec<u8>> {
    let reference_id = event.subject.customer().and_then(|it| it.reference_id.as_deref());
    render_with_reference(app, merchant, format, event, reference_id)
}

pub(crate) fn render_with_reference(
    app: &App,
    merchant: &Merchant,
    format: Format,
    event: &Event,
    reference_id: Option<&str>,
) -> serde_json::Result<Vec<u8>> {
    let payload = Payload::new(app, merchant.id, format, event, reference_id);
    match format {
        Format::Lava => serde_json::to_vec(&payload),
        Format::Solvapay => serde_json::to_vec(&SolvapayPayload::new(payload, merchant)),
    }
}

/// The body of a webhook in the `lava` format.
#[derive(Serialize, ToSchema)]
#[schema(as = EventPayload)]
pub struct Payload {
    /// The same on every attempt. One customer's ids sort in the order of their events.
    event_id: String,
    #[schema(examples("subscription.renewed"))]
    event: &'static str,
    /// `null` for an event of a product or of its plan.
    #[schema(required)]
    customer_id: Option<String>,
    /// Your own id for the customer, as it was at that moment.
    #[schema(required)]
    reference_id: Option<String>,
    /// On the merchant's clock.
    created_at: Timestamp,
    /// What the event is about, as it was at that moment.
    #[schema(value_type = BTreeMap<String, Value>)]
    data: Value,
}

impl Payload {
    /// An event that `format` lacks is shown as the other format has it.
    pub fn new(
        app: &App,
        merchant: MerchantId,
        format: Format,
        event: &Event,
        reference_id: Option<&str>,
    ) -> Self {
        let data = match (format.or_own(event.kind), &event.subject) {
            (Format::Lava, Subject::Customer { customer, subscription }) => {
                json!(Customer::new(customer, subscription.as_deref()))
            }
            (Format::Lava, Subject::Charge(charge)) => json!(Charge::from(charge.as_ref())),
            (_, Subject::Subscription(details)) => json!(Subscription::from(details.as_ref())),
            _ => objects::of(app, merchant, event, reference_id),
        };
        Self {
            event_id: event.id(merchant).to_string(),
            event: format.any_name_of(event.kind),
            customer_id: event.customer().map(|id| id.to_string()),
            reference_id: reference_id.map(String::from),
            created_at: Timestamp(event.created_at),
            data,
        }
    }
}

/// The body of a webhook in the `solvapay` format.
#[derive(Serialize, ToSchema)]
#[schema(as = SdkEvent)]
pub struct SolvapayPayload {
    id: String,
    r#type: &'static str,
    /// In Unix seconds, on the merchant's clock.
    created: i64,
    api_version: &'static str,
    livemode: bool,
    data: Data,
    request: Request,
    /// The same as `id`.
    event_id: String,
    /// The same as `created`, to the millisecond.
    created_at: Timestamp,
    /// Your own id for the customer, as it was at that moment.
    #[schema(required)]
    reference_id: Option<String>,
}

#[derive(Serialize, ToSchema)]
#[schema(as = SdkEventData)]
struct Data {
    #[schema(value_type = BTreeMap<String, Value>)]
    object: Value,
    /// Always `null`.
    #[schema(required, value_type = Option<BTreeMap<String, Value>>)]
    previous_attributes: Option<Value>,
}

/// Both are always `null`.
#[derive(Default, Serialize, ToSchema)]
#[schema(as = SdkEventRequest)]
struct Request {
    #[schema(required)]
    id: Option<String>,
    #[schema(required)]
    idempotency_key: Option<String>,
}

impl SolvapayPayload {
    pub fn new(payload: Payload, merchant: &Merchant) -> Self {
        Self {
            id: payload.event_id.clone(),
            r#type: payload.event,
            created: payload.created_at.0.timestamp(),
            api_version: API_VERSION,
            livemode: merchant.mode == Mode::Live,
            data: Data { object: payload.data, previous_attributes: None },
            request: Request::default(),
            event_id: payload.event_id,
            created_at: payload.created_at,
            reference_id: payload.reference_id,
        }
    }
}
