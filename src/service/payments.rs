//! Working the outbox for money: lease, ask the provider, book the outcome.
//!
//! No transaction is open while a provider is called. A lease only saves work: should two servers
//! hold one payment, they confirm the same reference, and the outcome is booked once.

use std::collections::{BTreeMap, HashMap};
use std::time::{Duration, Instant};

use futures_util::future::join_all;

use super::{Error, Result, Setup, Tenant, providers, retrying};
use crate::domain::ids::{CustomerId, PaymentId};
use crate::domain::payment::{Outcome, Payment, PaymentKind, PaymentStatus, ProviderKind};
use crate::domain::refusal::Refusal;
use crate::payments::{Outage, Prepared, Standing};
use crate::store::charges;
use crate::store::payments::{self, Claimed, Pause};

/// How long a call waits for a payment's outcome before it leaves it to the worker.
const PATIENCE: Duration = Duration::from_secs(20);

type Heard = std::result::Result<Standing, Outage>;

struct Job {
    payment: Payment,
    tries: i32,
    /// Its reference was made just now, so it cannot have been confirmed.
    fresh: bool,
    heard: Option<Heard>,
}

/// Works one round of the merchant's due payments. Answers with how many there were.
pub async fn work_due(tenant: &Tenant) -> Result<usize> {
    let setup = tenant.setup().await?;
    let kind = providers::for_new_cards(&setup.merchant).unwrap_or(ProviderKind::Stripe);
    let most = tenant.app.provider(&setup, kind).map_or(1, |provider| provider.concurrency());
    let lease = tenant.app.settings.payment_lease;
    let claimed =
        payments::claim_due(&mut *tenant.read().await?, tenant.id, setup.now(), most as i64, lease)
            .await?;
    if claimed.is_empty() {
        return Ok(0);
    }
    Ok(work(tenant, claimed).await?.len())
}

/// Works one payment until it ends or has to wait, or watches whoever else is working it.
pub async fn see_through(tenant: &Tenant, id: PaymentId) -> Result<Standing> {
    let (lease, began) = (tenant.app.settings.payment_lease, Instant::now());
    let mut outage = Outage("the payment is still under way".into());
    while began.elapsed() < PATIENCE {
        let claimed = payments::claim(&mut *tenant.read().await?, tenant.id, id, lease).await?;
        if let Some(claimed) = claimed {
            match work(tenant, vec![claimed]).await?.pop() {
                Some(Ok(Standing::Unconfirmed)) | None => {}
                Some(Ok(standing)) => return Ok(standing),
                Some(Err(latest)) => outage = latest,
            }
        }
        let payment = payments::find(&mut *tenant.read().await?, tenant.id, id).await?;
        let payment = payment.ok_or_else(|| Refusal::not_found("Payment"))?;
        match (payment.status, payment.failure_code) {
            (PaymentStatus::Pending, _) => {
                tokio::time::sleep(
                    (began.elapsed() / 4).clamp(Duration::from_millis(5), PATIENCE / 40),
                )
                .await;
            }
            (_, Some(code)) => return Ok(Standing::Ended(Outcome::Failed { code })),
            (_, None) => return Ok(Standing::Ended(Outcome::Succeeded)),
        }
    }
    Err(Error::Provider(outage))
}

/// Leased payments are worked to the end, even if the call that leased them is dropped.
async fn work(tenant: &Tenant, claimed: Vec<Claimed>) -> Result<Vec<Heard>> {
    let job =
        |it: Claimed| Job { payment: it.payment.0, tries: it.tries, fresh: false, heard: None };
    let mut jobs: Vec<Job> = claimed.into_iter().map(job).collect();
    jobs.sort_by_key(|job| job.payment.id);
    let own = tenant.unkeyed();
    let working = async move {
        let setup = own.setup().await?;
        prepare(&own, &setup, &mut jobs).await?;
        ask(&own, &setup, &mut jobs).await;
        record(&own, &jobs).await?;
        Ok(jobs.into_iter().filter_map(|job| job.heard).collect())
    };
    tenant.app.see_through(working).await
}

/// Gives each new attempt its reference at the provider, and stores that before money can move.
async fn prepare(tenant: &Tenant, setup: &Setup, jobs: &mut [Job]) -> Result<()> {
    let is_new = |job: &&mut Job| {
        job.payment.kind == PaymentKind::Attempt && job.payment.reference.is_none()
    };
    let preparing = jobs.iter_mut().filter(is_new).map(|job| async move {
        let prepared = async {
            tenant.app.provider(setup, job.payment.card.provider)?.prepare(&job.payment).await
        };
        job.heard = match prepared.await {
            Ok(Prepared::As(reference)) => return Some((job.payment.id, reference)),
            Ok(Prepared::Refused { code }) => Some(Ok(Standing::Ended(Outcome::Failed { code }))),
            Err(outage) => Some(Err(outage)),
        };
        None
    });
    let references: Vec<_> = join_all(preparing).await.into_iter().flatten().collect();
    if !references.is_empty() {
        let kept =
            payments::keep_references(&mut *tenant.read().await?, tenant.id, &references).await?;
        let mut kept: HashMap<_, _> = kept.into_iter().collect();
        for job in jobs {
            if let Some(reference) = kept.remove(&job.payment.id) {
                job.payment.reference = Some(reference);
                job.fresh = job.tries == 1;
            }
        }
    }
    Ok(())
}

/// Customers' payments go side by side, and each customer's in the order that they were made.
async fn ask(tenant: &Tenant, setup: &Setup, jobs: &mut [Job]) {
    let mut by_customer: BTreeMap<CustomerId, Vec<&mut Job>> = BTreeMap::new();
    for job in jobs.iter_mut().filter(|job| job.heard.is_none()) {
        by_customer.entry(job.payment.customer_id).or_default().push(job);
    }
    let asking = by_customer.into_values().map(|jobs| async move {
        for job in jobs {
            job.heard = Some(ask_one(tenant, setup, job).await);
        }
    });
    join_all(asking).await;
}

async fn ask_one(tenant: &Tenant, setup: &Setup, job: &Job) -> Heard {
    let payment = &job.payment;
    let provider = tenant.app.provider(setup, payment.card.provider)?;
    let (PaymentKind::Attempt, Some(reference)) = (payment.kind, &payment.reference) else {
        return provider.refund(payment).await;
    };
    if !job.fresh {
        match provider.look_up(payment, reference).await? {
            Standing::Unconfirmed => {}
            known => return Ok(known),
        }
    }
    match provider.confirm(payment, reference).await {
        Err(outage) => match provider.look_up(payment, reference).await? {
            Standing::Unconfirmed => Err(outage),
            known => Ok(known),
        },
        heard => heard,
    }
}

async fn record(tenant: &Tenant, jobs: &[Job]) -> Result<()> {
    let mut ended = Vec::new();
    for Job { payment, tries, heard, .. } in jobs {
        let pause = match heard {
            Some(Ok(Standing::Ended(outcome))) => {
                ended.push((payment.clone(), outcome.clone()));
                continue;
            }
            Some(Ok(Standing::Processing { until: Some(until) })) => {
                Pause { until: Some(*until), real: Duration::ZERO, waiting: false }
            }
            Some(Ok(Standing::Processing { .. } | Standing::NeedsCustomer { .. })) => {
                Pause { until: None, real: backoff(*tries + 4), waiting: true }
            }
            Some(Err(outage)) => {
                tracing::warn!(merchant = %tenant.id, payment = %payment.id, %outage, "a payment's outcome is unknown");
                Pause { until: None, real: backoff(*tries), waiting: false }
            }
            Some(Ok(Standing::Unconfirmed)) | None => {
                Pause { until: None, real: backoff(*tries), waiting: false }
            }
        };
        payments::pause(&mut *tenant.read().await?, tenant.id, payment.id, &pause).await?;
    }
    if ended.is_empty() { Ok(()) } else { retrying(|| settle(tenant, &ended)).await }
}

/// A quarter of a second, doubling to about a quarter of an hour.
fn backoff(tries: i32) -> Duration {
    Duration::from_millis(125 << tries.clamp(1, 13))
}

/// Books outcomes, all in one transaction. One that has been booked already changes nothing.
pub async fn settle(tenant: &Tenant, ended: &[(Payment, Outcome)]) -> Result<()> {
    let customers: Vec<_> = ended.iter().map(|(payment, _)| payment.customer_id).collect();
    let mut work = tenant.lock(&customers).await?;
    let news = payments::close(work.connection(), tenant.id, ended).await?;
    let mut by_customer: BTreeMap<CustomerId, Vec<&(Payment, Outcome)>> = BTreeMap::new();
    for item in ended.iter().filter(|(payment, _)| news.contains(&payment.id)) {
        by_customer.entry(item.0.customer_id).or_default().push(item);
    }
    let refunds = ended.iter().filter(|(payment, _)| payment.kind == PaymentKind::Refund);
    let refunded: Vec<_> = refunds.map(|(refund, _)| refund.charge_id).collect();
    if !refunded.is_empty() {
        for charge in charges::find_all(work.connection(), tenant.id, &refunded).await? {
            work.bring(charge);
        }
    }
    for (customer, outcomes) in &by_customer {
        work.decide(*customer, |decision| {
            for (payment, outcome) in outcomes {
                match payment.kind {
                    PaymentKind::Attempt => decision.settle_attempt(payment, outcome),
                    PaymentKind::Refund => decision.settle_refund(payment, outcome),
                }
            }
            Ok(())
        })?;
    }
    work.commit().await
}
