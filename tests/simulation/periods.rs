//! Every period is charged: none is skipped, and time does the same however late the worker is.

use std::collections::BTreeMap;
use std::sync::Arc;

use basalt::domain::account::Account;
use basalt::domain::calendar::{Cycle, Time};
use basalt::domain::catalog::Catalog;
use basalt::domain::charge::{Charge, ChargeKind, LineKind};
use basalt::domain::credit::plan::Rollover;
use basalt::domain::decision::Decision;
use basalt::domain::ids::Ids;
use basalt::domain::money::Amount;
use basalt::domain::payment::{Outcome, Payment, PaymentKind};
use basalt::domain::product::purchase::Purchase;
use uuid::Uuid;

use crate::books::held;
use crate::rows::Rows;

/// Compares an account before and after time alone has moved it to a new cycle.
pub fn check_boundary(before: &Account, after: &Account, catalog: &Catalog) {
    let Some((old, new)) = before.subscription.zip(after.subscription) else { return };
    if old.cycle == new.cycle {
        return;
    }
    let (ending, plan) = (catalog.plan(old.plan_id), catalog.plan(new.plan_id));
    if ending.bundle_rollover_type == Rollover::None {
        assert!(after.balances.bundle <= held(after), "bundle credit expires");
    }
    let renews =
        |it: &&Charge| it.kind == ChargeKind::Renewal && it.subscription_id == Some(new.id);
    let is_earlier = |it: &&Charge| it.period_start < Some(new.cycle.start());
    let mut earlier = before.charges.iter().chain(&after.charges).filter(renews).filter(is_earlier);
    let is_unpaid = earlier.any(Charge::is_overdue);
    // A disputed card declines the renewal at once, which withholds its grant.
    let is_withheld = after.charges.iter().filter(renews).any(Charge::is_overdue);
    let grant = if is_unpaid || is_withheld { Amount::ZERO } else { plan.included_credit };
    if plan.rollover_type == Rollover::None && new.cycle.start() > old.cycle.end()
        || ending.rollover_type == Rollover::None && new.cycle.start() == old.cycle.end()
    {
        let is_granted_once = (grant..=grant + held(after)).contains(&after.balances.cycle);
        assert!(is_granted_once, "cycle credit expires, and is granted once");
    }
    let mut renewals = after.charges.iter().filter(renews);
    let renewal = renewals.find(|it| it.period_start == Some(new.cycle.start()));
    let fee = renewal.map_or(Amount::ZERO, fee_in);
    assert_eq!(fee, if is_unpaid { Amount::ZERO } else { plan.period_amount });
}

fn fee_in(charge: &Charge) -> Amount {
    charge.lines.iter().filter(|line| line.kind == LineKind::Fee).map(|line| line.amount).sum()
}

/// Each of these purchases, running or ended, has been asked for the fee of every whole period since
/// its first, and no more.
pub fn check_fees(purchases: &[Arc<Purchase>], rows: &Rows) {
    for purchase in purchases {
        let Some(span) = purchase.span else { continue };
        let is_own = |it: &&Charge| {
            it.kind == ChargeKind::Renewal && it.subscription_id == Some(purchase.id)
        };
        let renewals = rows.charges.values().filter(is_own);
        let asked = renewals.clone().map(fee_in).sum::<Amount>() + purchase.deferred_fee;
        let fees = |count: u32| Amount::from_picos(purchase.offer.fee.picos() * i128::from(count));
        let is_short = span.until < span.cycle.end();
        let mut least = fees(span.cycle.index.saturating_sub(is_short.into()));
        // An ending drops the fees of the periods that began while an earlier one was unpaid.
        let unpaid = renewals.filter(|it| it.paid.is_none() && it.first_declined_at.is_some());
        for fee in unpaid.filter(|_| !purchase.is_running()) {
            let starts = (1..=span.cycle.index).map(|index| Cycle { index, ..span.cycle }.start());
            let later = starts.filter(|start| *start > fee.created_at).count() as u32;
            // So is the rest of its own period, if that was cut short and grew back.
            least = least.less(fees(later) + purchase.offer.fee.less(fee_in(fee)));
        }
        // What was too small to charge has moved on to the next purchase, or to what is owed.
        if !purchase.is_running() {
            least = least
                .less(purchase.offer.currency.card_minimum() - purchase.offer.currency.amount(1));
        }
        // The first period is a renewal after a trial, and a change may leave a few cents over.
        let most = fees(span.cycle.index + 1) + purchase.offer.currency.card_minimum();
        assert!((least..=most).contains(&asked), "{asked} was asked of {purchase:?}");
    }
}

/// One jump to `until` gives what a worker gives that is there at every moment.
pub fn check_late_worker(account: &Arc<Account>, catalog: &Catalog, until: Time) {
    let outline = |prompt: bool| {
        let (mut account, mut entries) = (account.clone(), Vec::new());
        for step in 1u128.. {
            let now = account.due_at().filter(|due| prompt && *due < until).unwrap_or(until);
            let ids = Ids::from_seed(Uuid::from_u128(1 << 120 | step << 32));
            let change = Decision::begin(account, catalog, now, ids).finish();
            let made = change.effects.entries.iter();
            entries.extend(made.map(|it| (it.created_at, it.sequence, it.kind, it.change)));
            account = change.after;
            if now == until {
                break;
            }
        }
        let charge = |it: &Charge| (it.created_at, it.amount, it.attempts, it.next_attempt_at);
        let charges: Vec<_> = account.open_charges().map(charge).collect();
        (entries, charges, account.sequence, account.due_at())
    };
    assert_eq!(outline(false), outline(true), "a late worker changes nothing");
}

/// The same with a provider that pays: whether each payment is settled at once or only at `until`, the
/// customer has been billed as much. A retry that is settled late does cost the periods in between,
/// so this is for a customer with nothing open.
pub fn check_late_payments(account: &Arc<Account>, catalog: &Catalog, until: Time) {
    if account.open_charges().next().is_some() {
        return;
    }
    let billed = |prompt: bool| {
        let (mut account, mut billed) = (account.clone(), BTreeMap::<_, Amount>::new());
        let (mut now, mut outbox) = (None, Vec::<Payment>::new());
        for step in 1u128.. {
            if outbox.is_empty() {
                if now == Some(until) {
                    break;
                }
                now = account.due_at().filter(|due| prompt && *due < until).or(Some(until));
            }
            let ids = Ids::from_seed(Uuid::from_u128(1 << 120 | step << 32));
            let mut decision = Decision::begin(account, catalog, now.unwrap(), ids);
            for attempt in outbox.drain(..).filter(|it| it.kind == PaymentKind::Attempt) {
                decision.settle_attempt(&attempt, &Outcome::Succeeded);
                *billed.entry(attempt.currency.code()).or_default() += attempt.amount;
            }
            let change = decision.finish();
            (account, outbox) = (change.after, change.effects.payments);
        }
        let periods: Vec<_> =
            account.purchases.iter().map(|it| (it.offer.item, it.span, it.deferred_fee)).collect();
        *billed.entry("USD").or_default() += account.balances.owed;
        (
            billed,
            account.balances.credit(),
            account.subscription.map(|it| (it.plan_id, it.cycle)),
            periods,
        )
    };
    assert_eq!(billed(false), billed(true), "late payments change nothing");
}
