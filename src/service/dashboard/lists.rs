//! Customers by search, and charges with whose they are.

use std::collections::HashMap;

use uuid::Uuid;

use crate::domain::charge::Charge;
use crate::domain::customer::Customer;
use crate::domain::ids::CustomerId;
use crate::domain::paging::{Page, Window};
use crate::service::{Result, Snapshot, Tenant, customers};
pub use crate::store::dashboard::search::SEARCHED_THROUGH;
use crate::store::{charges, dashboard::search};

pub type Directory = HashMap<CustomerId, Customer>;

/// The best `limit` matches.
pub async fn search(tenant: &Tenant, text: &str, limit: usize) -> Result<Page<Snapshot>> {
    let window = Window::<()>::newest(limit);
    let mut ids =
        search::customers(&mut *tenant.connection().await?, tenant.id, text, window.fetch())
            .await?;
    let mut seen = std::collections::HashSet::new();
    ids.retain(|id| seen.insert(*id));
    let page = window.page(ids);
    let mut found = customers::snapshots(tenant, &page.items).await?;
    let items = page.items.iter().filter_map(|id| found.remove(id)).collect();
    Ok(Page { items, has_more: page.has_more })
}

/// The details of these customers, deleted and provisional ones too.
pub async fn directory(tenant: &Tenant, mut ids: Vec<Uuid>) -> Result<Directory> {
    ids.dedup();
    let found = search::customers_by_id(&mut *tenant.connection().await?, tenant.id, &ids).await?;
    Ok(found.into_iter().map(|customer| (customer.id, customer)).collect())
}

#[derive(Debug, Clone, Copy)]
pub enum ChargeFilter {
    All,
    /// Declined, and not paid since.
    Unpaid,
    Of(CustomerId),
}

pub async fn charges(
    tenant: &Tenant,
    filter: ChargeFilter,
    window: Window<Uuid>,
) -> Result<Page<Charge>> {
    let connection = &mut *tenant.connection().await?;
    Ok(match filter {
        ChargeFilter::All => charges::list(connection, tenant.id, None, window).await?,
        ChargeFilter::Of(id) => charges::list(connection, tenant.id, Some(id), window).await?,
        ChargeFilter::Unpaid => search::unpaid_charges(connection, tenant.id, window).await?,
    })
}
