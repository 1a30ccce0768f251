//! Every period is charged: none is skipped, and time does the same however late the worker is.

use std::sync::Arc;

use basalt::domain::account::Account;
use basalt::domain::calendar::Time;
use basalt::domain::catalog::Catalog;
use basalt::domain::charge::{Charge, ChargeKind, LineKind};
use basalt::domain::credit::plan::Rollover;
use basalt::domain::decision::Decision;
use basalt::domain::ids::{Ids, SubscriptionId};
use basalt::domain::money::Amount;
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
    let is_unpaid = before.charges.iter().filter(renews).any(Charge::is_overdue);
    let grant = if is_unpaid { Amount::ZERO } else { plan.included_credit };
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

/// Each purchase has been asked for the fee of every whole period since its first, and no more.
pub fn check_fees(account: &Account, rows: &Rows) {
    let renews = |charge: &Charge, id: SubscriptionId| {
        charge.kind == ChargeKind::Renewal && charge.subscription_id == Some(id)
    };
    for purchase in &account.purchases {
        let Some(span) = purchase.span else { continue };
        let renewals = rows.charges.values().filter(|charge| renews(charge, purchase.id));
        let asked = renewals.map(fee_in).sum::<Amount>() + purchase.deferred_fee;
        let fees = |count: u32| Amount::from_picos(purchase.offer.fee.picos() * i128::from(count));
        let is_short = span.until < span.cycle.end();
        let least = fees(span.cycle.index.saturating_sub(is_short.into()));
        // The first period is a renewal after a trial, and a checkout may leave a few cents over.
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
