//! Working the outbox for money: lease, ask the provider, book the outcome.
//!
//! No transaction is open while a provider is called. A lease only saves work: should two servers
//! hold one payment, they confirm the same reference, and the outcome is booked once. An attempt
//! fails only when the provider can no longer collect it, so the next one is never a second payment.

use std::collections::{BTreeMap, HashMap};
use std::time::{Duration, Instant};

use futures_util::future::join_all;

use super::{Error, MerchantConfig, Result, Tenant, providers, retrying};
use crate::domain::calendar::Time;
use crate::domain::ids::{CustomerId, PaymentId};
use crate::domain::payment::{Outcome, Payment, PaymentKind, PaymentStatus, ProviderKind};
use crate::domain::refusal::Refusal;
use crate::payments::{Outage, Prepared, Provider, ProviderStatus};
use crate::store::charges;
use crate::store::payments::{self, Claimed, Pause};

/// The failure code of a payment that its customer walked away from.
pub const ABANDONED: &str = "abandoned";

/// How long a call waits for a payment's outcome before it leaves it to the worker.
const TIMEOUT: Duration = Duration::from_secs(20);
/// The longest pause of a payment that keeps a customer's checkout waiting.
const CHECKOUT_PAUSE: Duration = Duration::from_secs(15);
/// After a round in which nothing was answered, so that a long backlog does not flood a provider
/// that is already in trouble.
const BREATHER: Duration = Duration::from_millis(500);

type Heard = std::result::Result<ProviderStatus, Outage>;

struct Job {
    /// While it is pending, a `failure_code` means that it is being called off.
    payment: Payment,
    tries: i32,
    /// When the checkout that started it expires.
    expires_at: Option<Time>,
    /// Its reference was made just now, so it cannot have been confirmed.
    fresh: bool,
    heard: Option<Heard>,
}

impl Job {
    fn new(Claimed { payment, tries, expires_at }: Claimed) -> Self {
        Self { payment: payment.0, tries, expires_at, fresh: false, heard: None }
    }

    /// Why it must not be paid any more, if it has not been yet.
    fn called_off(&self, now: Time) -> Option<String> {
        let expired = self.expires_at.is_some_and(|at| at <= now);
        self.payment.failure_code.clone().or_else(|| expired.then(|| ABANDONED.into()))
    }

    fn pause(&self, now: Time) -> Pause {
        let (until, real, waiting) = match self.heard {
            Some(Ok(ProviderStatus::Processing { until: Some(until) })) => {
                (Some(until), Duration::ZERO, false)
            }
            Some(Ok(ProviderStatus::Processing { .. } | ProviderStatus::NeedsCustomer { .. })) => {
                (None, backoff(self.tries + 2), true)
            }
            _ => (None, backoff(self.tries), false),
        };
        let awaited = self.expires_at.is_some_and(|at| now < at);
        let real = if awaited { real.min(CHECKOUT_PAUSE) } else { real };
        Pause { id: self.payment.id, tries: self.tries, until, real, waiting }
    }
}

/// A quarter of a second, doubling to about a quarter of an hour.
fn backoff(tries: i32) -> Duration {
    Duration::from_millis(125 << tries.clamp(1, 13))
}

/// Works one round of the merchant's due payments. Returns how many there were.
pub async fn work_due(tenant: &Tenant) -> Result<usize> {
    let config = tenant.config().await?;
    let kind = providers::for_new_cards(&config.merchant).unwrap_or(ProviderKind::Stripe);
    let max = tenant.app.provider(&config, kind).map_or(1, |provider| provider.concurrency());
    let lease = tenant.app.settings.payment_lease;
    let claimed = payments::claim_due(
        &mut *tenant.connection().await?,
        tenant.id,
        config.now(),
        max as i64,
        lease,
    )
    .await?;
    let count = claimed.len();
    if count > 0 && work(tenant, claimed).await?.iter().all(Heard::is_err) && count == max {
        tokio::time::sleep(BREATHER).await;
    }
    Ok(count)
}

/// Works one payment until it ends or has to wait, or watches whoever else is working it.
pub async fn see_through(tenant: &Tenant, id: PaymentId) -> Result<ProviderStatus> {
    let (lease, began) = (tenant.app.settings.payment_lease, Instant::now());
    let mut outage = Outage("the payment is still under way".into());
    while let Some(left) = TIMEOUT.checked_sub(began.elapsed()) {
        let claimed =
            payments::claim(&mut *tenant.connection().await?, tenant.id, id, lease).await?;
        if let Some(claimed) = claimed {
            let Ok(heard) = tokio::time::timeout(left, work(tenant, vec![claimed])).await else {
                break;
            };
            match heard?.pop() {
                Some(Ok(
                    open @ (ProviderStatus::Processing { .. }
                    | ProviderStatus::NeedsCustomer { .. }),
                )) => {
                    return Ok(open);
                }
                Some(Err(latest)) => outage = latest,
                // How it ended is read from the books, where another server's word may stand.
                Some(Ok(_)) | None => {}
            }
        }
        let payment = payments::find(&mut *tenant.connection().await?, tenant.id, id).await?;
        let payment = payment.ok_or_else(|| Refusal::not_found("Payment"))?;
        match (payment.status, payment.failure_code) {
            (PaymentStatus::Pending, _) => {
                let pause = (began.elapsed() / 4).clamp(Duration::from_millis(5), TIMEOUT / 40);
                tokio::time::sleep(pause).await;
            }
            (_, Some(code)) => return Ok(ProviderStatus::Ended(Outcome::Failed { code })),
            (_, None) => return Ok(ProviderStatus::Ended(Outcome::Succeeded)),
        }
    }
    Err(Error::Provider(outage))
}

/// Cancels an attempt that waits for its customer, unless it turns out to have been paid.
pub async fn abandon(tenant: &Tenant, id: PaymentId) -> Result<ProviderStatus> {
    payments::call_off(&mut *tenant.connection().await?, tenant.id, id, ABANDONED).await?;
    see_through(tenant, id).await
}

/// Leased payments are worked to the end, even if the call that leased them is dropped.
async fn work(tenant: &Tenant, claimed: Vec<Claimed>) -> Result<Vec<Heard>> {
    let mut jobs: Vec<Job> = claimed.into_iter().map(Job::new).collect();
    jobs.sort_by_key(|job| job.payment.id);
    let own = tenant.unkeyed();
    let working = async move {
        let config = own.config().await?;
        prepare(&own, &config, &mut jobs).await?;
        ask(&own, &config, &mut jobs).await;
        record(&own, &config, &jobs).await?;
        Ok(jobs.into_iter().filter_map(|job| job.heard).collect())
    };
    tenant.app.see_through(working).await
}

/// Gives each new attempt its reference at the provider, and stores that before money can move.
async fn prepare(tenant: &Tenant, config: &MerchantConfig, jobs: &mut [Job]) -> Result<()> {
    let is_new = |job: &&mut Job| {
        job.payment.kind == PaymentKind::Attempt && job.payment.reference.is_none()
    };
    let preparing = jobs.iter_mut().filter(is_new).map(|job| async move {
        let prepared = async {
            if let Some(code) = job.called_off(config.now()) {
                return Ok(Prepared::Refused { code });
            }
            tenant.app.provider(config, job.payment.card.provider)?.prepare(&job.payment).await
        };
        job.heard = match prepared.await {
            Ok(Prepared::As(reference)) => return Some((job.payment.id, reference)),
            Ok(Prepared::Refused { code }) => {
                Some(Ok(ProviderStatus::Ended(Outcome::Failed { code })))
            }
            Err(outage) => Some(Err(outage)),
        };
        None
    });
    let references: Vec<_> = join_all(preparing).await.into_iter().flatten().collect();
    if !references.is_empty() {
        let kept =
            payments::keep_references(&mut *tenant.connection().await?, tenant.id, &references)
                .await?;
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
async fn ask(tenant: &Tenant, config: &MerchantConfig, jobs: &mut [Job]) {
    let mut by_customer: BTreeMap<CustomerId, Vec<&mut Job>> = BTreeMap::new();
    for job in jobs.iter_mut().filter(|job| job.heard.is_none()) {
        by_customer.entry(job.payment.customer_id).or_default().push(job);
    }
    let asking = by_customer.into_values().map(|jobs| async move {
        for job in jobs {
            job.heard = Some(ask_one(tenant, config, job).await);
        }
    });
    join_all(asking).await;
}

async fn ask_one(tenant: &Tenant, config: &MerchantConfig, job: &Job) -> Heard {
    let payment = &job.payment;
    let provider = tenant.app.provider(config, payment.card.provider)?;
    let reference = match (payment.kind, &payment.reference) {
        (PaymentKind::Refund, _) => return provider.refund(payment).await,
        (PaymentKind::Attempt, Some(reference)) => reference,
        // Another server ended it while this one was preparing it.
        (PaymentKind::Attempt, None) => return Ok(ProviderStatus::Unconfirmed),
    };
    let called_off = job.called_off(config.now());
    let mut provider_status = match job.fresh {
        true => ProviderStatus::Unconfirmed,
        false => provider.look_up(payment, reference).await?,
    };
    if provider_status == ProviderStatus::Unconfirmed && called_off.is_none() {
        provider_status = confirm(&*provider, payment, reference).await?;
    }
    let code = match (provider_status, called_off) {
        (ProviderStatus::Declined { code }, _) => code,
        (ProviderStatus::Unconfirmed | ProviderStatus::NeedsCustomer { .. }, Some(code)) => code,
        (provider_status, _) => return Ok(provider_status),
    };
    let noting = async {
        Ok(payments::call_off(&mut *tenant.connection().await?, tenant.id, payment.id, &code)
            .await?)
    };
    noting.await.map_err(|error: Error| Outage(error.to_string()))?;
    provider.cancel(&Payment { failure_code: Some(code), ..payment.clone() }, reference).await
}

/// A confirmation that gets no answer may have gone through all the same.
async fn confirm(provider: &dyn Provider, attempt: &Payment, reference: &str) -> Heard {
    match provider.confirm(attempt, reference).await {
        Err(outage) => match provider.look_up(attempt, reference).await? {
            ProviderStatus::Unconfirmed => Err(outage),
            known => Ok(known),
        },
        heard => heard,
    }
}

async fn record(tenant: &Tenant, config: &MerchantConfig, jobs: &[Job]) -> Result<()> {
    let (mut ended, mut pauses) = (Vec::new(), Vec::new());
    for job in jobs {
        if let Some(Err(outage)) = &job.heard {
            let (merchant, payment) = (tenant.id, job.payment.id);
            tracing::warn!(%merchant, %payment, %outage, "a payment's outcome is unknown");
            count(&job.payment, "unknown");
        }
        match &job.heard {
            Some(Ok(ProviderStatus::Ended(outcome))) => {
                ended.push((job.payment.clone(), outcome.clone()))
            }
            _ => pauses.push(job.pause(config.now())),
        }
    }
    for job in settle_each(tenant, jobs, &ended).await? {
        // Its outcome is asked for again later. Until then the test clock does not wait for it.
        pauses.push(Pause { waiting: true, ..job.pause(config.now()) });
    }
    if !pauses.is_empty() {
        payments::pause(&mut *tenant.connection().await?, tenant.id, &pauses).await?;
    }
    Ok(())
}

/// Books outcomes, and returns the jobs whose accounts are at fault.
async fn settle_each<'a>(
    tenant: &Tenant,
    jobs: &'a [Job],
    ended: &[(Payment, Outcome)],
) -> Result<Vec<&'a Job>> {
    if ended.is_empty() {
        return Ok(Vec::new());
    }
    let customers = ended.iter().map(|(payment, _)| payment.customer_id).collect();
    let settling = tenant.isolating(customers, |part| async move {
        let theirs = ended.iter().filter(|it| part.binary_search(&it.0.customer_id).is_ok());
        let theirs: Vec<_> = theirs.cloned().collect();
        retrying(|| settle(tenant, &theirs)).await
    });
    let failed = settling.await?.failed;
    let is_unbooked = |job: &&Job| {
        matches!(job.heard, Some(Ok(ProviderStatus::Ended(_))))
            && failed.contains(&job.payment.customer_id)
    };
    Ok(jobs.iter().filter(is_unbooked).collect())
}

/// Books outcomes, all in one transaction. One that has been booked already changes nothing.
async fn settle(tenant: &Tenant, ended: &[(Payment, Outcome)]) -> Result<()> {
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
    work.commit().await?;
    for (payment, outcome) in by_customer.into_values().flatten() {
        count(payment, if *outcome == Outcome::Succeeded { "succeeded" } else { "failed" });
    }
    Ok(())
}

fn count(payment: &Payment, outcome: &'static str) {
    let name = match payment.kind {
        PaymentKind::Attempt => "basalt_charges_total",
        PaymentKind::Refund => "basalt_refunds_total",
    };
    metrics::counter!(name, "outcome" => outcome).increment(1);
}
