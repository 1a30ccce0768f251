//! `/v1/usage`: requests added up by day.

use chrono::{DateTime, Duration, FixedOffset, NaiveDate, NaiveTime};
use serde::Serialize;
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use super::requests::Filter;
use crate::api::extract::Query;
use crate::api::input::Moment;
use crate::api::wire::{ExactMoney, Timestamp};
use crate::api::{Json, Reply, Routes};
use crate::domain::refusal::Refusal;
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
        /// A time, whose offset decides where days begin, or a date in UTC.
        #[param(example = "2027-01-01T00:00:00+01:00")]
        start: String,
        /// A time or a whole day, included. Now by default.
        end: Option<String>,
    }
}

const REST_OF_THE_DAY: Duration = Duration::milliseconds(86_399_999);

fn midnight(day: NaiveDate, zone: FixedOffset) -> DateTime<FixedOffset> {
    DateTime::from_naive_utc_and_offset(day.and_time(NaiveTime::MIN) - zone, zone)
}

/// Reads a time, or a date at the time of day and offset in `on_a_date`.
fn bound(text: &str, field: &str, on_a_date: &str) -> Result<DateTime<FixedOffset>, Refusal> {
    let text = text.trim();
    let time = if text.len() == 10 {
        Moment::parse(&format!("{text}T{on_a_date}"))
    } else {
        Moment::parse(text)
    };
    time.map(|time| time.0).map_err(|cause| Refusal::invalid(field, cause))
}

/// Add requests up by day
#[utoipa::path(get, path = "/v1/usage", tag = "Usage", params(Range, Filter), responses((status = OK, body = Usage)))]
async fn get_usage(
    tenant: Tenant,
    Query(range): Query<Range>,
    Query(filter): Query<Filter>,
) -> Reply<Usage> {
    let start = bound(&range.start, "start", "00:00:00Z")?;
    let zone = start.timezone();
    let end =
        range.end.map(|end| bound(&end, "end", &format!("23:59:59.999{zone}"))).transpose()?;
    let filter = filter.resolve(&tenant).await?;
    let days = usage_report::by_day(&tenant, start, end.map(|end| end.to_utc()), &filter).await?;
    let item = |(date, totals): (&NaiveDate, &Totals)| {
        let start = midnight(*date, zone).to_utc();
        UsageDay {
            date: *date,
            start: Timestamp(start),
            end: Timestamp(start + REST_OF_THE_DAY),
            totals: totals.into(),
        }
    };
    let totals = days.values().fold(Totals::default(), Totals::plus);
    Ok(Json(Usage { items: days.iter().map(item).collect(), totals: (&totals).into() }))
}
