//! The one statement that moves balances: it updates accounts and appends their entries and
//! usage events. Its SQL is the function `move_balances`, in the migrations.

use super::columns::{Accounts, Entries, Totals, UsageEvents};
use crate::domain::account::Account;
use crate::domain::decision::Change;
use crate::domain::merchant::Merchant;
use crate::store::{Connection, Result, sole_merchant};

/// What keeps the decisions from being out of date.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Guard {
    /// The accounts were locked, and the merchant read, in this transaction. Their versions are
    /// still checked, since a lock is left behind when Citus moves the shard.
    Locked,
    /// They came from a cache. Unless every account and merchant still has the version that was
    /// decided on, the statement fails whole, with an error that [`is_stale`] knows.
    Versions,
}

pub fn is_stale(error: &sqlx::Error) -> bool {
    error.as_database_error().is_some_and(|it| {
        // From a Citus worker only the message comes through.
        it.kind() == sqlx::error::ErrorKind::NotNullViolation && it.message().contains("account")
    })
}

/// On Citus, the changes must all be one merchant's.
pub async fn write(
    connection: &mut Connection,
    changes: &[(&Merchant, &Change)],
    guard: Guard,
) -> Result<()> {
    let mut changes = changes.to_vec();
    changes.sort_unstable_by_key(|(merchant, change)| (merchant.id, change.after.id()));
    let route = sole_merchant(changes.iter().map(|(merchant, _)| merchant.id));
    let (mut a, mut e, mut totals) = (Accounts::default(), Entries::default(), Totals::default());
    let mut u = UsageEvents::default();
    for (merchant, change) in changes {
        a.push(merchant, change, guard);
        change.effects.usage.iter().for_each(|event| u.push(merchant, event));
        for entry in &change.effects.entries {
            e.push(merchant, entry);
            entry.request().inspect(|request| totals.add(merchant, request));
        }
    }
    let t = totals.columns();
    sqlx::query!(
        "SELECT move_balances($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16,
             $17, $18, $19, $20, $21, $22, $23, $24, $25, $26, $27, $28, $29, $30, $31, $32, $33, $34,
             $35, $36, $37, $38, $39, $40, $41, $42, $43, $44, $45, $46, $47, $48, $49, $50, $51, $52,
             $53, $54, $55, $56, $57)",
        route,
        &a.merchant, &a.merchant_version as _, &a.customer, &a.old_version, &a.version, &a.sequence,
        &a.due_at as _, &a.unannounced as _,
        &a.amounts.cycle, &a.amounts.bundle, &a.amounts.owed, &a.amounts.wallet, &a.counters,
        &e.merchant, &e.customer, &e.sequence, &e.id, &e.created_at, &e.subscription as _, &e.charge as _,
        &e.meter as _, &e.usage as _, &e.kind as _,
        &e.amounts.cycle, &e.amounts.bundle, &e.amounts.owed, &e.amounts.wallet,
        &e.reason as _, &e.request_id as _, &e.metadata as _, &e.bill as _,
        &t.merchant, &t.bucket, &t.meter, &t.requests, &t.tokens, &t.cost, &t.price,
        &u.merchant, &u.customer, &u.sequence, &u.id, &u.created_at, &u.occurred_at,
        &u.units, &u.unbilled, &u.credits, &u.product as _, &u.purchase as _,
        &u.action as _, &u.outcome as _, &u.key as _, &u.notes as _,
        &u.late, &a.format, i32::from(Account::FORMAT),
    )
    .execute(connection)
    .await
    .map(drop)
}
