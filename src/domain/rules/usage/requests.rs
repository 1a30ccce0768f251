//! Booking a request on a credit plan: price, admit, draw, collect.

use std::sync::Arc;

use crate::domain::credit::carryover::{self, Kept, Leftovers};
use crate::domain::credit::holds::Hold;
use crate::domain::credit::plan::{Overage, Plan};
use crate::domain::credit::request::{Bill, Drawn, Report, Request};
use crate::domain::credit::subscription::{Credits, Subscription};
use crate::domain::credit::usage::MAX_OWED;
use crate::domain::ids::{CustomerId, MeterId};
use crate::domain::quantity::Quantity;
use crate::domain::rules::prelude::*;
use crate::domain::{ledger, tiers};

/// The subscription that a request or a hold is billed to, and the credit that it has available.
pub(in crate::domain) struct Payer<'a> {
    subscription: SubscriptionId,
    /// Whose rules for overage apply.
    plan: &'a Plan,
    /// Whether the meter draws credit.
    linked: bool,
    /// Free credit. An ended subscription has none.
    credit: Balances,
    /// What other holds claim of that, and of overage.
    claimed: Amount,
    /// Of the hold that is being settled: its carryover, and its share of what is kept there.
    carryover: Option<usize>,
    kept: Amount,
    /// The price is within that hold, which has been admitted already.
    is_reserved: bool,
}

impl<'a> Decision<'a> {
    /// Books a request. A refusal changes no balance or count, but may start an auto top-up.
    pub fn record_request(&mut self, report: &Report) -> Result<Arc<Request>, Refusal> {
        let meter = self.catalog.meter_by_slug(&report.meter_slug);
        let meter = meter.ok_or_else(|| Refusal::not_found("Meter").at("meter_slug"))?;
        let hold = report.hold_id.and_then(|id| self.account.open_hold(id, self.now));
        let settled = hold.map(|at| self.account.holds[at]);
        let subscription = self.billed_subscription(settled)?;
        let usage = self.account.cycle_usage(subscription);
        let used = usage.meters.get(&meter.id).copied().unwrap_or_default();
        let quantity = meter.tier_type.quantity(&report.measures);
        let slices = meter.price(used, quantity, report.cost)?;
        let price = tiers::total(&slices);

        let payer = self.payer_of_request(settled, meter.id, price)?;
        if !report.allow_partial && !payer.is_reserved {
            self.admit(&payer, price)?;
        }
        if let Some(at) = hold {
            self.account.holds[at].closed_at = Some(self.now);
        }
        let (drawn, spent) = self.draw(&payer, price);
        let leftovers = self.account.trim_carryovers(self.now);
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
                credits: self.credits_after(&drawn, &leftovers),
            },
        });
        self.book_request(subscription, &request, used + quantity);
        self.owe_for_spent(subscription, &spent);
        self.book_leftovers(leftovers);
        self.follow_up(&payer, &request.bill);
        Ok(request)
    }

    /// The subscription that admitted `hold`, running or not, and else the running one.
    fn billed_subscription(&self, hold: Option<Hold>) -> Result<SubscriptionId, Refusal> {
        match hold.and_then(|hold| self.account.carryover_of(hold.id)) {
            Some(at) => Ok(self.account.counters.carryovers[at].subscription_id),
            None => Ok(self.paying()?.id),
        }
    }

    /// A new hold is judged as a request on a linked meter.
    pub(super) fn payer_of_hold(&self) -> Result<Payer<'a>, Refusal> {
        let Subscription { id, plan_id, .. } = self.paying()?;
        Ok(self.payer(id, self.catalog.plan(plan_id)))
    }

    fn payer(&self, subscription: SubscriptionId, plan: &'a Plan) -> Payer<'a> {
        let is_running = self.is_running(Some(subscription));
        Payer {
            subscription,
            plan,
            linked: true,
            credit: if is_running { self.account.free_credit() } else { Balances::default() },
            claimed: self.account.claimed(subscription, self.now),
            carryover: None,
            kept: Amount::ZERO,
            is_reserved: false,
        }
    }

    fn payer_of_request(
        &self,
        hold: Option<Hold>,
        meter: MeterId,
        price: Amount,
    ) -> Result<Payer<'a>, Refusal> {
        let reserved = hold.map_or(Amount::ZERO, |hold| hold.amount);
        let is_within = hold.is_some() && price <= reserved;
        let payer = match hold.and_then(|hold| self.account.carryover_of(hold.id)) {
            None => {
                let payer = self.payer_of_hold()?;
                Payer { linked: payer.plan.links(meter), ..payer }
            }
            Some(at) => {
                let carryover = &self.account.counters.carryovers[at];
                let admitting = self.catalog.plan(carryover.plan_id);
                let running = self.account.subscription.filter(|_| !carryover.has_ended());
                let present = running.map_or(admitting, |it| self.catalog.plan(it.plan_id));
                let plan = if is_within { admitting } else { present };
                Payer {
                    linked: admitting.links(meter) || present.links(meter),
                    carryover: Some(at),
                    kept: carryover.kept().min(reserved),
                    ..self.payer(carryover.subscription_id, plan)
                }
            }
        };
        Ok(Payer {
            claimed: payer.claimed.less(reserved - payer.kept),
            is_reserved: payer.linked && is_within,
            ..payer
        })
    }

    /// Judges a price as if other holds had been spent already.
    pub(super) fn admit(&mut self, payer: &Payer<'_>, price: Amount) -> Result<(), Refusal> {
        let Payer { linked, claimed, .. } = *payer;
        let credit = payer.credit.credit();
        let price = if linked { price.less(payer.kept) } else { price };
        let overage = if linked { price.less(credit.less(claimed)) } else { price };
        if overage.is_zero() {
            return Ok(());
        }
        let refusal = match self.overage_room(payer) {
            Ok(room) if claimed.less(credit) + overage <= room => return Ok(()),
            Ok(_) => Refusal::money(
                "overage_limit_reached",
                "This would take the cycle's overage past the plan's overage_limit",
            ),
            Err(refusal) => refusal,
        };
        if linked && self.is_running(Some(payer.subscription)) {
            self.top_up_if_it_covers((claimed + price).less(credit));
        }
        Err(refusal)
    }

    /// How much more overage may be taken on, or why none may.
    fn overage_room(&self, payer: &Payer<'_>) -> Result<Amount, Refusal> {
        if payer.linked && payer.plan.overage == Overage::Block {
            let message = "The credit does not cover this, and the plan allows no overage";
            return Err(Refusal::money("insufficient_credits", message));
        }
        if !self.account.has_card() {
            let message = "The credit does not cover this, and the customer has no card";
            return Err(Refusal::money("insufficient_credits", message));
        }
        // A decline stops new overage, and not what a hold was promised before it.
        if self.account.is_past_due() && !payer.is_reserved {
            let message = "The credit does not cover this, and the customer has a declined payment";
            return Err(Refusal::money("payment_past_due", message));
        }
        let ceiling = MAX_OWED.less(self.account.owed(payer.subscription));
        let taken = self.account.cycle_usage(payer.subscription).overage;
        Ok(payer.plan.overage_limit.map_or(ceiling, |limit| limit.less(taken).min(ceiling)))
    }

    /// Draws credit that was kept for the hold first, and returns those parts. Then cycle credit, which
    /// was included, and last bundle credit, which was bought.
    fn draw(&mut self, payer: &Payer<'_>, price: Amount) -> (Drawn, Vec<Kept>) {
        let spent = match payer.carryover.filter(|_| payer.linked) {
            Some(at) => self.account.counters.carryovers[at].take(price.min(payer.kept)),
            None => Vec::new(),
        };
        let kept = carryover::sum(&spent);
        let available = if payer.linked { payer.credit } else { Balances::default() };
        let (cycle, rest) = (price - kept.credit()).split_at(available.cycle);
        let (bundle, rest) = rest.split_at(available.bundle);
        let room = match rest.is_zero() {
            true => Amount::ZERO,
            false => self.overage_room(payer).unwrap_or_default(),
        };
        let (overage, unbilled) = rest.split_at(room);
        (
            Drawn { cycle: cycle + kept.cycle, bundle: bundle + kept.bundle, overage, unbilled },
            spent,
        )
    }

    /// The request's entry has these, so they are worked out before it is booked.
    fn credits_after(&self, drawn: &Drawn, leftovers: &Leftovers) -> Credits {
        let (credits, gone) = (self.account.credits(self.now), leftovers.credit());
        Credits {
            cycle: credits.cycle - drawn.cycle - gone.cycle,
            bundle: credits.bundle - drawn.bundle - gone.bundle,
            ..credits
        }
    }

    fn book_request(
        &mut self,
        subscription: SubscriptionId,
        request: &Arc<Request>,
        used: Quantity,
    ) {
        let Drawn { cycle, bundle, overage, .. } = request.bill.drawn;
        self.account.update_cycle_usage(subscription, |usage| {
            usage.meters.insert(request.meter_id, used);
            usage.overage += overage;
        });
        let change = Balances { cycle: -cycle, bundle: -bundle, ..Balances::owed(overage) };
        self.book(Some(subscription), EntryKind::Usage, change, Cause::Request(request.clone()));
    }

    /// What a request sets off: warnings, a charge for overage, an auto top-up.
    fn follow_up(&mut self, payer: &Payer<'_>, bill: &Bill) {
        if !self.is_running(Some(payer.subscription)) {
            return self.collect_if_reached(payer.subscription, payer.plan);
        }
        self.warn_of_low_credit(payer.credit.credit());
        if bill.drawn.overage.is_positive() {
            self.collect_at_threshold();
        }
        if payer.linked && bill.price.is_positive() {
            self.top_up_if_low();
        }
    }

    /// `before` is the free credit that there was.
    pub(in crate::domain) fn warn_of_low_credit(&mut self, before: Amount) {
        let Some(subscription) = self.account.subscription else { return };
        let after = self.account.free_credit().credit();
        if subscription.last_grant.is_positive()
            && ledger::fell_low(before, after, subscription.last_grant)
        {
            self.emit_subscription(EventKind::CreditsLow);
        }
        if before.is_positive() && after.is_zero() {
            self.emit_subscription(EventKind::CreditsExhausted);
        }
    }

    /// Charges what the running subscription has due, once it owes the threshold.
    pub(in crate::domain) fn collect_at_threshold(&mut self) {
        if let Some(Subscription { id, plan_id, .. }) = self.account.subscription {
            self.collect_if_reached(id, self.catalog.plan(plan_id));
        }
    }

    /// One charge at a time.
    fn collect_if_reached(&mut self, id: SubscriptionId, plan: &Plan) {
        if self.account.owed(id) >= plan.overage_threshold && self.account.covered(id).is_zero() {
            self.collect_due(id, &Purpose::Overage);
        }
    }
}
