//! Usage events. Each reports what has already happened, so it is always recorded.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::credits;
use super::late::Target;
use super::limits::{Denial, Room};
use super::listing::Listing;
use super::purchase::{Purchase, PurchaseStatus};
use super::terms::Document;
use crate::domain::calendar::Time;
use crate::domain::decision::Decision;
use crate::domain::free_json;
use crate::domain::ids::{CustomerId, ProductId, SubscriptionId, UsageId};
use crate::domain::refusal::Refusal;

/// The most that one event may report.
pub const MOST_UNITS: i64 = 100_000;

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
    /// Its place among the customer's entries and events.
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
pub(super) struct Counted {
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

impl<'a> Decision<'a> {
    /// Records an event whose idempotency key, if it has one, is new.
    pub fn record_usage(&mut self, report: &UsageReport) -> Result<Recorded, Refusal> {
        let (listing, named) = self.usage_target(report)?;
        let succeeded = report.outcome == UsageOutcome::Success;
        let counted = listing.filter(|_| succeeded).and_then(|it| self.count(it, named, report));
        let (unbilled_units, shortfall) = match counted {
            Some(counted) => (report.units - counted.billed, counted.shortfall),
            None if succeeded && report.units > 0 => (report.units, Some(Denial::NoPurchase)),
            None => (0, None),
        };
        let rate = counted.and_then(|counted| counted.wallet_rate);
        let event = Arc::new(UsageEvent {
            id: self.new_id(),
            customer_id: self.account.id(),
            sequence: self.next_sequence(),
            product_id: listing.map(|listing| listing.product.id),
            purchase_id: counted.map(|counted| counted.purchase_id),
            idempotency_key: report.idempotency_key.clone(),
            action_type: report.action_type,
            outcome: report.outcome,
            units: report.units,
            unbilled_units,
            credits: rate.map_or(0, |rate| rate * (report.units - unbilled_units)),
            notes: (report.notes != UsageNotes::default()).then(|| report.notes.clone()),
            occurred_at: report.timestamp.unwrap_or(self.now),
            created_at: self.now,
            is_late: counted.is_some_and(|counted| counted.is_late),
        });
        self.effects.usage.push(event.clone());
        let mut recharging = None;
        if let Some(rate) = rate {
            self.debit_wallet(&event, rate);
            let ran_short = shortfall == Some(Denial::InsufficientCredits);
            recharging = self.recharge_if_low(event.credits > 0, ran_short);
        }
        let wallet = credits::from_dollars(self.account.balances.wallet);
        Ok(Recorded {
            event,
            shortfall,
            units_remaining: rate.map(|rate| wallet / rate),
            recharging,
        })
    }

    /// The product that a report is about, and the running purchase that it names.
    pub fn usage_target(
        &self,
        report: &UsageReport,
    ) -> Result<(Option<&'a Listing>, Option<usize>), Refusal> {
        let products = &self.catalog.products;
        let listing = report.product_ref.as_deref().map(|reference| products.find_any(reference));
        let listing = listing.transpose().map_err(|refusal| refusal.at("productRef"))?;
        if let Some(listing) = listing.filter(|it| !self.is_late(it, report.timestamp)) {
            self.require_served(listing).map_err(|refusal| refusal.at("productRef"))?;
        }
        let is_named = |it: &Arc<Purchase>| {
            it.is_running() && Some(&it.reference) == report.purchase_ref.as_ref()
        };
        let named = self.account.purchases.iter().position(is_named);
        if named.is_none() && report.purchase_ref.is_some() {
            return Err(Purchase::not_found());
        }
        let of_purchase = named.map(|at| products.get(self.purchase(at).product_id()));
        if listing.zip(of_purchase).is_some_and(|(one, other)| one.product.id != other.product.id) {
            return Err(Refusal::invalid("purchaseRef", "is a purchase of another product"));
        }
        Ok((listing.or(of_purchase).map(Arc::as_ref), named))
    }

    /// Counts a successful event against the purchase that takes it, if one does.
    fn count(
        &mut self,
        listing: &Listing,
        named: Option<usize>,
        report: &UsageReport,
    ) -> Option<Counted> {
        let units = report.units;
        let late = report.timestamp.filter(|at| self.is_late(listing, Some(*at)));
        let target = match (late, named) {
            (Some(timestamp), _) => self.route_late(listing, timestamp, named, units)?,
            (None, None) => Target::Running(self.route(listing, units, None)?),
            (None, Some(at)) if self.purchase(at).status == PurchaseStatus::Suspended => {
                return None;
            }
            (None, Some(at)) => Target::Running(at),
        };
        Some(match target {
            Target::Running(at) => self.count_now(at, units),
            Target::Closed(at) => self.count_late(at, units),
        })
    }

    fn count_now(&mut self, at: usize, units: i64) -> Counted {
        let purchase = self.purchase(at);
        let counted =
            Counted::new(purchase.id, &self.room(at, units), purchase.wallet_rate(), units);
        let mut tally = self.account.tally(counted.purchase_id);
        tally.add(units, counted.billed);
        self.account.set_tally(counted.purchase_id, tally);
        counted
    }
}
