//! Usage events. Each reports what has already happened, so it is always recorded.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::credits;
use super::limits::Denial;
use super::listing::Listing;
use super::purchase::{Purchase, PurchaseStatus};
use super::terms::Document;
use crate::domain::calendar::Time;
use crate::domain::decision::Decision;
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
    #[serde(skip_serializing_if = "Option::is_none")]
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
    pub idempotency_key: Option<String>,
    pub action_type: ActionType,
    pub outcome: UsageOutcome,
    pub units: i64,
    pub unbilled_units: i64,
    /// Taken from the wallet.
    pub credits: i64,
    pub notes: Option<UsageNotes>,
    /// When the merchant says that it happened.
    pub occurred_at: Time,
    pub created_at: Time,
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
        let counts = report.outcome == UsageOutcome::Success;
        let purchase = match listing.filter(|_| counts) {
            Some(listing) if report.purchase_ref.is_none() => {
                self.route(listing, report.units, None)
            }
            Some(_) => named.filter(|at| self.purchase(*at).status != PurchaseStatus::Suspended),
            None => None,
        };
        let (billed, shortfall) = purchase.map_or((0, None), |at| self.count(at, report.units));
        let rate = purchase.and_then(|at| self.purchase(at).wallet_rate());
        let event = Arc::new(UsageEvent {
            id: self.new_id(),
            customer_id: self.account.id(),
            sequence: self.next_sequence(),
            product_id: listing.map(|listing| listing.product.id),
            purchase_id: purchase.map(|at| self.purchase(at).id),
            idempotency_key: report.idempotency_key.clone(),
            action_type: report.action_type,
            outcome: report.outcome,
            units: report.units,
            unbilled_units: if purchase.is_some() { report.units - billed } else { 0 },
            credits: rate.map_or(0, |rate| rate * billed),
            notes: (report.notes != UsageNotes::default()).then(|| report.notes.clone()),
            occurred_at: report.timestamp.unwrap_or(self.now),
            created_at: self.now,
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
        if let Some(listing) = listing {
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

    /// Counts `units` against a purchase, and says how many were within its caps, and why not all.
    fn count(&mut self, at: usize, units: i64) -> (i64, Option<Denial>) {
        let room = self.room(at, units);
        let billed = room.billable().map_or(units, |left| left.min(units));
        let id = self.purchase(at).id;
        let mut tally = self.account.tally(id);
        tally.units = tally.units.saturating_add(billed);
        tally.lifetime = tally.lifetime.saturating_add(billed);
        tally.unbilled = tally.unbilled.saturating_add(units - billed);
        tally.events += i64::from(billed > 0 || units == 0);
        self.account.set_tally(id, tally);
        let why = match room.units == Some(billed) {
            true => Denial::LimitReached,
            false => Denial::InsufficientCredits,
        };
        (billed, (billed < units).then_some(why))
    }
}
