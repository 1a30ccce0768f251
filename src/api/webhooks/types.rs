//! The product dialect's description of its own events.

use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::routes;
use uuid::Uuid;

use super::payload::{Payload, SolvapayPayload};
use crate::api::{Json, Reply, Routes};
use crate::domain::customer::{Customer, CustomerStatus};
use crate::domain::event::{Event, EventKind, Subject};
use crate::domain::webhook::{Format, types};
use crate::domain::word::Word;
use crate::service::Tenant;

/// To be nested under the dialect's prefix.
pub fn routes() -> Routes {
    Routes::new().routes(routes!(list_event_types)).routes(routes!(get_sample_event))
}

const CATEGORIES: [(&str, &str, &str); 8] = [
    ("customer", "Customers", "Customers, and the credits in their wallets."),
    ("purchase", "Purchases", "A purchase's life, from its start to its end."),
    ("payment", "Payments", "Charges, refunds and disputes."),
    ("payout", "Payouts", "Stripe pays merchants directly, so these are never sent."),
    ("checkout_session", "Checkout sessions", "Checkouts for products and for credits."),
    ("usage", "Usage", "Usage that is recorded and billed."),
    ("product", "Products", "Changes to products."),
    ("plan", "Plans", "Changes to products' plans."),
];

crate::words! {
    /// A `planned` type is never sent.
    #[schema(as = SdkEventTypeStatus)]
    enum Status {
        Live = "live",
        Planned = "planned",
    }
}

#[derive(Serialize, ToSchema)]
#[schema(as = SdkEventType)]
struct EventType {
    r#type: &'static str,
    description: &'static str,
    status: Status,
}

#[derive(Serialize, ToSchema)]
#[schema(as = SdkEventCategory)]
struct Category {
    category: &'static str,
    label: &'static str,
    description: &'static str,
    events: Vec<EventType>,
}

fn event_types() -> impl Iterator<Item = EventType> {
    let live = EventKind::ALL.iter().filter_map(|kind| {
        let (r#type, description) = (Format::Solvapay.name_of(*kind)?, types::description(*kind));
        Some(EventType { r#type, description, status: Status::Live })
    });
    let planned = |r#type| EventType { r#type, description: "Not sent.", status: Status::Planned };
    live.chain(types::unsent().map(planned))
}

/// List the types of event in the `solvapay` format
#[utoipa::path(get, path = "/webhooks/event-types", tag = "Webhooks",
    responses((status = OK, body = Vec<Category>)))]
async fn list_event_types(_: Tenant) -> Json<Vec<Category>> {
    let category = |(category, label, description)| {
        let events = event_types().filter(|it| it.r#type.split('.').next() == Some(category));
        Category { category, label, description, events: events.collect() }
    };
    Json(CATEGORIES.map(category).into())
}

/// Get a sample of a webhook's body in the `solvapay` format
#[utoipa::path(get, path = "/webhooks/event-schema", tag = "Webhooks",
    responses((status = OK, body = SolvapayPayload)))]
async fn get_sample_event(tenant: Tenant) -> Reply<SolvapayPayload> {
    let config = tenant.config().await?;
    let customer = Customer {
        name: Some("Sample customer".into()),
        email: Some("customer@example.com".into()),
        status: CustomerStatus::Active,
        ..Customer::provisional(Uuid::from_u128(1).into(), config.now())
    };
    let event = Event {
        customer_id: customer.id,
        sequence: 1,
        kind: EventKind::CustomerCreated,
        created_at: customer.created_at,
        subject: Subject::Customer { customer: customer.into(), subscription: None },
    };
    let payload = Payload::new(&tenant.app, tenant.id, Format::Solvapay, &event, None);
    Ok(Json(SolvapayPayload::new(payload, &config.merchant)))
}
