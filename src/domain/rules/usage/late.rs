//! Late usage: an event whose `timestamp` lies in a period that has just ended belongs to that period.
//! What it adds to that period's bill is owed.

use crate::domain::calendar::Time;
use crate::domain::product::allowance::Tally;
use crate::domain::product::late::ClosedPeriod;
use crate::domain::product::limits::Room;
use crate::domain::product::listing::Listing;
use crate::domain::product::offer::Item;
use crate::domain::product::purchase::Purchase;
use crate::domain::product::usage::Counted;
use crate::domain::rules::prelude::*;

/// They are written with every event, and each change of plan makes one.
const MAX_CLOSED_PERIODS: usize = 50;

/// Where an event counts: in a running purchase's present period, or in a closed one.
#[derive(Debug, Clone, Copy)]
pub(in crate::domain) enum Target {
    Running(PurchaseIndex),
    Closed(usize),
}

impl Decision<'_> {
    /// Remembers a purchase's present period, which is ending now.
    pub(in crate::domain) fn close_period(&mut self, at: PurchaseIndex) {
        let purchase = self.purchase(at);
        let has_period = purchase.span.is_some() || purchase.terms().is_one_time();
        if !has_period || purchase.period_start() >= self.now {
            return;
        }
        let period = ClosedPeriod {
            purchase_id: purchase.id,
            item: purchase.offer.item,
            rank: purchase.rank(),
            cycle: purchase.span.map(|span| span.cycle),
            start: purchase.period_start(),
            end: self.now,
            terms: purchase.usage_terms(),
            tally: self.account.tally(purchase.id),
            rolls_over: purchase.terms().rollover_unused_units && !purchase.is_in_trial(),
            given_back: None,
            unused_of_unpaid_fee: None,
        };
        if self.account.counters.closed_periods.len() >= MAX_CLOSED_PERIODS {
            let oldest = self.account.counters.closed_periods[0].clone();
            self.forget_closed_periods(|it| *it == oldest);
        }
        self.account.counters.closed_periods.push(period);
    }

    /// The period that the purchase at `at` has just closed, unless it had no length.
    pub(in crate::domain) fn just_closed(
        &mut self,
        at: PurchaseIndex,
    ) -> Option<&mut ClosedPeriod> {
        let purchase = self.purchase(at);
        let (id, start) = (purchase.id, purchase.period_start());
        self.account
            .counters
            .closed_periods
            .iter_mut()
            .find(|it| it.purchase_id == id && it.start == start)
    }

    /// A purchase that picks up a period which the customer had left takes its events again.
    pub(in crate::domain) fn reopen_period(&mut self, purchase: &Purchase) {
        if let Some(span) = purchase.span {
            self.forget_closed_periods(|it| {
                it.item == purchase.offer.item && it.cycle == Some(span.cycle)
            });
        }
    }

    /// Forgets periods, and gives what their ended purchases still owe a last charge.
    pub(in crate::domain) fn forget_closed_periods(
        &mut self,
        which: impl Fn(&ClosedPeriod) -> bool,
    ) {
        let forgotten: Vec<_> =
            self.account.counters.closed_periods.extract_if(.., |it| which(it)).collect();
        for ClosedPeriod { purchase_id, item, .. } in forgotten {
            let account = &self.account;
            if !account.is_running(purchase_id)
                && account.owed(purchase_id) > account.covered(purchase_id)
            {
                self.collect_last(purchase_id, &Purpose::PurchaseUsage(item));
            }
        }
    }

    /// Whether a closed period takes an event of this product with this timestamp.
    pub(crate) fn is_late(&self, listing: &Listing, timestamp: Option<Time>) -> bool {
        let periods = &self.account.counters.closed_periods;
        timestamp.is_some_and(|at| periods.iter().any(|it| it.takes(listing, at, self.now)))
    }

    /// Where a late event would have gone had it come on time. `named` is the running purchase that
    /// it names.
    pub(super) fn route_late(
        &self,
        listing: &Listing,
        timestamp: Time,
        named: Option<PurchaseIndex>,
        units: i64,
    ) -> Option<Target> {
        let had_begun = |at: &PurchaseIndex| self.purchase(*at).period_start() <= timestamp;
        let running: Vec<_> = self.serving(listing, None).into_iter().filter(had_begun).collect();
        if let Some(at) = named.filter(|at| running.contains(at)) {
            return Some(Target::Running(at));
        }
        let periods = &self.account.counters.closed_periods;
        let closed =
            (0..periods.len()).filter(|at| periods[*at].takes(listing, timestamp, self.now));
        let mut targets: Vec<_> =
            closed.map(Target::Closed).chain(running.into_iter().map(Target::Running)).collect();
        targets.sort_by_key(|target| match *target {
            Target::Running(at) => self.purchase(at).rank(),
            Target::Closed(at) => periods[at].rank,
        });
        Room::best(&targets, units, |target| match target {
            Target::Running(at) => self.room(at, units),
            Target::Closed(at) => self.closed_room(at, units),
        })
    }

    fn closed_room(&self, at: usize, units: i64) -> Room {
        let period = &self.account.counters.closed_periods[at];
        let tally = Tally { lifetime: self.lifetime_units(period), ..period.tally };
        Room::new(&period.terms, &tally, self.account.balances.wallet, units)
    }

    /// The running purchase that has taken over the count of all units on a period's plan.
    fn successor(&self, period: &ClosedPeriod) -> Option<SubscriptionId> {
        let same_plan = self.account.running_purchases().find(|it| it.offer.item == period.item);
        period.cycle.and(same_plan).map(|purchase| purchase.id)
    }

    fn lifetime_units(&self, period: &ClosedPeriod) -> i64 {
        let history = period.cycle.and(self.history(period.item.plan_id));
        match self.successor(period) {
            Some(id) => self.account.tally(id).lifetime,
            None => history.map_or(period.tally, |history| history.tally).lifetime,
        }
    }

    pub(super) fn count_late(&mut self, at: usize, units: i64) -> Counted {
        let room = self.closed_room(at, units);
        let period = &mut self.account.counters.closed_periods[at];
        let counted = Counted::new(period.purchase_id, &room, period.terms.wallet_rate, units);
        let (cost, unrolled) = period.reprice(|it| it.tally.add(units, counted.billed));
        let period = period.clone();
        self.add_lifetime_units(&period, counted.billed);
        let cost = cost + self.take_back_rollover(at, unrolled);
        if cost.is_positive() {
            let id = period.purchase_id;
            let why =
                format!("{} units that came late for {}", counted.billed, id.purchase_reference());
            self.post(Some(id), EntryKind::Usage, Balances::owed(cost), Cause::Reason(why));
            self.collect_late_usage(id, period.item);
        }
        Counted { is_late: true, ..counted }
    }

    fn add_lifetime_units(&mut self, period: &ClosedPeriod, units: i64) {
        let lifetime = self.lifetime_units(period).saturating_add(units);
        if let Some(id) = self.successor(period) {
            self.account.set_tally(id, Tally { lifetime, ..self.account.tally(id) });
        } else if period.cycle.is_some() {
            let history = self.history_mut(period.item.plan_id);
            // Coming back to the plan would pick up these counts.
            let counts = if history.left == period.cycle { period.tally } else { history.tally };
            history.tally = Tally { lifetime, ..counts };
        }
    }

    /// Takes units that turn out to have been used from the periods that they rolled over into.
    /// Returns what that adds to the bills of those that are closed.
    fn take_back_rollover(&mut self, at: usize, mut units: i64) -> Amount {
        let periods = &mut self.account.counters.closed_periods[at..];
        let (id, mut total) = (periods[0].purchase_id, Amount::ZERO);
        for later in periods[1..].iter_mut().filter(|it| it.purchase_id == id) {
            let cost;
            (cost, units) = later.reprice(|it| it.terms.lose_carried(units));
            total += cost;
        }
        if let Some(running) = self.running_purchase(Some(id)).filter(|_| units > 0)
            && let Some(span) = &mut self.purchase_mut(running).span
        {
            span.carried = (span.carried - units).max(0);
        }
        total
    }

    /// An ended purchase has no next charge for late usage to join, so it gets its own, one at a time.
    pub(in crate::domain) fn collect_late_usage(&mut self, purchase: SubscriptionId, item: Item) {
        if !self.account.is_running(purchase) && self.account.covered(purchase).is_zero() {
            self.collect_all_due(purchase, &Purpose::PurchaseUsage(item));
        }
    }
}
