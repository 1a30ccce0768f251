//! Usage events. Each reports what has already happened, so it is always recorded.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::limits::{Denial, Room};
use super::terms::Document;
use crate::domain::calendar::Time;
use crate::domain::free_json;
use crate::domain::ids::{CustomerId, ProductId, SubscriptionId, UsageId};

/// The most that one event may report.
pub const MAX_UNITS: i64 = 100_000;

crate::words! {
    pub enum ActionType {
        ApiCall = "api_call",
        Transaction = "transaction",
        Hour = "hour",
        Email = "email",
        Storage = "storage",
        Custom = "custom",
    }
}

crate::words! {
    /// Only `success` counts.
    pub enum UsageOutcome {
        Success = "success",
        Paywall = "paywall",
        Fail = "fail",
    }
}

/// What an event says for reports alone.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct UsageNotes {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub description: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error_message: Option<String>,
    /// In milliseconds.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub duration: Option<serde_json::Number>,
    #[serde(skip_serializing_if = "Option::is_none", deserialize_with = "free_json::object")]
    pub metadata: Option<Document>,
}

/// Usage as the merchant reports it.
#[derive(Debug, Clone)]
pub struct UsageReport {
    /// Any of the customer's three ids.
    pub customer: String,
    pub product_ref: Option<String>,
    pub purchase_ref: Option<String>,
    pub idempotency_key: Option<String>,
    pub action_type: ActionType,
    pub outcome: UsageOutcome,
    pub units: i64,
    pub timestamp: Option<Time>,
    pub notes: UsageNotes,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct UsageEvent {
    pub id: UsageId,
    pub customer_id: CustomerId,
    /// Its position among the customer's entries and events.
    pub sequence: i64,
    pub product_id: Option<ProductId>,
    /// The purchase that it counted against.
    pub purchase_id: Option<SubscriptionId>,
    /// As it is stored, which may be with its scope after it.
    pub idempotency_key: Option<String>,
    pub action_type: ActionType,
    pub outcome: UsageOutcome,
    pub units: i64,
    /// Of a success: those beyond a cap or the wallet, or all if no purchase took it.
    pub unbilled_units: i64,
    /// Taken from the wallet.
    pub credits: i64,
    pub notes: Option<UsageNotes>,
    /// When the merchant says that it happened.
    pub occurred_at: Time,
    pub created_at: Time,
    /// It counted in a period that had ended, by `occurred_at`.
    #[serde(default)]
    pub is_late: bool,
}

/// An idempotency key belongs to one customer, product and outcome.
///
/// A key's first event is stored under the key alone, as release 1 would store it, so that either
/// release finds the other's. An event of any other scope is stored under the key and this suffix.
pub(crate) fn key_scope(
    customer: CustomerId,
    product: Option<&str>,
    outcome: UsageOutcome,
) -> String {
    format!("\u{1f}{customer}/{}/{outcome}", product.unwrap_or_default())
}

impl UsageEvent {
    pub(crate) fn key_scope(&self) -> String {
        key_scope(
            self.customer_id,
            self.product_id.map(ProductId::reference).as_deref(),
            self.outcome,
        )
    }

    /// The idempotency key as the merchant gave it.
    pub(crate) fn given_key(&self) -> Option<&str> {
        let stored = self.idempotency_key.as_deref()?;
        Some(stored.strip_suffix(&self.key_scope()).unwrap_or(stored))
    }
}

/// How an event's units counted against a purchase.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Counted {
    pub purchase_id: SubscriptionId,
    /// Those that were within every cap.
    pub billed: i64,
    /// Why not all were.
    pub shortfall: Option<Denial>,
    pub wallet_rate: Option<i64>,
    pub is_late: bool,
}

impl Counted {
    pub fn new(
        purchase_id: SubscriptionId,
        room: &Room,
        wallet_rate: Option<i64>,
        units: i64,
    ) -> Self {
        let billed = room.billable().map_or(units, |left| left.min(units));
        let why = match room.units == Some(billed) {
            true => Denial::LimitReached,
            false => Denial::InsufficientCredits,
        };
        let shortfall = (billed < units).then_some(why);
        Self { purchase_id, billed, shortfall, wallet_rate, is_late: false }
    }
}

/// What recording an event did.
#[derive(Debug, Clone, PartialEq)]
pub struct Recorded {
    pub event: Arc<UsageEvent>,
    /// Why some units were not billed.
    pub shortfall: Option<Denial>,
    /// On a pre-paid plan, the units that the wallet still buys.
    pub units_remaining: Option<i64>,
    /// Whether it started an auto-recharge, where that is on.
    pub recharging: Option<bool>,
}

#[doc(hidden)]
pub use self::MAX_UNITS as MOST_UNITS;
