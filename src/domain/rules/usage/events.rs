//! Recording a product's usage events. Each reports what has already happened, so none is refused for
//! lack of room.

use std::sync::Arc;

use super::late::Target;
use crate::domain::product::credits;
use crate::domain::product::limits::Denial;
use crate::domain::product::listing::Listing;
use crate::domain::product::purchase::{Purchase, PurchaseStatus};
use crate::domain::product::usage::{
    Counted, Recorded, UsageEvent, UsageNotes, UsageOutcome, UsageReport,
};
use crate::domain::rules::prelude::*;

impl<'a> Decision<'a> {
    /// Records an event whose idempotency key, if it has one, is new.
    pub fn record_usage(&mut self, report: &UsageReport) -> Result<Recorded, Refusal> {
        let (listing, named) = self.report_target(report)?;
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
    pub(crate) fn report_target(
        &self,
        report: &UsageReport,
    ) -> Result<(Option<&'a Listing>, Option<PurchaseIndex>), Refusal> {
        let products = &self.catalog.products;
        let listing = report.product_ref.as_deref().map(|reference| products.find_any(reference));
        let listing = listing.transpose().map_err(|refusal| refusal.at("product_ref"))?;
        if let Some(listing) = listing.filter(|it| !self.is_late(it, report.timestamp)) {
            self.require_served(listing).map_err(|refusal| refusal.at("product_ref"))?;
        }
        let named = self.find_purchase(|it| Some(&it.reference) == report.purchase_ref.as_ref());
        if named.is_none() && report.purchase_ref.is_some() {
            return Err(Purchase::not_found());
        }
        let of_purchase = named.map(|at| products.get(self.purchase(at).product_id()));
        if listing.zip(of_purchase).is_some_and(|(one, other)| one.product.id != other.product.id) {
            return Err(Refusal::invalid("purchase_ref", "is a purchase of another product"));
        }
        Ok((listing.or(of_purchase).map(Arc::as_ref), named))
    }

    /// Counts a successful event against the purchase that takes it, if one does.
    fn count(
        &mut self,
        listing: &Listing,
        named: Option<PurchaseIndex>,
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

    fn count_now(&mut self, at: PurchaseIndex, units: i64) -> Counted {
        let purchase = self.purchase(at);
        let counted =
            Counted::new(purchase.id, &self.room(at, units), purchase.wallet_rate(), units);
        let mut tally = self.account.tally(counted.purchase_id);
        tally.add(units, counted.billed);
        self.account.set_tally(counted.purchase_id, tally);
        counted
    }
}
