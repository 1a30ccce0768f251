//! What lists are narrowed by.
//!
//! A list once ignored any filter that it did not know, and such calls must go on working. So a
//! value that [`Filters`] cannot read is doubtful, and an id that names nothing matches nothing.

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use chrono::{DateTime, Duration, FixedOffset};
use utoipa::IntoParams;
use uuid::Uuid;

use super::ApiError;
use super::doubts::Doubts;
use super::input::{self, Input, Key, Moment};
use crate::domain::doubt::{Doubt, DoubtKind};
use crate::domain::ids::CustomerId;
use crate::domain::paging::TimeRange;
use crate::service::{App, Error, Tenant, customers};

/// A query whose fields are all optional. One that cannot be read is left out, and is doubtful.
pub(super) struct Filters<T>(pub T);

impl<T: Input> FromRequestParts<App> for Filters<T> {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, _: &App) -> Result<Self, ApiError> {
        let mut fields = input::parse_form(parts.uri.query().unwrap_or_default().as_bytes())?;
        let refusal = match input::read(&fields) {
            Ok(filters) => return Ok(Self(filters)),
            Err(refusal) => refusal,
        };
        let mut doubts = Vec::new();
        for issue in &refusal.issues {
            let name = issue.path.join(".");
            let cause = issue.message.strip_prefix(&name).unwrap_or(&issue.message).trim_start();
            doubts.push(Doubt::new(DoubtKind::UnusedFilter, &name, cause));
            fields[&name] = serde_json::Value::Null;
        }
        Doubts::of(&parts.extensions).raise(doubts)?;
        Ok(Self(input::read(&fields)?))
    }
}

crate::scalar! {
    /// A time, or a date's midnight in UTC; and whether it was a date.
    #[derive(Copy)]
    #[schema(value_type = String)]
    pub(super) struct Bound((DateTime<FixedOffset>, bool)) = |value| {
        let text = value.as_str().unwrap_or_default().trim();
        match Moment::parse(&format!("{text}T00:00:00Z")) {
            Ok(midnight) => Ok((midnight.0, true)),
            Err(_) => Moment::parse(text).map(|time| (time.0, false)).map_err(|_| {
                "must be a date such as 2027-01-31, or a time with its offset such as \
                 2027-01-31T10:00:00Z, from 1970 to 2999".into()
            }),
        }
    }
}

crate::input! {
    #[derive(IntoParams)]
    #[into_params(parameter_in = Query)]
    pub(super) struct Dates {
        /// Only what was created at or after this time, or this date in UTC.
        #[param(value_type = Option<String>, example = "2027-01-01")]
        start: Option<Bound>,
        /// Only what was created up to this time or whole day, included. The day is in the offset
        /// of `start`.
        #[param(value_type = Option<String>, example = "2027-01-31")]
        end: Option<Bound>,
    }
}

impl Dates {
    pub fn range(&self) -> TimeRange {
        let start = self.start.map(|Bound((time, _))| time);
        let offset = Duration::seconds(start.map_or(0, |it| it.offset().local_minus_utc()).into());
        let until = self.end.map(|Bound((time, is_date))| match is_date {
            true => time + Duration::days(1) - offset,
            false => time + Duration::milliseconds(1),
        });
        let all = TimeRange::default();
        TimeRange {
            from: start.map_or(all.from, |time| time.to_utc()),
            until: until.map_or(all.until, |time| time.to_utc()),
        }
    }
}

/// The id to filter by. Where `find` has none for `key`, it is one that no record has.
pub(super) fn id<Id: From<Uuid>>(
    key: Option<&Key>,
    find: impl FnOnce(&str) -> Option<Id>,
) -> Option<Id> {
    key.map(|key| find(key).unwrap_or_else(|| Uuid::max().into()))
}

/// As [`id`], for any of a customer's three ids.
pub(super) async fn customer(
    tenant: &Tenant,
    key: Option<&Key>,
) -> Result<Option<CustomerId>, Error> {
    match customers::resolve_filter(tenant, key.map(|key| key.as_str())).await {
        Err(Error::Refused(_)) => Ok(id(key, |_| None)),
        found => found,
    }
}
