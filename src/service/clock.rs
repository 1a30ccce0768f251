//! Time passing: due boundaries and retries, and the test clock that brings them about.

use std::time::{Duration, Instant};

use super::isolation::caught;
use super::{App, Error, Result, Tenant, customers, payments, real_time, webhooks};
use crate::domain::calendar::Time;
use crate::domain::ids::CustomerId;
use crate::domain::refusal::Refusal;
use crate::payments::Outage;
pub use crate::store::due::DueWork;
use crate::store::{accounts, due};

/// Accounts in one transaction: enough to share a commit, few enough not to keep a debit waiting.
const GROUP: i64 = 200;
/// How long a jump waits for work that another server, or a provider, has in hand.
const TIMEOUT: Duration = Duration::from_secs(45);
const POLL: Duration = Duration::from_millis(5);

pub async fn merchants_with_due_work(app: &App) -> Result<Vec<DueWork>> {
    Ok(due::merchants(&mut *app.pool.acquire().await?, real_time()).await?)
}

/// Applies time to one group of the accounts that are due. Returns how many there were.
pub async fn work_due(tenant: &Tenant) -> Result<usize> {
    let mut transaction = tenant.begin().await?;
    let now = tenant.config_in(&mut transaction).await?.now();
    let except = tenant.app.passed_over.of(tenant.id);
    let due = accounts::lock_due_except(&mut transaction, tenant.id, now, GROUP, &except).await?;
    if due.is_empty() {
        transaction.rollback().await?;
        return Ok(0);
    }
    let together = async { tenant.work_on(transaction, &due).await?.catch_up_and_commit().await };
    match caught(together).await {
        Err(error) if error.is_fault() => {
            let customers = due.iter().map(|it| it.customer_id).collect();
            let in_parts =
                tenant.isolating(customers, |part| async move { tenant.catch_up(&part).await });
            tenant.app.passed_over.add(tenant.id, in_parts.await?.failed);
        }
        result => drop(result?),
    }
    Ok(due.len())
}

pub async fn cross_due_boundaries(tenant: &Tenant) -> Result<()> {
    while work_due(&tenant.unkeyed()).await? > 0 {}
    Ok(())
}

/// Applies time before a list is read: to its customer, or else to one group, which is everyone
/// unless the worker is far behind.
pub async fn touch(tenant: &Tenant, customer: Option<CustomerId>) -> Result<()> {
    match customer {
        Some(id) => customers::snapshots(tenant, &[id]).await.map(drop),
        None => work_due(tenant).await.map(drop),
    }
}

/// The sandbox's time, and whether its clock has been set and stands still.
pub async fn read(tenant: &Tenant) -> Result<(Time, bool)> {
    let config = tenant.config().await?;
    config.merchant.require_sandbox("The test clock")?;
    Ok((config.now(), config.merchant.clock.is_some()))
}

/// Moves the test clock to `target`, stopping at each moment that has work until that is done.
pub async fn set(tenant: &Tenant, target: Time) -> Result<()> {
    let tenant = &tenant.unkeyed();
    let mut now = stop(tenant, target).await?;
    let mut last_progress = Instant::now();
    // One that has been repaired since it failed is part of this jump.
    tenant.app.passed_over.forget(tenant.id);
    loop {
        let except = tenant.app.passed_over.of(tenant.id);
        let next = due::next_except(&mut *tenant.connection().await?, tenant.id, &except).await?;
        let is_due = |at: Option<Time>| at.is_some_and(|at| at <= now);
        let done = if is_due(next.account) {
            work_due(tenant).await?
        } else if is_due(next.payment) {
            payments::work_due(tenant).await?
        } else if now < target {
            now = advance(tenant, next.earliest().map_or(target, |next| next.min(target))).await?;
            last_progress = Instant::now();
            continue;
        } else {
            while webhooks::emit_expired(tenant).await? > 0 {}
            return Ok(());
        };
        if done > 0 {
            last_progress = Instant::now();
        } else if last_progress.elapsed() > TIMEOUT {
            return Err(Error::Provider(Outage("a payment's outcome is still unknown".into())));
        } else {
            tokio::time::sleep(POLL).await;
        }
    }
}

/// Stops the clock where it is, or at `target` if that is earlier and going back is still allowed.
async fn stop(tenant: &Tenant, target: Time) -> Result<Time> {
    let mut edit = tenant.edit().await?;
    edit.merchant.require_sandbox("The test clock")?;
    if target < edit.now && due::has_history(&mut edit.transaction, tenant.id).await? {
        let message = format!(
            "The clock is at {:?}, and cannot go back once there is a subscription",
            edit.now
        );
        return Err(Refusal::conflict("clock_cannot_go_back", message).at("now").into());
    }
    let now = edit.now.min(target);
    if edit.merchant.clock.replace(now) != Some(now) {
        edit.commit().await?;
    }
    Ok(now)
}

/// Never backwards, though another jump may have got further.
async fn advance(tenant: &Tenant, to: Time) -> Result<Time> {
    let mut edit = tenant.edit().await?;
    let now = edit.now.max(to);
    edit.merchant.clock = Some(now);
    edit.commit().await?;
    Ok(now)
}
