//! Requests added up by day.

use std::collections::BTreeMap;

use chrono::{DateTime, Duration, DurationRound, FixedOffset, NaiveDate};

use super::requests::RequestFilter;
use super::{Error, Result, Tenant};
use crate::domain::calendar::Time;
use crate::domain::decimal::{self, Excess};
use crate::domain::money::Amount;
use crate::domain::refusal::Refusal;
use crate::domain::time_zone::TimeZone;
use crate::store::usage_report::{self, BUCKET_MINUTES, DaySums, Span};

/// Every day gets a row, so a range has to end somewhere.
const MAX_DAYS: i64 = 3_660;

#[derive(Debug, Clone, Copy, Default)]
pub struct Totals {
    pub requests: i64,
    pub tokens: i128,
    /// What callers gave as `cost`.
    pub cost: Amount,
    pub price: Amount,
}

impl Totals {
    pub fn plus(self, other: &Self) -> Self {
        Self {
            requests: self.requests + other.requests,
            tokens: self.tokens + other.tokens,
            cost: self.cost + other.cost,
            price: self.price + other.price,
        }
    }

    fn read(sums: &DaySums) -> Result<Self> {
        let amount = |text| {
            let picos = decimal::parse(text, Excess::Drop);
            picos.map(Amount::from_picos).map_err(|error| Error::Internal(format!("a sum {error}")))
        };
        let tokens = sums.tokens.normalize().mantissa();
        Ok(Self {
            requests: sums.requests,
            tokens,
            cost: amount(&sums.cost)?,
            price: amount(&sums.price)?,
        })
    }
}

/// Each day from `start` to `end`, both included, in the time zone of `start`. `end` defaults to now.
pub async fn by_day(
    tenant: &Tenant,
    start: DateTime<FixedOffset>,
    end: Option<Time>,
    filter: &RequestFilter,
) -> Result<BTreeMap<NaiveDate, Totals>> {
    by_day_in(tenant, TimeZone::Fixed(start.timezone()), start.to_utc(), end, filter).await
}

/// As [`by_day`], with the days of `zone`.
pub(crate) async fn by_day_in(
    tenant: &Tenant,
    zone: TimeZone,
    start: Time,
    end: Option<Time>,
    filter: &RequestFilter,
) -> Result<BTreeMap<NaiveDate, Totals>> {
    let now = tenant.config().await?.now();
    let last = end.unwrap_or(now.max(start));
    if last < start {
        return Err(Refusal::invalid("end", "must not be before start").into());
    }
    if (last - start).num_days() >= MAX_DAYS {
        return Err(Refusal::invalid("start", "must be less than ten years before end").into());
    }
    let last_day = zone.date_of(last);
    let dates = zone.date_of(start).iter_days().take_while(|day| *day <= last_day);
    // A country that crosses the date line skips a day.
    let dates = dates.filter(|day| zone.start_of(*day) < zone.end_of(*day));
    let mut days: BTreeMap<_, _> = dates.map(|day| (day, Totals::default())).collect();

    for (part, offset) in zone.split(start..last + Duration::milliseconds(1)) {
        let span = Span { from: part.start, to: part.end, offset: offset.local_minus_utc() };
        for sums in sums(tenant, span, filter, span.to > now).await? {
            if let Some(day) = days.get_mut(&sums.day) {
                *day = day.plus(&Totals::read(&sums)?);
            }
        }
    }
    Ok(days)
}

/// Reads whole buckets from the totals, and only the span's ragged edges from the requests.
async fn sums(
    tenant: &Tenant,
    span: Span,
    filter: &RequestFilter,
    open_ended: bool,
) -> Result<Vec<DaySums>> {
    let bucket = Duration::minutes(BUCKET_MINUTES);
    let floor = |time: Time| time.duration_trunc(bucket).unwrap_or(time);
    let ceiling = |time: Time| if floor(time) == time { time } else { floor(time) + bucket };
    // Nothing lies beyond the present, so the bucket that holds it can be taken whole.
    let (from, to) =
        (ceiling(span.from), if open_ended { ceiling(span.to) } else { floor(span.to) });
    let totals_serve = filter.customer.is_none()
        && filter.metadata.is_empty()
        && i64::from(span.offset) % bucket.num_seconds() == 0
        && from < to;

    let mut connection = tenant.connection().await?;
    if !totals_serve {
        return Ok(usage_report::from_requests(&mut connection, tenant.id, span, filter).await?);
    }
    let whole = Span { from, to, ..span };
    let mut sums =
        usage_report::from_totals(&mut connection, tenant.id, whole, filter.meter).await?;
    for edge in [Span { to: from, ..span }, Span { from: to, ..span }] {
        if edge.from < edge.to {
            sums.extend(
                usage_report::from_requests(&mut connection, tenant.id, edge, filter).await?,
            );
        }
    }
    Ok(sums)
}
