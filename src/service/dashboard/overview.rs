//! The overview's figures. A small merchant's are added up for each visit. A large one's are kept
//! by the worker, which counts again when a visit finds them old.

use chrono::{Duration, NaiveTime};
use sqlx::Connection as _;

use crate::domain::calendar::{Period, Time};
use crate::domain::catalog::Catalog;
use crate::domain::currency::Currency;
use crate::domain::decimal;
use crate::domain::ids::MerchantId;
use crate::domain::money::Amount;
use crate::service::{App, Result, Tenant, clock, real_time};
pub use crate::store::dashboard::figures::Figures;
use crate::store::dashboard::{figures, overviews, transactions};
use crate::store::{Connection, indexes};

/// The longest range that an overview shows.
pub const MAX_DAYS: u32 = 90;
const MIN_INTERVAL: Duration = Duration::seconds(30);
/// However often a merchant looks, counting takes a twentieth of one connection's time at most.
const REST_FACTOR: i32 = 20;

pub enum Overview {
    Exact(Figures),
    Kept {
        figures: Figures,
        /// How long ago they were counted, in real time.
        age: Duration,
        /// Newer ones are on their way.
        is_stale: bool,
    },
    /// The worker is at the first count.
    Awaited,
}

/// The midnight that begins a range of `days`, of which today is the last.
pub fn start_of_range(now: Time, days: u32) -> Time {
    now.date_naive().and_time(NaiveTime::MIN).and_utc() - Duration::days(i64::from(days) - 1)
}

/// The figures cover at least the last `days`.
pub async fn read(tenant: &Tenant, days: u32) -> Result<Overview> {
    let now = tenant.config().await?.now();
    let from = start_of_range(now, days);
    if !figures::is_large(&mut *tenant.connection().await?, tenant.id, from).await? {
        clock::touch(tenant, None).await?;
        let counted = count(&mut *tenant.app.pool.acquire().await?, tenant.id, from, now).await?;
        return Ok(Overview::Exact(counted));
    }
    let mut connection = tenant.connection().await?;
    let kept = overviews::find(&mut connection, tenant.id).await?;
    let is_fresh = kept.as_ref().and_then(|it| it.fresh_until).is_some_and(|it| it > real_time());
    if !is_fresh && !kept.as_ref().is_some_and(|it| it.is_wanted) {
        overviews::want(&mut connection, tenant.id).await?;
    }
    Ok(match kept.and_then(|kept| kept.figures.zip(kept.counted_at)) {
        Some((figures, at)) => {
            Overview::Kept { figures: figures.0, age: real_time() - at, is_stale: !is_fresh }
        }
        None => Overview::Awaited,
    })
}

/// `owed` includes the usage that running periods have accrued. Both are read from one snapshot, or a
/// period that ended in between would be missed.
async fn count(
    connection: &mut Connection,
    merchant: MerchantId,
    from: Time,
    now: Time,
) -> Result<Figures> {
    let mut snapshot =
        connection.begin_with("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY").await?;
    let mut counted = figures::count(&mut snapshot, merchant, from, now).await?;
    counted.balances.owed += figures::accrued_usage(&mut snapshot, merchant).await?;
    snapshot.commit().await?;
    Ok(counted)
}

/// Builds the indexes by which refunds and disputes are found. Returns whether all are there.
pub(crate) async fn build_indexes(app: &App) -> Result<bool> {
    let exist = indexes::exist(&mut *app.pool.acquire().await?, &transactions::INDEXES).await?;
    Ok(exist || indexes::ensure(&app.database, &transactions::INDEXES).await?)
}

pub async fn merchants_waiting(app: &App) -> Result<Vec<MerchantId>> {
    Ok(overviews::wanted(&mut *app.pool.acquire().await?).await?)
}

/// Counts a large merchant's figures if they are wanted. Returns how many counts it made.
pub async fn work_due(tenant: &Tenant) -> Result<usize> {
    let mut connection = tenant.connection().await?;
    if !overviews::claim(&mut connection, tenant.id).await? {
        return Ok(0);
    }
    let (began, now) = (real_time(), tenant.config_in(&mut connection).await?.now());
    let from = start_of_range(now, MAX_DAYS);
    let counted = count(&mut connection, tenant.id, from, now).await?;
    let fresh_until = began + MIN_INTERVAL.max((real_time() - began) * REST_FACTOR);
    overviews::keep(&mut connection, tenant.id, &counted, began, fresh_until).await?;
    Ok(1)
}

/// What one plan's running subscriptions or purchases bring in a month, in one currency.
pub struct Recurring {
    pub plan: String,
    pub currency: Currency,
    pub count: i64,
    pub monthly: Amount,
}

/// The plans that have a fee, largest first.
pub fn recurring(figures: &Figures, catalog: &Catalog) -> Vec<Recurring> {
    let of_credit_plans = figures.subscribers.iter().filter_map(|it| {
        let plan = catalog.plans.get(&it.plan_id)?;
        let fees = Amount::from_picos(plan.period_amount.picos() * i128::from(it.count));
        let monthly = monthly(fees, plan.billing_interval.period(), Currency::USD);
        Some(Recurring {
            plan: plan.name.clone(),
            currency: Currency::USD,
            count: it.count,
            monthly,
        })
    });
    let of_products = figures.buyers.iter().filter_map(|it| {
        let products = &catalog.products;
        let listing = products.contains(it.product_id).then(|| products.get(it.product_id))?;
        let plan = format!("{}: {}", listing.product.name, listing.plan(it.plan_id)?.terms.name);
        let monthly = monthly(it.fees, it.period, it.currency);
        Some(Recurring { plan, currency: it.currency, count: it.count, monthly })
    });
    let mut plans: Vec<_> =
        of_credit_plans.chain(of_products).filter(|it| it.monthly.is_positive()).collect();
    plans.sort_by(|one, other| (other.monthly, &one.plan).cmp(&(one.monthly, &other.plan)));
    plans
}

/// Fees for `period` as fees for a twelfth of 365 days, to the currency's smallest unit.
fn monthly(fees: Amount, period: Period, currency: Currency) -> Amount {
    let (times, over) = match period {
        Period::Months(months) => (1, i128::from(months)),
        Period::Days(days) => (365, 12 * i128::from(days)),
    };
    let minor = decimal::mul_div(currency.minor(fees).into(), times, over);
    currency.amount(minor.and_then(|minor| i64::try_from(minor).ok()).unwrap_or_default())
}

#[doc(hidden)]
pub use self::MAX_DAYS as MOST_DAYS;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_period_is_counted_by_the_month() {
        let in_a_month = |fees, period| monthly(Amount::whole(fees), period, Currency::USD);
        assert_eq!(in_a_month(49, Period::Months(1)), Amount::whole(49));
        assert_eq!(in_a_month(100, Period::Months(12)), Amount::cents(833));
        assert_eq!(in_a_month(12, Period::Days(1)), Amount::whole(365));
        assert_eq!(in_a_month(84, Period::Days(7)), Amount::whole(365));
    }
}
