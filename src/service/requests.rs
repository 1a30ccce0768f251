//! Recording and listing requests.

use std::collections::HashMap;
use std::sync::Arc;

use sqlx::PgConnection;

use super::lanes::Command;
use super::{Result, Tenant, customers};
use crate::domain::catalog::Catalog;
use crate::domain::credit::request::{Report, Request};
use crate::domain::decision::Decision;
use crate::domain::ids::{CustomerId, MerchantId, MeterId};
use crate::domain::ledger::Entry;
use crate::domain::paging::{Page, Window};
use crate::domain::refusal::Refusal;
use crate::store::entries;
pub use crate::store::entries::{RequestFilter, RequestPosition};

impl Command for Report {
    type Answer = Arc<Request>;

    fn customer(&self) -> &str {
        &self.customer
    }

    fn key(&self) -> Option<&str> {
        Some(&self.request_id)
    }

    fn run(&self, decision: &mut Decision<'_>) -> std::result::Result<Arc<Request>, Refusal> {
        decision.record_request(self)
    }

    async fn earlier(
        connection: &mut PgConnection,
        merchant: MerchantId,
        keys: &[&str],
    ) -> Result<HashMap<String, Arc<Request>>> {
        let found = entries::requests_by_id(connection, merchant, keys).await?;
        Ok(found.into_iter().map(|request| (request.request_id.clone(), request)).collect())
    }

    fn repeat(
        &self,
        first: &Arc<Request>,
        named: Option<CustomerId>,
        catalog: &Catalog,
    ) -> std::result::Result<Arc<Request>, Refusal> {
        first.check_repeat(self, named, catalog).map(|()| first.clone())
    }
}

pub async fn record(tenant: &Tenant, report: Report) -> Result<Arc<Request>> {
    tenant.submit(report).await
}

/// Applies reports in order. Each gets the answer that it would have had alone.
pub async fn record_all(
    tenant: &Tenant,
    reports: Vec<Report>,
) -> Result<Vec<Result<Arc<Request>>>> {
    tenant.submit_all(reports).await
}

pub async fn get(tenant: &Tenant, request_id: &str) -> Result<Arc<Request>> {
    let mut found =
        entries::requests_by_id(&mut *tenant.read().await?, tenant.id, &[request_id]).await?;
    Ok(found.pop().ok_or_else(|| Refusal::not_found("Request"))?)
}

/// A filter from the ids that a caller gave. History outlives its customer and its meter.
pub async fn filter(
    tenant: &Tenant,
    customer: Option<&str>,
    meter: Option<&str>,
    metadata: Vec<(String, String)>,
) -> Result<RequestFilter> {
    let mut filter = RequestFilter {
        customer: customers::resolve_filter(tenant, customer).await?,
        meter: None,
        metadata,
    };
    if let Some(meter) = meter {
        let setup = tenant.setup().await?;
        let known = MeterId::parse(meter).filter(|id| setup.catalog.meters().contains_key(id));
        filter.meter = Some(known.ok_or_else(|| Refusal::not_found("Meter").at("meter_id"))?);
    }
    Ok(filter)
}

/// The ledger entries of requests, newest first.
pub async fn list(
    tenant: &Tenant,
    filter: &RequestFilter,
    window: Window<RequestPosition>,
) -> Result<Page<Entry>> {
    Ok(entries::list_requests(&mut *tenant.read().await?, tenant.id, filter, window).await?)
}
