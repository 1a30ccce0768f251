//! How amounts, times and lists are written.

use chrono::SecondsFormat;
use serde::{Serialize, Serializer};
use utoipa::{IntoParams, ToSchema};
use uuid::Uuid;

use super::input::Key;
use crate::domain::calendar::Time;
use crate::domain::money::Amount;
use crate::domain::paging::{Page, RequestPosition, Window};
use crate::domain::quantity::Quantity;
use crate::domain::refusal::Refusal;
use crate::domain::{decimal, ids};
use crate::limits::{DEFAULT_PAGE_SIZE, MAX_PAGE_SIZE};

/// An exact amount in whole units, with at least two decimal places.
#[derive(Debug, Clone, Copy, Serialize, ToSchema)]
#[schema(value_type = String, examples("49.00"))]
pub struct Money(pub Amount);

/// An exact amount of dollars, with all twelve decimal places.
#[derive(Debug, Clone, Copy, Default, ToSchema)]
#[schema(value_type = String, examples("24.998600000000"))]
pub struct ExactMoney(pub Amount);

impl Serialize for ExactMoney {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0.is_zero() {
            true => serializer.serialize_str("0.000000000000"),
            false => decimal::with_text(self.0.picos(), 12, |text| serializer.serialize_str(text)),
        }
    }
}

/// A count of tokens, characters, seconds or requests. Only seconds are fractional.
#[derive(Debug, Clone, Copy, Default, Serialize, ToSchema)]
#[schema(value_type = f64, examples(700))]
pub struct Measure(pub Quantity);

/// RFC 3339, in UTC, to the millisecond.
#[derive(Debug, Clone, Copy, ToSchema)]
#[schema(value_type = String, format = DateTime, examples("2027-01-31T10:00:00.000Z"))]
pub struct Timestamp(pub Time);

impl Serialize for Timestamp {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.0.to_rfc3339_opts(SecondsFormat::Millis, true))
    }
}

#[derive(Serialize, ToSchema)]
pub struct Deleted {
    id: String,
    deleted: bool,
}

impl Deleted {
    pub fn new(id: impl ToString) -> Self {
        Self { id: id.to_string(), deleted: true }
    }
}

#[derive(Serialize, ToSchema)]
pub struct Success {
    success: bool,
}

pub const SUCCESS: Success = Success { success: true };

/// A place in a list, which a caller holds as an opaque cursor.
pub trait Position: Sized {
    fn write(&self) -> String;
    fn read(cursor: &str) -> Option<Self>;
}

impl Position for Uuid {
    fn write(&self) -> String {
        ids::encode(*self)
    }

    fn read(cursor: &str) -> Option<Self> {
        ids::decode(cursor)
    }
}

impl Position for i64 {
    fn write(&self) -> String {
        Uuid::from_u128(self.unsigned_abs().into()).write()
    }

    fn read(cursor: &str) -> Option<Self> {
        ids::decode(cursor)?.as_u128().try_into().ok()
    }
}

impl Position for RequestPosition {
    fn write(&self) -> String {
        format!("{}.{}.{}", self.created_at.timestamp_millis(), self.id.write(), self.sequence)
    }

    fn read(cursor: &str) -> Option<Self> {
        let (millis, rest) = cursor.split_once('.')?;
        let (id, sequence) = rest.split_once('.')?;
        let created_at = Time::from_timestamp_millis(millis.parse().ok().filter(|it| *it >= 0)?)?;
        Some(Self { created_at, id: Uuid::read(id)?, sequence: sequence.parse().ok()? })
    }
}

crate::input! {
    #[derive(IntoParams)]
    #[into_params(parameter_in = Query)]
    pub struct Paging {
        /// How many records to give.
        #[param(minimum = 1)]
        limit: Option<i64>,
        /// The `next_cursor` of the page before.
        cursor: Option<Key>,
    }
}

impl Paging {
    pub fn window<P: Position>(&self) -> Result<Window<P>, Refusal> {
        let limit = self.limit.unwrap_or(DEFAULT_PAGE_SIZE);
        if !(1..=MAX_PAGE_SIZE).contains(&limit) {
            return Err(Refusal::invalid("limit", format!("must be from 1 to {MAX_PAGE_SIZE}")));
        }
        let unknown = || {
            Refusal::invalid("cursor", "must be the next_cursor of an earlier page of this list")
        };
        let before = self.cursor.as_ref().map(|cursor| P::read(cursor).ok_or_else(unknown));
        Ok(Window { limit: limit as usize, before: before.transpose()? })
    }
}

/// Declares a list of `$item`. Each has a name of its own, which generated SDKs take over.
#[macro_export]
macro_rules! list_of {
    ($name:ident, $item:ident) => {
        /// One page, newest first.
        #[derive(serde::Serialize, utoipa::ToSchema)]
        pub struct $name {
            data: Vec<$item>,
            has_more: bool,
            /// Absent on the last page.
            #[serde(skip_serializing_if = "Option::is_none")]
            #[schema(nullable = false)]
            next_cursor: Option<String>,
        }

        impl $name {
            pub fn new<T, P: $crate::api::wire::Position>(
                page: $crate::domain::paging::Page<T>,
                position: impl Fn(&T) -> P,
                view: impl Fn(&T) -> $item,
            ) -> Self {
                let next_cursor = $crate::api::wire::next_cursor(&page, position);
                Self {
                    data: page.items.iter().map(view).collect(),
                    has_more: page.has_more,
                    next_cursor,
                }
            }
        }
    };
}

pub fn next_cursor<T, P: Position>(page: &Page<T>, position: impl Fn(&T) -> P) -> Option<String> {
    page.items.last().filter(|_| page.has_more).map(|last| position(last).write())
}
