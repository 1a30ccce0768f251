//! `/v1/usage`: requests added up by day.

use chrono::{DateTime, FixedOffset, NaiveDate};
use serde::Serialize;
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use super::requests::Filter;
use crate::api::doubts::Doubts;
use crate::api::extract::Query;
use crate::api::input::Moment;
use crate::api::wire::{ExactMoney, Timestamp};
use crate::api::{Json, Reply, Routes};
use crate::domain::calendar::Time;
use crate::domain::doubt::{Doubt, DoubtKind};
use crate::domain::refusal::Refusal;
use crate::domain::time_zone::TimeZone;
use crate::service::Tenant;
use crate::service::usage_report::{self, Totals};

pub fn routes() -> Routes {
    Routes::new().routes(routes!(get_usage))
}

/// Every amount after `total_charge` is a legacy spelling of one of the first two, or 0.
#[derive(Serialize, ToSchema)]
struct UsageTotals {
    total_requests: i64,
    #[schema(value_type = i64)]
    total_usage_tokens: i128,
    /// What callers gave as `cost`.
    total_cost: ExactMoney,
    /// What the requests were priced at.
    total_charge: ExactMoney,
    total_usage_cost: ExactMoney,
    total_fee_amount: ExactMoney,
    total_service_charge_amount: ExactMoney,
    total_request_cost: ExactMoney,
    total_wallet_cost: ExactMoney,
    total_merchant_cost: ExactMoney,
    total_gross_volume: ExactMoney,
    total_net_volume: ExactMoney,
}

impl From<&Totals> for UsageTotals {
    fn from(totals: &Totals) -> Self {
        let (cost, price) = (ExactMoney(totals.cost), ExactMoney(totals.price));
        Self {
            total_requests: totals.requests,
            total_usage_tokens: totals.tokens,
            total_cost: cost,
            total_charge: price,
            total_usage_cost: cost,
            total_fee_amount: price,
            total_service_charge_amount: ExactMoney::default(),
            total_request_cost: price,
            total_wallet_cost: price,
            total_merchant_cost: ExactMoney::default(),
            total_gross_volume: price,
            total_net_volume: price,
        }
    }
}

#[derive(Serialize, ToSchema)]
struct UsageDay {
    date: NaiveDate,
    start: Timestamp,
    /// The day's last millisecond.
    end: Timestamp,
    #[serde(flatten)]
    totals: UsageTotals,
}

#[derive(Serialize, ToSchema)]
struct Usage {
    /// Every day of the range, oldest first.
    items: Vec<UsageDay>,
    totals: UsageTotals,
}

crate::input! {
    #[derive(IntoParams)]
    #[into_params(parameter_in = Query)]
    struct Range {
        /// A time or a date. Without `timezone`, its offset decides where days begin, and a date is in UTC.
        #[param(example = "2027-01-01T00:00:00+01:00")]
        start: String,
        /// A time or a whole day, included. Now by default.
        end: Option<String>,
        /// Where days begin and end: an IANA time zone, or an offset such as `+05:30`.
        #[param(example = "America/New_York")]
        timezone: Option<String>,
    }
}

/// An end of the range. A date is given as its midnight in UTC.
struct Bound {
    time: DateTime<FixedOffset>,
    is_date: bool,
}

impl Bound {
    fn parse(text: &str, field: &str) -> Result<Self, Refusal> {
        let text = text.trim();
        let is_date = text.len() == 10;
        let time = Moment::parse(&format!("{text}{}", if is_date { "T00:00:00Z" } else { "" }));
        Ok(Self { time: time.map_err(|cause| Refusal::invalid(field, cause))?.0, is_date })
    }

    fn resolve(&self, on_a_date: impl Fn(NaiveDate) -> Time) -> Time {
        if self.is_date { on_a_date(self.time.date_naive()) } else { self.time.to_utc() }
    }
}

/// Release 1 ignored the parameter, so one that cannot be read is doubtful rather than refused.
fn time_zone(text: Option<&str>, doubts: &Doubts) -> Result<Option<TimeZone>, Refusal> {
    let zone = text.map(TimeZone::parse);
    if let Some(None) = zone {
        let cause = "must be a time zone such as America/New_York, or an offset such as +05:30";
        doubts.raise([Doubt::new(DoubtKind::UnknownField, "timezone", cause)])?;
    }
    Ok(zone.flatten())
}

/// Add requests up by day
#[utoipa::path(get, path = "/v1/usage", tag = "Usage", params(Range, Filter), responses((status = OK, body = Usage)))]
async fn get_usage(
    tenant: Tenant,
    doubts: Doubts,
    Query(range): Query<Range>,
    Query(filter): Query<Filter>,
) -> Reply<Usage> {
    let start = Bound::parse(&range.start, "start")?;
    let end = range.end.map(|end| Bound::parse(&end, "end")).transpose()?;
    let zone = time_zone(range.timezone.as_deref(), &doubts)?;
    let zone = zone.unwrap_or(TimeZone::Fixed(start.time.timezone()));
    let start = start.resolve(|day| zone.start_of(day));
    let end = end.map(|end| end.resolve(|day| zone.end_of(day)));
    let filter = filter.resolve(&tenant).await?;
    let days = usage_report::by_day_in(&tenant, zone, start, end, &filter).await?;
    let item = |(date, totals): (&NaiveDate, &Totals)| UsageDay {
        date: *date,
        start: Timestamp(zone.start_of(*date)),
        end: Timestamp(zone.end_of(*date)),
        totals: totals.into(),
    };
    let totals = days.values().fold(Totals::default(), Totals::plus);
    Ok(Json(Usage { items: days.iter().map(item).collect(), totals: (&totals).into() }))
}
