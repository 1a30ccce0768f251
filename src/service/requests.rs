//! Recording and listing requests.

use std::collections::HashMap;
use std::sync::Arc;

use sqlx::PgConnection;

use super::lanes::Command;
use super::{Result, Tenant, customers};
use crate::domain::catalog::Catalog;
use crate::domain::credit::request::{Report, Request};
use crate::domain::decision::Decision;
use crate::domain::ids::{CustomerId, HoldId, MerchantId, MeterId};
use crate::domain::ledger::Entry;
use crate::domain::paging::{Page, RequestPosition, Window};
use crate::domain::refusal::Refusal;
pub use crate::store::entries::RequestFilter;
use crate::store::{entries, holds};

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
    if report.hold_id.is_some() && !Box::pin(unknown_holds(tenant, [&report])).await?.is_empty() {
        return Err(no_such_hold().into());
    }
    tenant.submit(report).await
}

/// Applies reports in order. Each gets the answer that it would have had alone, which for one that
/// could not be read is its refusal.
pub async fn record_all(
    tenant: &Tenant,
    reports: Vec<std::result::Result<Report, Refusal>>,
) -> Result<Vec<Result<Arc<Request>>>> {
    let unknown = unknown_holds(tenant, reports.iter().flatten()).await?;
    let mut sound = Vec::with_capacity(reports.len());
    let set_aside = |report: std::result::Result<Report, Refusal>| match report {
        Ok(report) if report.hold_id.is_some_and(|id| unknown.contains(&id)) => {
            Some(no_such_hold())
        }
        report => report.map(|report| sound.push(report)).err(),
    };
    let refusals: Vec<Option<Refusal>> = reports.into_iter().map(set_aside).collect();
    let mut recorded = tenant.submit_all(sound).await?.into_iter();
    let answer =
        |refusal: Option<Refusal>| refusal.map(|it| Err(it.into())).or_else(|| recorded.next());
    Ok(refusals.into_iter().filter_map(answer).collect())
}

pub fn no_such_hold() -> Refusal {
    Refusal::not_found("Hold").at("hold_id")
}

/// An account knows only its open holds, so it cannot tell a used one from another merchant's.
async fn unknown_holds(
    tenant: &Tenant,
    reports: impl IntoIterator<Item = &Report>,
) -> Result<Vec<HoldId>> {
    let mut named: Vec<HoldId> = reports.into_iter().filter_map(|report| report.hold_id).collect();
    if !named.is_empty() {
        let existing = holds::existing(&mut *tenant.read().await?, tenant.id, &named).await?;
        named.retain(|id| !existing.contains(id));
    }
    Ok(named)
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
