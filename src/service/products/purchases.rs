//! Reading, activating, cancelling and reactivating purchases.

use std::sync::Arc;

use uuid::Uuid;

use super::Ruled;
use crate::domain::decision::Decision;
use crate::domain::ids::SubscriptionId;
use crate::domain::paging::{Page, Window};
use crate::domain::product::activation::Activation;
use crate::domain::product::purchase::{Purchase, PurchaseDetails};
use crate::service::{Result, Snapshot, Tenant, clock, customers};
use crate::store::products::purchases;
pub(crate) use crate::store::products::purchases::PurchaseCriteria;
pub use crate::store::products::purchases::PurchaseFilter;

impl Snapshot {
    /// The customer's running purchases, oldest first.
    pub fn purchases(&self) -> Vec<PurchaseDetails> {
        self.account.purchases.iter().map(|purchase| self.purchase(purchase)).collect()
    }

    /// `stored` may be a moment older than this snapshot, which knows best about a running one.
    fn purchase(&self, stored: &Arc<Purchase>) -> PurchaseDetails {
        let running = self.account.purchases.iter().find(|running| running.id == stored.id);
        self.account.purchase_details(running.unwrap_or(stored), &self.setup.catalog)
    }
}

async fn find(tenant: &Tenant, reference: &str) -> Result<Arc<Purchase>> {
    let found = purchases::find(&mut *tenant.connection().await?, tenant.id, reference).await?;
    Ok(found.ok_or_else(Purchase::not_found)?)
}

pub async fn get(tenant: &Tenant, reference: &str) -> Result<PurchaseDetails> {
    // The snapshot applies what is due, which may end the purchase, so it is read after.
    let snapshot = customers::snapshot(tenant, find(tenant, reference).await?.customer_id).await?;
    Ok(snapshot.purchase(&find(tenant, reference).await?))
}

/// Newest first, after skipping `offset`.
pub async fn list(
    tenant: &Tenant,
    filter: PurchaseFilter,
    window: Window<Uuid>,
    offset: i64,
) -> Result<Page<PurchaseDetails>> {
    list_matching(tenant, PurchaseCriteria { filter, ..Default::default() }, window, offset).await
}

pub(crate) async fn list_matching(
    tenant: &Tenant,
    criteria: PurchaseCriteria,
    window: Window<Uuid>,
    offset: i64,
) -> Result<Page<PurchaseDetails>> {
    clock::touch(tenant, criteria.filter.customer).await?;
    let page = purchases::list_matching(
        &mut *tenant.connection().await?,
        tenant.id,
        criteria,
        window,
        offset,
    )
    .await?;
    let ids: Vec<_> = page.items.iter().map(|purchase| purchase.customer_id).collect();
    let snapshots = customers::snapshots(tenant, &ids).await?;
    let items =
        page.items.iter().filter_map(|it| Some(snapshots.get(&it.customer_id)?.purchase(it)));
    Ok(Page { items: items.collect(), has_more: page.has_more })
}

/// Puts a customer on a plan that costs nothing now.
pub async fn activate(
    tenant: &Tenant,
    customer: &str,
    product: &str,
    plan: &str,
) -> Result<(Activation, Snapshot)> {
    let command = |decision: &mut Decision<'_>| {
        let listing =
            decision.catalog().products.find(product).map_err(|it| it.at("product_ref"))?;
        decision.activate(listing.find_plan(plan).map_err(|it| it.at("plan_ref"))?)
    };
    customers::decide(tenant, customer, command).await
}

async fn decide(
    tenant: &Tenant,
    reference: &str,
    command: impl Fn(&mut Decision<'_>, SubscriptionId) -> Ruled<PurchaseDetails> + Sync,
) -> Result<PurchaseDetails> {
    let Purchase { id, customer_id, .. } = *find(tenant, reference).await?;
    Ok(tenant.decide(customer_id, |decision| command(decision, id)).await?.0)
}

pub async fn cancel(
    tenant: &Tenant,
    reference: &str,
    immediately: bool,
    reason: Option<&str>,
) -> Result<PurchaseDetails> {
    decide(tenant, reference, |decision, id| decision.cancel_purchase(id, immediately, reason))
        .await
}

pub async fn reactivate(tenant: &Tenant, reference: &str) -> Result<PurchaseDetails> {
    decide(tenant, reference, |decision, id| decision.reactivate_purchase(id)).await
}

/// Drops a change of plan that waits, and a cancellation if there is one.
pub async fn keep_plan(tenant: &Tenant, reference: &str) -> Result<PurchaseDetails> {
    decide(tenant, reference, |decision, id| decision.keep_plan(id)).await
}
