//! Customers: their details, their balances and their ledger.

use std::collections::HashMap;
use std::sync::Arc;

use uuid::Uuid;

use super::isolation::full_page;
use super::lanes::Command;
use super::{Error, Result, Snapshot, Tenant, retrying};
use crate::domain::credit::adjustment::AdjustedBalance;
use crate::domain::credit::subscription::SubscriptionDetails;
use crate::domain::customer::{Customer, CustomerEdit};
use crate::domain::decision::Decision;
use crate::domain::ids::CustomerId;
use crate::domain::ledger::Entry;
use crate::domain::money::Amount;
use crate::domain::paging::{Page, Window};
use crate::domain::refusal::Refusal;
pub(crate) use crate::store::customers::CustomerCriteria;
pub(crate) use crate::store::entries::EntryCriteria;
use crate::store::{accounts, customers, entries};

pub const REFERENCE_ID_TAKEN: &str = "reference_id_taken";

/// The customer that one of their three ids names. A `con_` id is taken at its word, so whatever
/// loads the account has to check that it [`Customer::answers_to`] the key.
pub async fn resolve(tenant: &Tenant, key: &str) -> Result<CustomerId> {
    if let Some(id) = CustomerId::parse(key) {
        return Ok(id);
    }
    let mut found =
        customers::by_alias(&mut *tenant.connection().await?, tenant.id, &[key]).await?;
    Ok(found.remove(key).ok_or_else(Customer::not_found)?)
}

/// For a filter on history, which goes on finding a customer after their deletion.
pub async fn resolve_filter(tenant: &Tenant, key: Option<&str>) -> Result<Option<CustomerId>> {
    let Some(key) = key else { return Ok(None) };
    let found = customers::ever_named(&mut *tenant.connection().await?, tenant.id, key).await?;
    Ok(Some(found.ok_or_else(|| Customer::not_found().at("customer_id"))?))
}

/// Runs one command on the customer that `key` names.
pub async fn decide<T: Send>(
    tenant: &Tenant,
    key: &str,
    command: impl Fn(&mut Decision<'_>) -> std::result::Result<T, Refusal> + Sync,
) -> Result<(T, Snapshot)> {
    let id = resolve(tenant, key).await?;
    tenant.decide(id, |decision| decision.require_named(key).and_then(|()| command(decision))).await
}

/// Accounts as they stand now, without locking those that have nothing due. One that is at fault
/// is left out.
pub async fn snapshots(
    tenant: &Tenant,
    ids: &[CustomerId],
) -> Result<HashMap<CustomerId, Snapshot>> {
    let found = tenant.isolating(ids.to_vec(), |part| async move { load(tenant, &part).await });
    let snapshots = found.await?.done.into_iter().flatten();
    Ok(snapshots.map(|snapshot| (snapshot.account.id(), snapshot)).collect())
}

async fn load(tenant: &Tenant, ids: &[CustomerId]) -> Result<Vec<Snapshot>> {
    let loaded = accounts::load(&mut *tenant.connection().await?, tenant.id, ids).await?;
    let config = tenant.config().await?;
    if !loaded.iter().all(|account| config.catalog.serves(account)) {
        return Err(Error::Internal("it names a plan or a product that does not exist".into()));
    }
    let now = config.now();
    let (due, current): (Vec<_>, Vec<_>) =
        loaded.into_iter().partition(|account| account.due_at().is_some_and(|due| due <= now));
    let snapshot = |account| Snapshot { account: Arc::new(account), setup: config.clone(), now };
    let mut snapshots: Vec<Snapshot> = current.into_iter().map(snapshot).collect();
    if !due.is_empty() {
        snapshots.extend(tenant.catch_up(&Vec::from_iter(due.iter().map(|it| it.id()))).await?);
    }
    Ok(snapshots)
}

/// One account as it stands now, whatever the customer's status.
pub async fn snapshot(tenant: &Tenant, id: CustomerId) -> Result<Snapshot> {
    Ok(tenant.alone(id, load(tenant, &[id])).await?.pop().ok_or_else(Customer::not_found)?)
}

pub async fn get(tenant: &Tenant, key: &str) -> Result<Snapshot> {
    let snapshot = snapshot(tenant, resolve(tenant, key).await?).await?;
    if snapshot.account.customer.answers_to(key) {
        Ok(snapshot)
    } else {
        Err(Customer::not_found().into())
    }
}

struct ReadBalance(String);

impl Command for ReadBalance {
    type Answer = Option<SubscriptionDetails>;
    const MOSTLY_READS: bool = true;

    fn customer(&self) -> &str {
        &self.0
    }

    fn run(&self, decision: &mut Decision<'_>) -> std::result::Result<Self::Answer, Refusal> {
        Ok(decision.subscription_details())
    }
}

/// The running subscription with its balances. Merchants ask on every call, so it is read in groups.
pub async fn subscription_details(
    tenant: &Tenant,
    key: String,
) -> Result<Option<SubscriptionDetails>> {
    tenant.submit(ReadBalance(key)).await
}

pub async fn list(tenant: &Tenant, window: Window<Uuid>) -> Result<Page<Snapshot>> {
    list_matching(tenant, CustomerCriteria::default(), window).await
}

pub(crate) async fn list_matching(
    tenant: &Tenant,
    criteria: CustomerCriteria<'_>,
    window: Window<Uuid>,
) -> Result<Page<Snapshot>> {
    full_page(window, |window| async move {
        let page =
            customers::list_matching(&mut *tenant.connection().await?, tenant.id, criteria, window)
                .await?;
        let mut found = snapshots(tenant, &page.items).await?;
        let items = page.items.iter().filter_map(|id| found.remove(id)).collect();
        Ok(Page { items, has_more: page.has_more })
    })
    .await
}

/// A new customer. A taken `reference_id` is refused with [`REFERENCE_ID_TAKEN`].
pub async fn create(tenant: &Tenant, details: &CustomerEdit) -> Result<Snapshot> {
    retrying(|| async {
        let mut work = tenant.work_on(tenant.begin().await?, &[]).await?;
        let id = work.create_customer().await?;
        let ((), snapshot) = work.decide(id, |decision| {
            decision.edit_customer(details);
            decision.welcome_customer();
            Ok(())
        })?;
        work.commit().await?;
        Ok(snapshot)
    })
    .await
}

/// A new customer, or the one that already has this `reference_id`, unchanged.
pub async fn ensure(tenant: &Tenant, details: &CustomerEdit) -> Result<Snapshot> {
    let Some(Some(reference_id)) = &details.reference_id else {
        return create(tenant, details).await;
    };
    retrying(|| async {
        let existing =
            customers::by_reference_id(&mut *tenant.connection().await?, tenant.id, reference_id)
                .await?;
        if let Some(id) = existing {
            return snapshot(tenant, id).await;
        }
        create(tenant, details).await.map_err(|error| match error {
            Error::Refused(refusal) if refusal.code == REFERENCE_ID_TAKEN => {
                Error::Raced(refusal.message)
            }
            error => error,
        })
    })
    .await
}

pub async fn update(tenant: &Tenant, key: &str, edit: &CustomerEdit) -> Result<Snapshot> {
    let command = |decision: &mut Decision<'_>| {
        decision.edit_customer(edit);
        Ok(())
    };
    Ok(decide(tenant, key, command).await?.1)
}

pub async fn delete(tenant: &Tenant, key: &str) -> Result<()> {
    let command = |decision: &mut Decision<'_>| {
        decision.delete_customer();
        Ok(())
    };
    decide(tenant, key, command).await.map(drop)
}

pub async fn ledger(tenant: &Tenant, key: &str, window: Window<i64>) -> Result<Page<Entry>> {
    ledger_matching(tenant, key, EntryCriteria::default(), window).await
}

pub(crate) async fn ledger_matching(
    tenant: &Tenant,
    key: &str,
    criteria: EntryCriteria<'_>,
    window: Window<i64>,
) -> Result<Page<Entry>> {
    let id = get(tenant, key).await?.account.id();
    Ok(entries::list_matching(&mut *tenant.connection().await?, tenant.id, id, criteria, window)
        .await?)
}

pub async fn adjust(
    tenant: &Tenant,
    key: &str,
    balance: AdjustedBalance,
    amount: Amount,
    reason: &str,
) -> Result<Entry> {
    Ok(decide(tenant, key, |decision| decision.adjust(balance, amount, reason)).await?.0)
}

#[doc(hidden)]
pub use self::subscription_details as standing;
