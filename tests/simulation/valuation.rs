//! What a customer's service was worth, worked out apart from the rules that bill it.
//!
//! It sees only what happened: which plan ran from when to when, and what was used. Each stretch on a
//! plan is worth the greater of its time and its used caps, plus its billable usage. A stretch whose
//! fee was given up counts by its use alone, and a trial counts 0.

use std::collections::BTreeMap;
use std::sync::Arc;

use basalt::domain::account::Account;
use basalt::domain::calendar::Time;
use basalt::domain::charge::{Charge, ChargeKind};
use basalt::domain::checkout::Order;
use basalt::domain::currency::Currency;
use basalt::domain::decision::Change;
use basalt::domain::ids::{ProductPlanId, SubscriptionId};
use basalt::domain::ledger::{Cause, Entry, EntryKind};
use basalt::domain::money::Amount;
use basalt::domain::payment::PaymentStatus;
use basalt::domain::product::order::ProductOrder;
use basalt::domain::product::purchase::{Purchase, Span};
use basalt::domain::product::terms::{PlanType, Terms};
use chrono::Duration;

use crate::rows::Rows;

/// One period of one purchase, or as much of it as was had.
#[derive(Debug)]
struct Stretch {
    purchase: SubscriptionId,
    span: Span,
    /// For a change of plan, when that was priced.
    end: Option<Time>,
    units: i64,
    events: i64,
}

#[derive(Default)]
pub struct Valuation {
    stretches: Vec<Stretch>,
    purchases: BTreeMap<SubscriptionId, Arc<Purchase>>,
    /// What each currency may fall short by: a card minimum for each real ending, and half of its
    /// smallest unit for each share that was rounded.
    allowed: BTreeMap<&'static str, Amount>,
    /// When the customer asked to leave each purchase.
    notices: BTreeMap<SubscriptionId, Time>,
    first_had: BTreeMap<ProductPlanId, Time>,
}

impl Valuation {
    /// Takes in a decision that crosses one boundary at most. `rows` has been given it already.
    pub fn watch(&mut self, change: &Change, rows: &Rows, now: Time) {
        for purchase in &change.records.purchases {
            self.follow(purchase, now);
            if !purchase.is_running() {
                let next = change.records.purchases.iter().find(|it| {
                    it.id > purchase.id
                        && it.started_at == now
                        && it.product_id() == purchase.product_id()
                });
                self.end(purchase, next.map(Arc::as_ref), priced_at(change, rows).unwrap_or(now));
            }
        }
        for event in &change.effects.usage {
            if let Some(stretch) = event.purchase_id.and_then(|id| self.running(id)) {
                stretch.units += event.units - event.unbilled_units;
                stretch.events += 1;
            }
        }
        change.after.purchases.iter().for_each(|purchase| self.check_free_access(purchase, now));
    }

    fn running(&mut self, id: SubscriptionId) -> Option<&mut Stretch> {
        self.stretches.iter_mut().rfind(|it| it.purchase == id && it.end.is_none())
    }

    fn follow(&mut self, purchase: &Arc<Purchase>, now: Time) {
        let (id, offer) = (purchase.id, &purchase.offer);
        assert!(offer.fee.is_positive() || offer.terms.fee() == 0, "free in {}", offer.currency);
        self.purchases.insert(id, purchase.clone());
        if purchase.pending_change.is_some() || purchase.cancellation.is_some() {
            self.notices.entry(id).or_insert(now);
        } else if purchase.is_running() {
            self.notices.remove(&id);
        }
        match (self.running(id), purchase.span) {
            (Some(running), Some(span)) if running.span.cycle == span.cycle => running.span = span,
            (running, span) => {
                running.into_iter().for_each(|it| it.end = Some(now));
                let begin = |span| Stretch { purchase: id, span, end: None, units: 0, events: 0 };
                self.stretches.extend(span.map(begin));
            }
        }
    }

    fn end(&mut self, purchase: &Purchase, next: Option<&Purchase>, priced_at: Time) {
        let currency = purchase.offer.currency;
        let Some(stretch) = self.running(purchase.id) else { return };
        stretch.end = Some(priced_at.max(stretch.span.cycle.start()));
        let used = Self::time_value(purchase, stretch);
        let used = used.max(Self::use_value(purchase, stretch));
        let mut allow = |currency: Currency, amount| {
            *self.allowed.entry(currency.code()).or_default() += amount
        };
        // A remainder cannot be carried over from one currency to another.
        if next.is_none_or(|next| next.offer.currency != currency) {
            allow(currency, currency.card_minimum());
        }
        if next.is_none() && currency != Currency::USD {
            allow(Currency::USD, Amount::CARD_MINIMUM);
        }
        if used >= currency.card_minimum() - currency.amount(1) {
            allow(currency, times(currency.amount(1), 1, 2));
        }
        if next.is_some_and(|next| next.offer.fee.is_zero()) {
            self.check_notice(purchase);
        }
    }

    /// Moving to a plan with no fee is no way round the notice period.
    fn check_notice(&self, left: &Purchase) {
        let terms = left.terms();
        let is_billed = left.offer.fee.is_positive() && left.span.is_some_and(|it| !it.is_trial);
        let may_run_out = !terms.auto_renew || terms.access_expiry_days.is_some();
        if is_billed && !may_run_out && terms.cancellation_notice_days > 1 {
            let ended_at = left.ended_at.unwrap();
            let notice = ended_at - self.notices.get(&left.id).copied().unwrap_or(ended_at);
            assert!(
                notice >= Duration::days(terms.cancellation_notice_days.into()),
                "left without notice"
            );
        }
    }

    fn check_free_access(&mut self, purchase: &Purchase, now: Time) {
        let first =
            *self.first_had.entry(purchase.offer.item.plan_id).or_insert(purchase.started_at);
        if let Some(days) =
            purchase.terms().access_expiry_days.filter(|_| !purchase.terms().requires_payment())
        {
            assert!(now <= first + Duration::days(days.into()), "free access has not expired");
        }
    }

    /// The fee for as much of the period as was sold. Too little for a card is not asked for.
    fn fee(purchase: &Purchase, stretch: &Stretch) -> Amount {
        let fee = share_of_cycle(purchase.offer.fee, &stretch.span, stretch.span.until);
        if fee < purchase.offer.currency.card_minimum() { Amount::ZERO } else { fee }
    }

    /// A stretch that is still running can be had to its end.
    fn time_value(purchase: &Purchase, stretch: &Stretch) -> Amount {
        let end = stretch.end.unwrap_or(stretch.span.until);
        share_of_cycle(purchase.offer.fee, &stretch.span, end).min(Self::fee(purchase, stretch))
    }

    /// Units that rolled over were paid for with an earlier period.
    fn use_value(purchase: &Purchase, stretch: &Stretch) -> Amount {
        let (terms, limits) =
            (purchase.terms(), purchase.terms().limits.clone().unwrap_or_default());
        let fresh_units = (stretch.units - stretch.span.carried).max(0);
        let caps = [
            (fresh_units, included(terms)),
            (fresh_units, if terms.plan_type == PlanType::Hybrid { 0 } else { terms.limit }),
            (stretch.units, limits.max_usage.unwrap_or(0)),
            (stretch.events, limits.max_transactions.unwrap_or(0)),
        ];
        let shares = caps.into_iter().filter(|(_, cap)| *cap > 0);
        let values = shares.map(|(used, cap)| times(purchase.offer.fee, used.min(cap), cap));
        values.max().unwrap_or_default().min(Self::fee(purchase, stretch))
    }

    /// Leaving a period that has no fee, and coming back to it, goes on with its counts.
    fn billable_usage(&self) -> Amount {
        let mut periods = BTreeMap::new();
        for stretch in self.stretches.iter().filter(|it| it.end.is_some() && !it.span.is_trial) {
            let purchase = &self.purchases[&stretch.purchase];
            let owner = purchase.offer.fee.is_positive().then_some(purchase.id);
            let key = (purchase.offer.item.plan_id, stretch.span.cycle.start(), owner);
            let (_, span, units) =
                periods.entry(key).or_insert((purchase.terms(), stretch.span, 0));
            span.until = span.until.max(stretch.span.until);
            *units += stretch.units;
        }
        let cost = |(terms, span, units): (&Terms, Span, i64)| {
            let is_billed_afterwards = terms.plan_type == PlanType::Hybrid || terms.is_post_paid();
            let whole = Amount::whole(included(terms));
            let included = (share_of_cycle(whole, &span, span.until).picos() as u128)
                .div_ceil(1_000_000_000_000);
            let beyond = (units - included as i64 - span.carried).max(0);
            times(
                Amount::whole(terms.credits_per_unit),
                beyond * i64::from(is_billed_afterwards),
                10_000,
            )
        };
        periods.into_values().map(cost).sum()
    }

    fn describe(&self, rows: &Rows) -> String {
        let stretches = self.stretches.iter().map(|it| {
            let purchase = &self.purchases[&it.purchase];
            let values = [Self::time_value(purchase, it), Self::use_value(purchase, it)]
                .map(|it| it.to_string());
            let (start, fee, currency) =
                (it.span.cycle.start(), purchase.offer.fee, purchase.offer.currency);
            format!(
                "{} at {fee} {currency}, {start} to {:?}: by time and by use {values:?}",
                it.purchase, it.end
            )
        });
        let charges = rows.charges.values().map(|it| {
            let Charge { subscription_id, kind, amount, status, refunded, created_at, .. } = it;
            let owner = subscription_id.map(|id| id.to_string()).unwrap_or_default();
            format!("{owner} {kind} of {amount} at {created_at}: {status}, {refunded} refunded")
        });
        stretches.chain(charges).collect::<Vec<_>>().join("\n")
    }

    /// Kept plus owed must reach the value of the service, in each currency.
    pub fn check(&self, account: &Account, rows: &Rows) {
        // What is owed for a fee that was being retried at the ending is known once that is answered.
        let has_ended = |id| self.purchases.get(&id).is_some_and(|it| !it.is_running());
        if account
            .overdue_charges()
            .any(|it| it.kind == ChargeKind::Renewal && it.subscription_id.is_some_and(has_ended))
        {
            return;
        }
        let mut short = BTreeMap::from([("USD", self.billable_usage())]);
        let mut add =
            |currency: Currency, amount| *short.entry(currency.code()).or_default() += amount;
        for stretch in self.stretches.iter().filter(|it| !it.span.is_trial) {
            let purchase = &self.purchases[&stretch.purchase];
            let mut value = Self::use_value(purchase, stretch);
            if !was_given_up(purchase, stretch, rows) {
                value = value.max(Self::time_value(purchase, stretch));
            }
            add(purchase.offer.currency, value);
            // A period that is cut short has its fee, and its share of each cap, rounded.
            if stretch.span.until < stretch.span.cycle.end() {
                add(purchase.offer.currency, -purchase.offer.currency.amount(1));
            }
        }
        let is_for_a_period = |it: &&Charge| {
            it.subscription_id
                .and_then(|id| self.purchases.get(&id))
                .is_some_and(|own| !own.terms().is_one_time() || it.checkout_id.is_none())
        };
        for charge in rows.charges.values().filter(is_for_a_period) {
            match charge.status {
                PaymentStatus::Succeeded => add(charge.currency, charge.refunded - charge.amount),
                PaymentStatus::Pending => add(charge.currency, charge.covers - charge.amount),
                PaymentStatus::Failed => {}
            }
        }
        for purchase in self.purchases.values() {
            add(Currency::USD, -account.owed(purchase.id));
            add(purchase.offer.currency, -purchase.deferred_fee);
        }
        for (currency, short) in short {
            let allowed = self.allowed.get(currency).copied().unwrap_or_default();
            assert!(
                short <= allowed,
                "{short} {currency} of service was given away, and {allowed} may be\n{}",
                self.describe(rows)
            );
        }
    }
}

/// On credit plans, every price was met by credit that was free or paid for, by the card, or is owed.
pub fn check_credit(entries: &[Entry], account: &Account, rows: &Rows) {
    let is_kept = |cause: &Cause| match cause {
        Cause::Charge(id) => {
            let charge = &rows.charges[id];
            charge.status != PaymentStatus::Failed && charge.refunded.is_zero()
        }
        _ => true,
    };
    let mut short = BTreeMap::new();
    for (id, entry) in entries.iter().filter_map(|it| Some((it.subscription_id?, it))) {
        if let Some(request) = entry.request() {
            *short.entry(id).or_default() += request.bill.price - request.bill.drawn.unbilled;
        } else if matches!(entry.kind, EntryKind::Grant | EntryKind::Bundle)
            && is_kept(&entry.cause)
        {
            *short.entry(id).or_insert(Amount::ZERO) -= entry.change.credit();
        }
    }
    for (id, short) in short {
        let paid =
            rows.charges.values().filter(|it| it.subscription_id == Some(id) && it.paid.is_some());
        let kept =
            |it: &Charge| if it.refunded.is_zero() { it.covers } else { it.amount - it.refunded };
        let short = short - paid.map(kept).sum() - account.owed(id);
        assert!(short <= Amount::CARD_MINIMUM, "{short} of credit was given away");
    }
}

/// When the order that a decision completes was priced.
fn priced_at(change: &Change, rows: &Rows) -> Option<Time> {
    let checkout = &rows.checkouts[&change.effects.checkouts.iter().find(|it| it.completed)?.id];
    if matches!(checkout.order, Order::Product(ProductOrder::Deal(_))) {
        return Some(checkout.created_at);
    }
    change
        .records
        .charges
        .iter()
        .find(|it| it.checkout_id == Some(checkout.id))
        .map(|it| it.created_at)
}

/// Whether the purchase ended before the fee for this stretch was paid.
fn was_given_up(purchase: &Purchase, stretch: &Stretch, rows: &Rows) -> bool {
    let Some(ended_at) = purchase.ended_at else { return false };
    let is_dropped = |it: &&Charge| {
        it.first_declined_at.is_some() && it.paid_at.is_none_or(|paid| paid >= ended_at)
    };
    let fees = rows
        .charges
        .values()
        .filter(|it| it.kind == ChargeKind::Renewal && it.subscription_id == Some(purchase.id));
    let mut since = fees.clone().filter(|it| it.created_at >= stretch.span.cycle.start());
    let was_bought = stretch.span.cycle.start() == purchase.started_at
        && since.clone().all(|it| it.created_at > purchase.started_at);
    if since.clone().filter(|it| it.created_at < stretch.span.until).any(|it| is_dropped(&it)) {
        return true;
    }
    !was_bought
        && since
            .next()
            .map_or_else(|| fees.clone().any(|it| is_dropped(&it)), |first| is_dropped(&first))
}

/// The units that a period's fee includes, if they have an end.
fn included(terms: &Terms) -> i64 {
    match terms.plan_type {
        PlanType::Hybrid => terms.limit + terms.free_units,
        PlanType::UsageBased if terms.is_post_paid() && terms.credits_per_unit > 0 => {
            terms.free_units
        }
        _ => terms.limit,
    }
}

fn share_of_cycle(amount: Amount, span: &Span, until: Time) -> Amount {
    let start = span.cycle.start();
    times(amount, (until - start).num_seconds(), (span.cycle.end() - start).num_seconds())
}

fn times(amount: Amount, part: i64, whole: i64) -> Amount {
    Amount::from_picos(amount.picos() * i128::from(part) / i128::from(whole))
}
