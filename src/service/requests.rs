//! Recording and listing requests.

use std::collections::HashMap;
use std::sync::Arc;

use sqlx::PgConnection;

use super::lanes::Command;
use super::{Result, Ruled, Tenant, customers};
use crate::domain::catalog::Catalog;
use crate::domain::credit::request::{Bill, Measures, Report, Request};
use crate::domain::decision::Decision;
use crate::domain::doubt::{Doubt, DoubtKind};
use crate::domain::ids::{CustomerId, HoldId, MerchantId, MeterId};
use crate::domain::ledger::Entry;
use crate::domain::paging::{Page, RequestPosition, TimeRange, Window};
use crate::domain::refusal::Refusal;
use crate::domain::tokens::TokenCounts;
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

    fn run(&self, decision: &mut Decision<'_>) -> Ruled<Arc<Request>> {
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
    ) -> Ruled<Arc<Request>> {
        first.check_repeat(self, named, catalog).map(|()| first.clone())
    }
}

/// A report, and what the API knows of it beside.
pub(crate) struct Submission {
    pub report: Report,
    /// `input_tokens` and `output_tokens` alone, which are all that release 1 read. A request that
    /// it stored has these counts, and is still a repeat.
    pub plain_tokens: TokenCounts,
    /// It is refused if it is doubtful.
    pub is_strict: bool,
}

impl From<Report> for Submission {
    fn from(report: Report) -> Self {
        let Measures { input_tokens: input, output_tokens: output, .. } = report.measures;
        Self { report, plain_tokens: TokenCounts { input, output }, is_strict: false }
    }
}

#[derive(Clone)]
pub(crate) struct Accepted {
    pub request: Arc<Request>,
    pub doubt: Option<Doubt>,
}

impl From<Arc<Request>> for Accepted {
    fn from(request: Arc<Request>) -> Self {
        let Bill { tier_type, rate_type, measures, cost, .. } = &request.bill;
        Self { doubt: tier_type.doubt(*rate_type, measures, *cost), request }
    }
}

impl Command for Submission {
    type Answer = Accepted;

    fn customer(&self) -> &str {
        self.report.customer()
    }

    fn key(&self) -> Option<&str> {
        self.report.key()
    }

    fn run(&self, decision: &mut Decision<'_>) -> Ruled<Accepted> {
        let Report { meter_slug, measures, cost, .. } = &self.report;
        if self.is_strict
            && let Some(meter) = decision.catalog().meter_by_slug(meter_slug)
        {
            Doubt::refuse(&meter.tier_type.doubt(meter.rate_type, measures, *cost))?;
        }
        self.report.run(decision).map(Accepted::from)
    }

    async fn earlier(
        connection: &mut PgConnection,
        merchant: MerchantId,
        keys: &[&str],
    ) -> Result<HashMap<String, Accepted>> {
        let found = Report::earlier(connection, merchant, keys).await?;
        Ok(found.into_iter().map(|(key, request)| (key, request.into())).collect())
    }

    fn repeat(
        &self,
        first: &Accepted,
        named: Option<CustomerId>,
        catalog: &Catalog,
    ) -> Ruled<Accepted> {
        let request = &first.request;
        let Err(refusal) = request.check_repeat(&self.report, named, catalog) else {
            return Ok(request.clone().into());
        };
        let TokenCounts { input: input_tokens, output: output_tokens } = self.plain_tokens;
        let measures = Measures { input_tokens, output_tokens, ..self.report.measures };
        let plain = Report { measures, ..self.report.clone() };
        request.check_repeat(&plain, named, catalog).map_err(|_| refusal)?;
        let cause = format!("was billed before, with {} tokens", measures.tokens());
        let doubt = Some(Doubt::new(DoubtKind::ReusedKey, "request_id", cause));
        Ok(Accepted { request: request.clone(), doubt })
    }
}

pub async fn record(tenant: &Tenant, report: Report) -> Result<Arc<Request>> {
    Ok(submit(tenant, report.into()).await?.request)
}

pub(crate) async fn submit(tenant: &Tenant, submission: Submission) -> Result<Accepted> {
    let report = &submission.report;
    if report.hold_id.is_some() && !Box::pin(unknown_holds(tenant, &[report])).await?.is_empty() {
        return Err(no_such_hold().into());
    }
    tenant.submit(submission).await
}

/// Applies reports in order. Each gets the answer that it would have had alone, which for one that
/// could not be read is its refusal.
pub async fn record_all(
    tenant: &Tenant,
    reports: Vec<Ruled<Report>>,
) -> Result<Vec<Result<Arc<Request>>>> {
    let submissions = reports.into_iter().map(|report| report.map(Submission::from)).collect();
    let results = submit_all(tenant, submissions).await?;
    Ok(results.into_iter().map(|result| result.map(|accepted| accepted.request)).collect())
}

/// As [`record_all`].
pub(crate) async fn submit_all(
    tenant: &Tenant,
    submissions: Vec<Ruled<Submission>>,
) -> Result<Vec<Result<Accepted>>> {
    let reports: Vec<&Report> = submissions.iter().flatten().map(|it| &it.report).collect();
    let unknown = unknown_holds(tenant, &reports).await?;
    let mut sound = Vec::with_capacity(submissions.len());
    let set_aside = |submission: Ruled<Submission>| match submission {
        Ok(it) if it.report.hold_id.is_some_and(|id| unknown.contains(&id)) => Some(no_such_hold()),
        submission => submission.map(|it| sound.push(it)).err(),
    };
    let refusals: Vec<Option<Refusal>> = submissions.into_iter().map(set_aside).collect();
    let mut recorded = tenant.submit_all(sound).await?.into_iter();
    let answer =
        |refusal: Option<Refusal>| refusal.map(|it| Err(it.into())).or_else(|| recorded.next());
    Ok(refusals.into_iter().filter_map(answer).collect())
}

pub fn no_such_hold() -> Refusal {
    Refusal::not_found("Hold").at("hold_id")
}

/// An account knows only its open holds, so it cannot tell a used one from another merchant's. A
/// request that is sent again is a repeat, though its hold has been pruned since.
async fn unknown_holds(tenant: &Tenant, reports: &[&Report]) -> Result<Vec<HoldId>> {
    let mut named: Vec<HoldId> = reports.iter().filter_map(|report| report.hold_id).collect();
    if named.is_empty() {
        return Ok(named);
    }
    let connection = &mut *tenant.connection().await?;
    let existing = holds::existing(connection, tenant.id, &named).await?;
    named.retain(|id| !existing.contains(id));
    if !named.is_empty() {
        let keys: Vec<&str> = reports.iter().map(|report| report.request_id.as_str()).collect();
        let stored = Report::earlier(connection, tenant.id, &keys).await?;
        let repeats = reports.iter().filter(|report| stored.contains_key(&report.request_id));
        let of_repeats: Vec<HoldId> = repeats.filter_map(|report| report.hold_id).collect();
        named.retain(|id| !of_repeats.contains(id));
    }
    Ok(named)
}

pub async fn get(tenant: &Tenant, request_id: &str) -> Result<Arc<Request>> {
    let mut found =
        entries::requests_by_id(&mut *tenant.connection().await?, tenant.id, &[request_id]).await?;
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
        let config = tenant.config().await?;
        let known = MeterId::parse(meter).filter(|id| config.catalog.meters().contains_key(id));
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
    list_within(tenant, filter, TimeRange::default(), window).await
}

pub(crate) async fn list_within(
    tenant: &Tenant,
    filter: &RequestFilter,
    created: TimeRange,
    window: Window<RequestPosition>,
) -> Result<Page<Entry>> {
    let mut connection = tenant.connection().await?;
    Ok(entries::list_requests_within(&mut connection, tenant.id, filter, created, window).await?)
}
