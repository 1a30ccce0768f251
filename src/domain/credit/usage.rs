//! Booking a request: price, draw, admit, collect.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::plan::{Overage, Plan};
use super::request::{Bill, Drawn, Report, Request};
use super::subscription::Subscription;
use crate::domain::decision::Decision;
use crate::domain::event::EventKind;
use crate::domain::ids::{CustomerId, MeterId};
use crate::domain::ledger::{Balances, Cause, EntryKind};
use crate::domain::money::Amount;
use crate::domain::quantity::Quantity;
use crate::domain::refusal::Refusal;
use crate::domain::tiers;

/// The most that a subscription may owe, whatever its plan allows. It takes a thousand charges to
/// collect, and bounds the number that an ending has to open at once.
pub const MOST_OWED: Amount = Amount::whole(10_000_000);

/// What the running subscription has used in this cycle.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct CycleUsage {
    #[serde(skip_serializing_if = "Amount::is_zero")]
    pub overage: Amount,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub meters: BTreeMap<MeterId, Quantity>,
}

impl Decision<'_> {
    /// Books a request. A refusal changes no balance or count, but may start an auto top-up.
    pub fn record_request(&mut self, report: &Report) -> Result<Arc<Request>, Refusal> {
        let catalog = self.catalog;
        let meter = catalog.meter_by_slug(&report.meter_slug);
        let meter = meter.ok_or_else(|| Refusal::not_found("Meter").at("meter_slug"))?;
        let subscription = self.paying()?;
        let used = self.account.counters.cycle.meters.get(&meter.id).copied().unwrap_or_default();
        let quantity = meter.tier_type.quantity(&report.measures);
        let slices = meter.price(used, quantity, report.cost)?;
        let price = tiers::total(&slices);
        let linked = catalog.plan(subscription.plan_id).links(meter.id);

        let hold = report.hold_id.and_then(|id| self.account.open_hold(id, self.now));
        let reserved = hold.map_or(Amount::ZERO, |at| self.account.holds[at].amount);
        let within_hold = linked && hold.is_some() && price <= reserved;
        if !report.allow_partial && !within_hold {
            self.admit(&subscription, price, linked, self.account.held(self.now) - reserved)?;
        }
        if let Some(at) = hold {
            self.account.holds[at].closed_at = Some(self.now);
        }

        let drawn = self.draw(&subscription, price, linked);
        let mut credits = self.account.credits(self.now);
        let credit_before = credits.total();
        credits.cycle -= drawn.cycle;
        credits.bundle -= drawn.bundle;
        let is_alias = !report.customer.starts_with(CustomerId::PREFIX);
        let request = Arc::new(Request {
            request_id: report.request_id.clone(),
            customer_id: self.account.id(),
            meter_id: meter.id,
            metadata: report.metadata.clone(),
            created_at: self.now,
            bill: Bill {
                alias: is_alias.then(|| report.customer.clone()),
                measures: report.measures,
                cost: report.cost,
                rate_type: meter.rate_type,
                tier_type: meter.tier_type,
                slices,
                price,
                drawn,
                credits,
            },
        });
        self.book_request(&subscription, &request, used + quantity);
        self.warn_of_low_credit(&subscription, credit_before);
        if drawn.overage.is_positive() {
            self.collect_at_threshold();
        }
        if linked && price.is_positive() {
            self.top_up_if_low();
        }
        Ok(request)
    }

    /// Judges a price as if `held` had been spent already.
    pub(super) fn admit(
        &mut self,
        subscription: &Subscription,
        price: Amount,
        linked: bool,
        held: Amount,
    ) -> Result<(), Refusal> {
        let credit = self.account.balances.credit();
        let overage = if linked { price.less(credit.less(held)) } else { price };
        if overage.is_zero() {
            return Ok(());
        }
        let refusal = match self.overage_room(subscription, linked) {
            Ok(room) if held.less(credit) + overage <= room => return Ok(()),
            Ok(_) => Refusal::money(
                "overage_limit_reached",
                "This would take the cycle's overage past the plan's overage_limit",
            ),
            Err(refusal) => refusal,
        };
        if linked {
            self.top_up_if_it_covers((held + price).less(credit));
        }
        Err(refusal)
    }

    /// How much more overage may be taken on, or why none may.
    fn overage_room(&self, subscription: &Subscription, linked: bool) -> Result<Amount, Refusal> {
        let plan: &Plan = self.catalog.plan(subscription.plan_id);
        if linked && plan.overage == Overage::Block {
            let message = "The credit does not cover this, and the plan allows no overage";
            return Err(Refusal::money("insufficient_credits", message));
        }
        if !self.account.has_card() {
            let message = "The credit does not cover this, and the customer has no card";
            return Err(Refusal::money("insufficient_credits", message));
        }
        if self.account.is_past_due() {
            let message = "The credit does not cover this, and the customer has a declined payment";
            return Err(Refusal::money("payment_past_due", message));
        }
        let ceiling = MOST_OWED.less(self.account.owed(subscription.id));
        let left = plan.overage_limit.map(|limit| limit.less(self.account.counters.cycle.overage));
        Ok(left.map_or(ceiling, |left| left.min(ceiling)))
    }

    /// Cycle credit goes first: it was included, whereas bundle credit was bought.
    fn draw(&self, subscription: &Subscription, price: Amount, linked: bool) -> Drawn {
        let available = if linked { self.account.balances } else { Balances::default() };
        let (cycle, rest) = price.split_at(available.cycle);
        let (bundle, rest) = rest.split_at(available.bundle);
        let room = match rest.is_zero() {
            true => Amount::ZERO,
            false => self.overage_room(subscription, linked).unwrap_or_default(),
        };
        let (overage, unbilled) = rest.split_at(room);
        Drawn { cycle, bundle, overage, unbilled }
    }

    fn book_request(
        &mut self,
        subscription: &Subscription,
        request: &Arc<Request>,
        used: Quantity,
    ) {
        let Drawn { cycle, bundle, overage, .. } = request.bill.drawn;
        let usage = &mut self.account.counters.cycle;
        usage.meters.insert(request.meter_id, used);
        usage.overage += overage;
        let change = Balances { cycle: -cycle, bundle: -bundle, ..Balances::owed(overage) };
        self.book(Some(subscription.id), EntryKind::Usage, change, Cause::Request(request.clone()));
    }

    fn warn_of_low_credit(&mut self, subscription: &Subscription, before: Amount) {
        let after = self.account.balances.credit();
        let low = Amount::from_picos(subscription.last_grant.picos() / 5);
        if low.is_positive() && before > low && after <= low {
            self.announce_subscription(EventKind::CreditsLow);
        }
        if before.is_positive() && after.is_zero() {
            self.announce_subscription(EventKind::CreditsExhausted);
        }
    }

    /// Charges what is due once owed has reached the threshold, one charge at a time.
    pub(in crate::domain) fn collect_at_threshold(&mut self) {
        let Some(Subscription { id, plan_id, .. }) = self.account.subscription else { return };
        let reached = self.account.owed(id) >= self.catalog.plan(plan_id).overage_threshold;
        if reached && self.account.covered(id).is_zero() {
            self.collect_due(id);
        }
    }
}
