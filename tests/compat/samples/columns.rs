//! The public type of each column that holds JSON or an enum's word.

use std::collections::BTreeMap;

use basalt::domain::*;
use basalt::store::dashboard::figures::Figures;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Result, Value};

/// Reads a value as the column's type, and writes it again.
pub fn rewrite(column: &str, value: &Value) -> Result<Value> {
    match column {
        "accounts.counters" => through::<account::Counters>(value),
        "buyers.plans" => {
            through::<BTreeMap<ids::ProductPlanId, product::profile::PlanHistory>>(value)
        }
        "buyers.auto_recharge" => through::<product::recharge::AutoRecharge>(value),
        "charges.purpose" => through::<charge::Purpose>(value),
        "charges.lines" => through::<Vec<charge::Line>>(value),
        "charges.in_flight" => through::<charge::InFlight>(value),
        "charges.paid" => through::<charge::Paid>(value),
        "checkouts.order" => through::<checkout::Order>(value),
        "customers.card" | "payments.card" => through::<payment::Card>(value),
        "dashboard_overviews.figures" => through::<Figures>(value),
        "deliveries.attempts" => through::<Vec<webhook::Attempt>>(value),
        "entries.bill" => through::<credit::request::Bill>(value),
        "events.subject" => through::<event::Subject>(value),
        "merchants.stripe" => through::<merchant::StripeAccount>(value),
        "meters.tiers" => through::<Vec<tiers::Tier>>(value),
        "product_plans.availability" => through::<product::plan::Availability>(value),
        "product_plans.details" => through::<product::plan::Details>(value),
        "product_plans.terms" => through::<product::terms::Terms>(value),
        "products.mcp" => through::<product::mcp::Mcp>(value),
        "purchases.offer" | "purchases.pending_change" => through::<product::offer::Offer>(value),
        "purchases.span" => through::<product::purchase::Span>(value),
        "purchases.funding" => through::<Vec<product::purchase::Funding>>(value),
        "purchases.cancellation" => through::<product::purchase::Cancellation>(value),
        "purchases.last_tally" => through::<product::allowance::Tally>(value),
        "subscriptions.cycle" => through::<calendar::Cycle>(value),
        "subscriptions.pending_change" => through::<credit::subscription::PendingChange>(value),
        "usage_events.notes" => through::<product::usage::UsageNotes>(value),

        "charges.kind" => through::<charge::ChargeKind>(value),
        "charges.status" | "payments.status" => through::<payment::PaymentStatus>(value),
        "customers.status" => through::<customer::CustomerStatus>(value),
        "deliveries.status" => through::<webhook::DeliveryStatus>(value),
        "entries.kind" => through::<ledger::EntryKind>(value),
        "events.kind" => through::<event::EventKind>(value),
        "merchants.mode" => through::<merchant::Mode>(value),
        "meters.rate_type" => through::<credit::meter::RateType>(value),
        "meters.tier_type" => through::<credit::meter::TierType>(value),
        "payments.kind" | "sandbox_payments.kind" => through::<payment::PaymentKind>(value),
        "plans.billing_interval" => through::<credit::plan::BillingInterval>(value),
        "plans.rollover_type" | "plans.bundle_rollover_type" => {
            through::<credit::plan::Rollover>(value)
        }
        "plans.overage" => through::<credit::plan::Overage>(value),
        "plans.upgrade_cycle" => through::<credit::plan::UpgradeCycle>(value),
        "product_plans.status" => through::<product::plan::PlanStatus>(value),
        "products.status" => through::<product::listing::ProductStatus>(value),
        "products.tax_behavior" => through::<product::terms::TaxBehavior>(value),
        "purchases.status" => through::<product::purchase::PurchaseStatus>(value),
        "usage_events.action_type" => through::<product::usage::ActionType>(value),
        "usage_events.outcome" => through::<product::usage::UsageOutcome>(value),
        "webhooks.format" => through::<webhook::Format>(value),

        // The merchant's own documents.
        "customers.metadata"
        | "entries.metadata"
        | "payment_intents.business"
        | "products.config"
        | "products.metadata" => through::<Map<String, Value>>(value),
        _ => panic!("name the type of {column} in {}", file!()),
    }
}

/// By way of text, as the store does.
fn through<T: DeserializeOwned + Serialize>(value: &Value) -> Result<Value> {
    let read: T = serde_json::from_str(&value.to_string())?;
    serde_json::from_str(&serde_json::to_string(&read)?)
}
