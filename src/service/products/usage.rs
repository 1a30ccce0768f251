//! Recording usage events, in groups.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use chrono::Duration;
use sqlx::PgConnection;

use super::{Ruled, capacity};
use crate::domain::calendar::Time;
use crate::domain::catalog::Catalog;
use crate::domain::customer::Customer;
use crate::domain::decision::Decision;
use crate::domain::doubt::{Doubt, DoubtKind};
use crate::domain::ids::{CustomerId, MerchantId, ProductId};
use crate::domain::paging::{Page, Window};
use crate::domain::product::purchase::Purchase;
use crate::domain::product::usage::{Recorded, UsageEvent, UsageReport, key_scope};
use crate::domain::refusal::Refusal;
use crate::service::lanes::Command;
use crate::service::{Error, Result, Tenant, customers, real_time};
use crate::store::products::{purchases, usage};

const OLDEST: Duration = Duration::days(30);
const NEWEST: Duration = Duration::hours(24);

#[derive(Debug, Clone)]
pub enum Answer {
    Recorded(Recorded),
    /// The event that first had this one's idempotency key.
    Duplicate(Arc<UsageEvent>),
}

impl Answer {
    pub fn event(&self) -> &Arc<UsageEvent> {
        match self {
            Self::Recorded(Recorded { event, .. }) | Self::Duplicate(event) => event,
        }
    }
}

/// An answer, and why it may not be what the caller expects.
#[derive(Clone)]
pub(crate) struct Accepted {
    pub answer: Answer,
    pub doubt: Option<Doubt>,
    /// False if release 1 stored the event, when its key stands for every scope.
    key_is_scoped: bool,
}

#[derive(Clone)]
struct Record {
    report: Arc<UsageReport>,
    /// Limited capacity has been asked for already.
    placed: bool,
    on_mismatch: OnMismatch,
}

/// What comes of a key that was first used for another event.
#[derive(Clone, Copy, PartialEq, Eq)]
enum OnMismatch {
    Conflict,
    /// In a bulk, whose other events would be lost with it.
    Warn,
    /// In a strict caller's bulk.
    Refuse,
}

impl Record {
    fn new(report: UsageReport, on_mismatch: OnMismatch) -> Self {
        Self { report: Arc::new(report), placed: false, on_mismatch }
    }

    fn check(&self, decision: &Decision<'_>) -> Ruled<()> {
        // A sandbox's caller stamps events with the real time, wherever its test clock stands.
        let is_near = |at: Time, now: Time| (now - OLDEST..=now + NEWEST).contains(&at);
        if self
            .report
            .timestamp
            .is_some_and(|at| !is_near(at, decision.now()) && !is_near(at, real_time()))
        {
            return Err(Refusal::invalid(
                "timestamp",
                "must be from 30 days back to 24 hours ahead",
            ));
        }
        match decision.report_target(&self.report)? {
            (Some(listing), None)
                if !self.placed && !decision.is_late(listing, self.report.timestamp) =>
            {
                capacity::require_enrolled(decision, listing)
            }
            _ => Ok(()),
        }
    }

    /// Deals with a refusal that needs more than a lane knows, short of changing anything. Neither
    /// kind can come twice, so a record is submitted three times at most.
    async fn mend(&mut self, tenant: &Tenant, refusal: Refusal) -> Result<Mending> {
        if refusal.code == capacity::NOT_ENROLLED {
            return Ok(Mending::NeedsPlace);
        }
        if refusal != Purchase::not_found() || self.report.purchase_ref.is_none() {
            return Err(refusal.into());
        }
        let product = product_of_ended(tenant, &self.report).await?;
        let report = Arc::make_mut(&mut self.report);
        (report.product_ref, report.purchase_ref) = (Some(product), None);
        Ok(Mending::Done)
    }

    async fn enrol(&self, tenant: &Tenant) -> Result<()> {
        match &self.report.product_ref {
            Some(product) => capacity::enrol(tenant, &self.report.customer, product).await,
            None => Ok(()),
        }
    }
}

#[derive(PartialEq, Eq)]
enum Mending {
    Done,
    NeedsPlace,
}

/// An event that names a purchase which has ended goes to whatever serves its product now.
async fn product_of_ended(tenant: &Tenant, report: &UsageReport) -> Result<String> {
    let customer = customers::resolve(tenant, &report.customer).await?;
    let reference = report.purchase_ref.as_deref().unwrap_or_default();
    let purchase = purchases::find(&mut *tenant.connection().await?, tenant.id, reference).await?;
    let purchase = purchase.filter(|purchase| purchase.customer_id == customer);
    Ok(purchase.ok_or_else(|| Purchase::not_found().at("purchase_ref"))?.product_id().reference())
}

impl Command for Record {
    type Answer = Accepted;

    fn customer(&self) -> &str {
        &self.report.customer
    }

    fn key(&self) -> Option<&str> {
        self.report.idempotency_key.as_deref()
    }

    fn run(&self, decision: &mut Decision<'_>) -> Ruled<Accepted> {
        self.check(decision)?;
        let answer = Answer::Recorded(decision.record_usage(&self.report)?);
        Ok(Accepted { answer, doubt: None, key_is_scoped: true })
    }

    async fn earlier(
        connection: &mut PgConnection,
        merchant: MerchantId,
        keys: &[&str],
    ) -> Result<HashMap<String, Accepted>> {
        let first = |usage::Keyed { event, key_is_scoped }| {
            let key = event.idempotency_key.clone()?;
            let answer = Answer::Duplicate(Arc::new(event.0));
            Some((key, Accepted { answer, doubt: None, key_is_scoped }))
        };
        Ok(usage::keyed(connection, merchant, keys).await?.into_iter().filter_map(first).collect())
    }

    async fn scoped(
        &self,
        connection: &mut PgConnection,
        merchant: MerchantId,
        named: CustomerId,
    ) -> Result<Option<Self>> {
        let mut report = UsageReport::clone(&self.report);
        let mut product = report.product_ref.clone();
        if let (None, Some(reference)) = (&product, &report.purchase_ref) {
            let purchase = purchases::find(connection, merchant, reference).await?;
            let Some(purchase) = purchase else { return Ok(None) };
            product = Some(purchase.product_id().reference());
        }
        let scope = key_scope(named, product.as_deref(), report.outcome);
        report.idempotency_key = report.idempotency_key.map(|key| key + &scope);
        Ok(Some(Self { report: Arc::new(report), ..*self }))
    }

    fn shares_scope(&self, first: &Accepted) -> bool {
        let scope = first.answer.event().key_scope();
        !first.key_is_scoped || self.key().is_some_and(|key| key.ends_with(&scope))
    }

    fn repeat(&self, first: &Accepted, named: Option<CustomerId>, _: &Catalog) -> Ruled<Accepted> {
        let (event, report) = (first.answer.event(), &self.report);
        let is_another =
            named.is_some_and(|id| id != event.customer_id) || event.units != report.units;
        let product = event.product_id.map(ProductId::reference);
        let is_unlike = named.is_none()
            || event.outcome != report.outcome
            || (report.product_ref.is_some() && report.product_ref != product);
        let cause = "was first used for another event, so this one was not counted";
        let doubt = Doubt::new(DoubtKind::ReusedKey, "idempotencyKey", cause);
        match self.on_mismatch {
            OnMismatch::Conflict if is_another => {
                let message = "This idempotency key was already used for another event";
                return Err(
                    Refusal::conflict("idempotency_key_reused", message).at("idempotency_key")
                );
            }
            OnMismatch::Refuse if is_another => Doubt::refuse([&doubt])?,
            _ => {}
        }
        let doubt = (is_another || is_unlike).then_some(doubt);
        Ok(Accepted { answer: Answer::Duplicate(event.clone()), doubt, ..*first })
    }
}

pub async fn record(tenant: &Tenant, report: UsageReport) -> Result<Answer> {
    Ok(submit(tenant, report).await?.answer)
}

pub(crate) async fn submit(tenant: &Tenant, report: UsageReport) -> Result<Accepted> {
    let mut record = Record::new(report, OnMismatch::Conflict);
    loop {
        let refusal = match tenant.submit(record.clone()).await {
            Err(Error::Refused(refusal)) => refusal,
            answer => return answer,
        };
        if Box::pin(record.mend(tenant, refusal)).await? == Mending::NeedsPlace {
            Box::pin(record.enrol(tenant)).await?;
            record.placed = true;
        }
    }
}

/// Records events in order, all or none. A refusal names the event at fault.
pub async fn record_all(tenant: &Tenant, reports: Vec<UsageReport>) -> Result<Vec<Answer>> {
    Ok(submit_all(tenant, reports, false).await?.into_iter().map(|it| it.answer).collect())
}

/// As [`record_all`].
pub(crate) async fn submit_all(
    tenant: &Tenant,
    reports: Vec<UsageReport>,
    is_strict: bool,
) -> Result<Vec<Accepted>> {
    let on_mismatch = if is_strict { OnMismatch::Refuse } else { OnMismatch::Warn };
    let mut records: Vec<_> =
        reports.into_iter().map(|report| Record::new(report, on_mismatch)).collect();
    loop {
        let answers = tenant.submit_whole(records.clone()).await?;
        if answers.iter().all(Result::is_ok) {
            return answers.into_iter().collect();
        }
        let mendings = mend_all(tenant, &mut records, answers).await?;
        // An enrolment is committed on its own, so it waits until nothing else is wrong.
        if mendings.iter().all(|(_, mending)| *mending == Mending::NeedsPlace) {
            enrol_all(tenant, &mut records, mendings.iter().map(|(at, _)| *at).collect()).await?;
        }
    }
}

async fn mend_all(
    tenant: &Tenant,
    records: &mut [Record],
    answers: Vec<Result<Accepted>>,
) -> Result<Vec<(usize, Mending)>> {
    let (mut mendings, mut keys) = (Vec::new(), HashSet::new());
    for (at, (record, answer)) in records.iter_mut().zip(answers).enumerate() {
        let Err(error) = answer else { continue };
        let Error::Refused(refusal) = error else { return Err(error) };
        // Once the first with its key is mended, it will be that one's duplicate.
        let UsageReport { customer, product_ref, outcome, .. } = &*record.report;
        let scoped = |key: &str| (key.to_owned(), customer.clone(), product_ref.clone(), *outcome);
        if record.key().is_some_and(|key| !keys.insert(scoped(key))) {
            continue;
        }
        mendings.push((at, record.mend(tenant, refusal).await.map_err(|it| of_event(at, it))?));
    }
    Ok(mendings)
}

async fn enrol_all(tenant: &Tenant, records: &mut [Record], unplaced: Vec<usize>) -> Result<()> {
    let mut asked = HashSet::new();
    for at in unplaced {
        let record = &mut records[at];
        if asked.insert((record.report.customer.clone(), record.report.product_ref.clone())) {
            record.enrol(tenant).await.map_err(|error| of_event(at, error))?;
        }
        record.placed = true;
    }
    Ok(())
}

fn of_event(at: usize, error: Error) -> Error {
    let Error::Refused(mut refusal) = error else { return error };
    if refusal == Customer::not_found() {
        refusal = refusal.at("customer_ref");
    }
    refusal.under(&format!("events.{at}")).into()
}

/// A customer's events, newest first.
pub async fn list(
    tenant: &Tenant,
    customer: CustomerId,
    window: Window<i64>,
) -> Result<Page<UsageEvent>> {
    Ok(usage::list(&mut *tenant.connection().await?, tenant.id, customer, window).await?)
}
