//! Why a customer's balance is what it is: the ledger with its causes, and credit over time.

use std::collections::HashMap;

use chrono::Duration;

use crate::domain::calendar::Time;
use crate::domain::charge::Charge;
use crate::domain::ids::{ChargeId, UsageId};
use crate::domain::ledger::{Cause, Entry};
use crate::domain::money::Amount;
use crate::domain::paging::{Page, Window};
use crate::domain::product::usage::UsageEvent;
use crate::service::{Result, Snapshot, Tenant};
use crate::store::dashboard::activity;
use crate::store::{charges, entries};

/// So many of the latest entries are charted one by one. Earlier ones are sampled.
const CHARTED: usize = 300;
const SAMPLES: i64 = 60;
/// A wallet has no cycle.
const WALLET_RANGE: Duration = Duration::days(30);

/// A page of the ledger, and the records that its entries name as their causes.
pub struct Statement {
    pub entries: Page<Entry>,
    pub charges: HashMap<ChargeId, Charge>,
    pub usage: HashMap<UsageId, UsageEvent>,
}

/// Leaves out entries that are newer than `snapshot`, so the first page ends at its balances.
pub async fn statement(
    tenant: &Tenant,
    snapshot: &Snapshot,
    window: Window<i64>,
) -> Result<Statement> {
    let customer = snapshot.account.id();
    let window = Window { before: window.before.or(Some(snapshot.account.sequence + 1)), ..window };
    let connection = &mut *tenant.connection().await?;
    let entries = entries::list(connection, tenant.id, customer, window).await?;
    let (mut charged, mut debits) = (Vec::new(), Vec::new());
    for entry in &entries.items {
        match entry.cause {
            Cause::Charge(id) => charged.push(id),
            Cause::Usage(_) => debits.push(entry.sequence),
            Cause::Request(_) | Cause::Reason(_) => {}
        }
    }
    let charges = charges::find_all(connection, tenant.id, &charged).await?;
    let usage = activity::usage_before(connection, tenant.id, customer, &debits).await?;
    Ok(Statement {
        entries,
        charges: charges.into_iter().map(|charge| (charge.id, charge)).collect(),
        usage: usage.into_iter().map(|event| (event.id, event)).collect(),
    })
}

/// A balance over time.
pub struct Course {
    /// The wallet, for a customer with no credit plan; otherwise cycle and bundle credit.
    pub is_wallet: bool,
    pub until: Time,
    /// Each balance and when it was reached, oldest first. The last is the present one.
    pub points: Vec<(Time, Amount)>,
}

/// Credit over the running cycle, found by undoing entries from the present balance.
pub async fn course(tenant: &Tenant, snapshot: &Snapshot) -> Result<Course> {
    let Snapshot { account, now, .. } = snapshot;
    let is_wallet = account.subscription.is_none();
    let (from, until, mut balance) = match account.subscription {
        Some(running) => (running.cycle.start(), running.cycle.end(), account.balances.credit()),
        None => (*now - WALLET_RANGE, *now, account.balances.wallet),
    };
    let connection = &mut *tenant.connection().await?;
    let latest =
        activity::movements(connection, tenant.id, account.id(), account.sequence, CHARTED as i64)
            .await?;
    let mut points = vec![(*now, balance)];
    for entry in latest.iter().take_while(|entry| entry.created_at > from) {
        points.push((entry.created_at, balance));
        balance -= Amount::from(if is_wallet { entry.wallet } else { entry.credit });
    }
    match latest.last().filter(|oldest| latest.len() == CHARTED && oldest.created_at > from) {
        None => points.push((from, balance)),
        // Only a request records the credit that it left, so a busy wallet's chart starts late.
        Some(_) if is_wallet => {}
        Some(oldest) => {
            let earlier = activity::samples(
                connection,
                tenant.id,
                account.id(),
                from,
                oldest.sequence,
                SAMPLES,
            )
            .await?;
            points.extend(earlier.iter().map(|it| (it.created_at, it.credits.total())));
            points.push((from, points.last().map_or(balance, |earliest| earliest.1)));
        }
    }
    points.reverse();
    Ok(Course { is_wallet, until, points })
}
