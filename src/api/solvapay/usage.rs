//! `/usages` and `/meter-events`.

use axum::http::HeaderMap;
use serde_json::Number;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::error::Reply;
use super::fields::{Many, Text, whole};
use super::views::plan::METER;
use super::views::view;
use crate::api::doubts::Doubts;
use crate::api::extract::{BATCH_LIMIT, Body};
use crate::api::input::{Item, Key, Metadata, Moment};
use crate::api::{Json, Routes, idempotency};
use crate::domain::doubt::Doubt;
use crate::domain::product::limits::Denial;
use crate::domain::product::usage::{
    ActionType, MAX_UNITS, Recorded, UsageNotes, UsageOutcome, UsageReport,
};
use crate::domain::refusal::Refusal;
use crate::limits::{MAX_BATCH_ITEMS, MAX_EVENT_KEY_LENGTH, MAX_TEXT_LENGTH};
use crate::service::Tenant;
use crate::service::products::usage::{self, Accepted, Answer};

pub fn single_route() -> Routes {
    Routes::new().routes(routes!(record_usage_event))
}

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(record_usage_events))
        .routes(routes!(record_meter_event))
        .routes(routes!(record_meter_events))
}

crate::scalar! {
    /// A whole number from 0 to {MAX_EVENT_UNITS}.
    #[schema(as = SdkEventUnits, examples(1))]
    struct EventUnits(i64) = |value| whole(value, 0, MAX_UNITS)
}

crate::scalar! {
    /// Milliseconds.
    #[schema(as = SdkDuration, value_type = f64, examples(1250))]
    struct Milliseconds(Number) = |value| {
        let number = value.as_number().filter(|number| !number.as_str().starts_with('-'));
        number.cloned().ok_or_else(|| "must be a number of 0 or more".into())
    }
}

crate::scalar! {
    /// 1 to {MAX_EVENT_KEY_LENGTH} characters.
    #[schema(as = SdkEventKey)]
    struct EventKey(String) = |value| {
        let key = value.as_str().filter(|key| (1..=MAX_EVENT_KEY_LENGTH).contains(&key.chars().count()));
        key.map(String::from).ok_or_else(|| format!("must be a string of 1 to {MAX_EVENT_KEY_LENGTH} characters"))
    }
}

crate::scalar! {
    /// Its first {MAX_TEXT_LENGTH} characters are kept: a long one must not cost the event.
    #[schema(as = SdkErrorMessage)]
    struct ErrorMessage(String) = |value| {
        value.as_str().map(|text| text.chars().take(MAX_TEXT_LENGTH).collect())
            .ok_or_else(|| "must be a string".into())
    }
}

crate::input! { camel:
    #[derive(ToSchema)]
    #[schema(as = SdkUsageInput, rename_all = "camelCase", examples(json!({
        "customerRef": "cus_5R1JX8EK", "productRef": "prd_4H8TW1ZC", "units": 1,
        "idempotencyKey": "call-8841"
    })))]
    struct UsageInput {
        customer_ref: Key,
        /// Without it or `purchaseRef`, all of the units go unbilled.
        product_ref: Option<Key>,
        purchase_ref: Option<Key>,
        /// 1 by default.
        units: Option<EventUnits>,
        action_type: Option<ActionType>,
        /// `success` by default, which alone counts.
        outcome: Option<UsageOutcome>,
        /// An event with a key counts once for its customer, product and outcome.
        idempotency_key: Option<EventKey>,
        /// From 30 days back to 24 hours ahead. In a period that ended less than 72 hours ago, the
        /// event counts there; otherwise it counts now.
        timestamp: Option<Moment>,
        description: Option<Text>,
        error_message: Option<ErrorMessage>,
        duration: Option<Milliseconds>,
        metadata: Option<Metadata>,
    } unused ["meterName"]
}

impl From<UsageInput> for UsageReport {
    fn from(input: UsageInput) -> Self {
        Self {
            customer: input.customer_ref.0,
            product_ref: input.product_ref.map(|key| key.0),
            purchase_ref: input.purchase_ref.map(|key| key.0),
            idempotency_key: input.idempotency_key.map(|key| key.0),
            action_type: input.action_type.unwrap_or(ActionType::ApiCall),
            outcome: input.outcome.unwrap_or(UsageOutcome::Success),
            units: input.units.map_or(1, |units| units.0),
            timestamp: input.timestamp.map(|moment| moment.to_utc()),
            notes: UsageNotes {
                description: input.description.map(|text| text.0),
                error_message: input.error_message.map(|text| text.0),
                duration: input.duration.map(|duration| duration.0),
                metadata: input.metadata.map(|metadata| metadata.0),
            },
        }
    }
}

view! {
    Triggered as SdkRechargeTriggered {
        triggered: bool,
    }
}

view! {
    /// What the event did to the wallet.
    Debit as SdkCreditDebit {
        debited: bool,
    } optional {
        /// In credits.
        amount: i64,
        /// What the wallet still buys.
        units_remaining: i64,
        /// `duplicate`, `no_product_ref`, `no_active_purchase` or `plan_not_credit_based`; or, for
        /// `unbilledUnits`, `limit_reached` or `insufficient_credits`.
        reason: String,
        unbilled_units: i64,
        auto_recharge: Triggered,
    }
}

impl Debit {
    fn skipped(reason: impl ToString) -> Self {
        let reason = Some(reason.to_string());
        Self {
            debited: false,
            amount: None,
            units_remaining: None,
            reason,
            unbilled_units: None,
            auto_recharge: None,
        }
    }

    fn of(recorded: &Recorded) -> Self {
        let Recorded { event, shortfall, units_remaining, recharging } = recorded;
        if event.product_id.is_none() {
            return Self::skipped("no_product_ref");
        } else if event.purchase_id.is_none() {
            return Self::skipped(Denial::NoPurchase);
        } else if units_remaining.is_none() && shortfall.is_none() {
            return Self::skipped("plan_not_credit_based");
        }
        let debited = event.credits > 0 || shortfall.is_none();
        Self {
            debited,
            amount: debited.then_some(event.credits),
            units_remaining: *units_remaining,
            reason: shortfall.map(|why| why.to_string()),
            unbilled_units: shortfall.map(|_| event.unbilled_units),
            auto_recharge: recharging.map(|triggered| Triggered { triggered }),
        }
    }
}

view! {
    EventView as SdkUsageResult {
        success: bool,
        reference: String,
        /// Units beyond a cap or what the wallet covers, or all if no purchase took them.
        unbilled_units: i64,
    } optional {
        /// Why there are any: `limit_reached`, `insufficient_credits` or `no_active_purchase`.
        reason: Denial,
        /// Absent for an event that did not succeed.
        credit_debit: Debit,
        /// In a bulk, why this event is doubtful.
        warning: String,
    }
}

impl From<&Answer> for EventView {
    fn from(answer: &Answer) -> Self {
        let event = answer.event();
        let (reason, credit_debit) = match answer {
            Answer::Duplicate(_) => (None, Some(Debit::skipped("duplicate"))),
            Answer::Recorded(recorded) => (
                recorded.shortfall,
                (event.outcome == UsageOutcome::Success).then(|| Debit::of(recorded)),
            ),
        };
        Self {
            success: true,
            reference: event.id.to_string(),
            unbilled_units: event.unbilled_units,
            reason,
            credit_debit,
            warning: None,
        }
    }
}

crate::input! {
    #[derive(ToSchema)]
    #[schema(as = SdkUsageBulkInput,
        examples(json!({"events": [{"customerRef": "cus_5R1JX8EK", "units": 2}]})))]
    struct UsageBulk {
        #[schema(value_type = Vec<UsageInput>, min_items = 1)]
        events: Many<Item<UsageInput>, MAX_BATCH_ITEMS>,
    }
}

view! {
    BulkView as SdkUsageBulk {
        success: bool,
        /// The events that were not duplicates.
        inserted: usize,
        /// One for each event, in order.
        results: Vec<EventView>,
    }
}

async fn record_all(
    tenant: &Tenant,
    doubts: &Doubts,
    events: Vec<Item<impl Into<UsageReport>>>,
) -> Reply<BulkView> {
    if events.is_empty() {
        return Err(Refusal::invalid("events", "must not be empty").into());
    }
    let (reports, found): (Vec<UsageReport>, Vec<_>) =
        events.into_iter().map(|Item(event, found)| (event.into(), found)).unzip();
    let is_strict = doubts.is_strict();
    for (at, found) in found.iter().enumerate().filter(|(_, it)| is_strict && !it.is_empty()) {
        doubts.raise(found.iter().map(|doubt| doubt.clone().under(&format!("events.{at}"))))?;
    }
    let accepted = usage::submit_all(tenant, reports, is_strict).await?;
    let inserted = accepted.iter().filter(|it| matches!(it.answer, Answer::Recorded(_))).count();
    let result = |(at, (Accepted { answer, doubt, .. }, mut found)): (usize, (_, Vec<Doubt>))| {
        found.extend(doubt);
        EventView { warning: doubts.warn_of_item("events", at, found), ..(&answer).into() }
    };
    let results = accepted.into_iter().zip(found).enumerate().map(result).collect();
    Ok(Json(BulkView { success: true, inserted, results }))
}

/// Record a usage event
///
/// It reports what has happened, so it is recorded whatever the limits. The header
/// `Idempotency-Key` stands for `idempotencyKey`.
#[utoipa::path(post, path = "/usages", tag = "Product usage", request_body = UsageInput,
    responses((status = OK, body = EventView)))]
async fn record_usage_event(
    tenant: Tenant,
    doubts: Doubts,
    headers: HeaderMap,
    Body(input): Body<UsageInput>,
) -> Reply<EventView> {
    let mut report = UsageReport::from(input);
    if report.idempotency_key.is_none() {
        report.idempotency_key = idempotency::key(&headers)?.map(String::from);
    }
    let Accepted { answer, doubt, .. } = usage::submit(&tenant, report).await?;
    doubts.warn(doubt);
    Ok(Json((&answer).into()))
}

/// Record up to {MAX_BATCH_ITEMS} usage events
///
/// If one is refused, none is stored.
#[utoipa::path(post, path = "/usages/bulk", tag = "Product usage", request_body = UsageBulk,
    responses((status = OK, body = BulkView)))]
async fn record_usage_events(
    tenant: Tenant,
    doubts: Doubts,
    Body(bulk): Body<UsageBulk, BATCH_LIMIT>,
) -> Reply<BulkView> {
    record_all(&tenant, &doubts, bulk.events.0).await
}

crate::scalar! {
    /// Always `requests`, the one meter.
    #[schema(as = SdkMeterName, value_type = String, examples("requests"))]
    struct MeterName(()) = |value| {
        if value == METER { Ok(()) } else { Err("must be requests".into()) }
    }
}

crate::input! { camel:
    /// A successful usage event, in other words.
    #[derive(ToSchema)]
    #[schema(as = SdkMeterEventInput, rename_all = "camelCase", examples(json!({
        "meterName": "requests", "customerRef": "cus_5R1JX8EK", "productRef": "prd_4H8TW1ZC",
        "value": 3
    })))]
    struct MeterInput {
        meter_name: MeterName,
        customer_ref: Key,
        product_ref: Option<Key>,
        /// 1 by default.
        value: Option<EventUnits>,
        properties: Option<Metadata>,
        timestamp: Option<Moment>,
    }
}

impl From<MeterInput> for UsageReport {
    fn from(input: MeterInput) -> Self {
        let MeterInput {
            meter_name: MeterName(()),
            customer_ref,
            product_ref,
            value,
            properties,
            timestamp,
        } = input;
        Self {
            customer: customer_ref.0,
            product_ref: product_ref.map(|key| key.0),
            purchase_ref: None,
            idempotency_key: None,
            action_type: ActionType::ApiCall,
            outcome: UsageOutcome::Success,
            units: value.map_or(1, |units| units.0),
            timestamp: timestamp.map(|moment| moment.to_utc()),
            notes: UsageNotes { metadata: properties.map(|it| it.0), ..UsageNotes::default() },
        }
    }
}

crate::input! {
    #[derive(ToSchema)]
    #[schema(as = SdkMeterBulkInput,
        examples(json!({"events": [{"meterName": "requests", "customerRef": "cus_5R1JX8EK"}]})))]
    struct MeterBulk {
        #[schema(value_type = Vec<MeterInput>, min_items = 1)]
        events: Many<Item<MeterInput>, MAX_BATCH_ITEMS>,
    }
}

/// Record an event on the `requests` meter
#[utoipa::path(post, path = "/meter-events", tag = "Product usage", request_body = MeterInput,
    responses((status = OK, body = EventView)))]
async fn record_meter_event(tenant: Tenant, Body(input): Body<MeterInput>) -> Reply<EventView> {
    Ok(Json((&usage::record(&tenant, input.into()).await?).into()))
}

/// Record up to {MAX_BATCH_ITEMS} events on the `requests` meter
#[utoipa::path(post, path = "/meter-events/bulk", tag = "Product usage", request_body = MeterBulk,
    responses((status = OK, body = BulkView)))]
async fn record_meter_events(
    tenant: Tenant,
    doubts: Doubts,
    Body(bulk): Body<MeterBulk, BATCH_LIMIT>,
) -> Reply<BulkView> {
    record_all(&tenant, &doubts, bulk.events.0).await
}
