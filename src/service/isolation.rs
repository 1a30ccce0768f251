//! An account that cannot be loaded, decided on or saved fails alone.
//!
//! Work on many accounts shares a transaction. When that fails it is halved until the account at
//! fault stands alone, whatever the fault is: a record that does not load, a panic, a constraint.

use std::collections::HashMap;
use std::panic::AssertUnwindSafe;
use std::time::{Duration, Instant};

use futures_util::FutureExt;
use parking_lot::Mutex;

use super::{Error, Result, Tenant};
use crate::domain::ids::{CustomerId, MerchantId};
use crate::domain::paging::{Page, Window};
use crate::store::accounts;
use crate::store::unreadable::FAILURES;

/// How long due work passes over an account that has failed, before it tries it again.
const PASSED_OVER_FOR: Duration = Duration::from_secs(30);

impl Error {
    /// Whether it may be one account's doing, unlike a refusal or an outage.
    pub(super) fn is_fault(&self) -> bool {
        matches!(self, Self::Internal(_) | Self::Raced(_))
    }
}

/// Turns a panic into an error. Whatever transaction was open is dropped, and so rolled back.
pub(super) async fn caught<T>(work: impl Future<Output = Result<T>>) -> Result<T> {
    AssertUnwindSafe(work).catch_unwind().await.unwrap_or_else(|panic| {
        let words = panic.downcast_ref::<String>().map(String::as_str);
        let words = words.or_else(|| panic.downcast_ref::<&str>().copied()).unwrap_or_default();
        Err(Error::Internal(format!("a panic: {words}")))
    })
}

/// What came of work on several accounts.
pub(super) struct Isolated<T> {
    /// Of each part that succeeded.
    pub done: Vec<T>,
    pub failed: Vec<CustomerId>,
}

impl Tenant {
    pub(super) fn report_fault(&self, customer: CustomerId, error: &Error) {
        tracing::error!(merchant = %self.id, %customer, %error, "an account cannot be loaded or decided");
        metrics::counter!(FAILURES).increment(1);
    }

    /// A catalog or a table that cannot be read is no account's fault.
    async fn check_shared_records(&self) -> Result<()> {
        self.config().await?;
        Ok(accounts::load_each(&mut *self.connection().await?, self.id, &[]).await.map(drop)?)
    }

    /// Runs work on one account, and reports it if that is at fault.
    pub(super) async fn alone<T>(
        &self,
        customer: CustomerId,
        work: impl Future<Output = Result<T>>,
    ) -> Result<T> {
        let result = caught(work).await;
        if let Some(error) = result.as_ref().err().filter(|error| error.is_fault()) {
            self.report_fault(customer, error);
        }
        result
    }

    /// Runs `work` on all of `customers`, or in parts on all that it can. Each part is sorted.
    pub(super) async fn isolating<T, UnitOfWork: Future<Output = Result<T>>>(
        &self,
        mut customers: Vec<CustomerId>,
        work: impl Fn(Vec<CustomerId>) -> UnitOfWork,
    ) -> Result<Isolated<T>> {
        customers.sort_unstable();
        customers.dedup();
        let (mut parts, mut isolated) =
            (vec![customers], Isolated { done: vec![], failed: vec![] });
        while let Some(mut part) = parts.pop() {
            let error = match caught(work(part.clone())).await {
                Ok(done) => {
                    isolated.done.push(done);
                    continue;
                }
                Err(error) if error.is_fault() && !part.is_empty() => error,
                Err(error) => return Err(error),
            };
            self.check_shared_records().await?;
            if let [customer] = part[..] {
                self.report_fault(customer, &error);
                isolated.failed.push(customer);
            } else {
                let second_half = part.split_off(part.len() / 2);
                parts.extend([second_half, part]);
            }
        }
        Ok(isolated)
    }
}

/// A full page from `read`, which leaves out what is at fault. A short one might have no last item
/// to give the cursor, and would end the list early.
pub(super) async fn full_page<T, Position: Copy, Read: Future<Output = Result<Page<T>>>>(
    window: Window<Position>,
    read: impl Fn(Window<Position>) -> Read,
) -> Result<Page<T>> {
    let mut limit = window.limit;
    loop {
        let Page { items, has_more } = read(Window { limit, ..window }).await?;
        if items.len() >= window.limit || !has_more {
            let page = window.page(items);
            return Ok(Page { has_more: has_more || page.has_more, ..page });
        }
        limit *= 2;
    }
}

/// The accounts that due work passes over. They stay due, and would always be first in line.
#[derive(Default)]
pub(super) struct PassedOver(Mutex<HashMap<MerchantId, HashMap<CustomerId, Instant>>>);

impl PassedOver {
    pub fn add(&self, merchant: MerchantId, customers: Vec<CustomerId>) {
        if !customers.is_empty() {
            let failed = customers.into_iter().map(|customer| (customer, Instant::now()));
            self.0.lock().entry(merchant).or_default().extend(failed);
        }
    }

    pub fn of(&self, merchant: MerchantId) -> Vec<CustomerId> {
        let mut all = self.0.lock();
        let Some(failed) = all.get_mut(&merchant) else { return Vec::new() };
        failed.retain(|_, since| since.elapsed() < PASSED_OVER_FOR);
        failed.keys().copied().collect()
    }

    pub fn forget(&self, merchant: MerchantId) {
        self.0.lock().remove(&merchant);
    }
}
