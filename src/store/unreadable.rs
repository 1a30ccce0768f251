//! Rows that cannot be read as their records. In a list or a queue, such a row is left out, so that
//! it does not take the others with it.

use serde::Deserialize;
use serde::de::DeserializeOwned;
use sqlx::error::BoxDynError;
use sqlx::postgres::{PgTypeInfo, PgValueRef};
use sqlx::{Decode, Postgres, Type};

use crate::domain::ids::CustomerId;
use crate::domain::paging::{Page, Window};

/// Counts each time that a customer's records could not be loaded or decided on.
pub(crate) const FAILURES: &str = "basalt_account_failures_total";

/// A record from a column of `json`, or why it is none.
#[derive(Debug)]
pub(super) struct Row<T>(Result<T, serde_json::Error>, Option<CustomerId>);

/// Whose row it is. A customer's own has only its `id`.
#[derive(Deserialize)]
struct Owner {
    customer_id: Option<CustomerId>,
    id: Option<CustomerId>,
}

impl<T> Type<Postgres> for Row<T> {
    fn type_info() -> PgTypeInfo {
        PgTypeInfo::with_name("json")
    }
}

impl<'r, T: DeserializeOwned> Decode<'r, Postgres> for Row<T> {
    fn decode(json: PgValueRef<'r>) -> Result<Self, BoxDynError> {
        let text = json.as_str()?;
        let record = serde_json::from_str(text);
        let owner = record.is_err().then(|| serde_json::from_str::<Owner>(text).ok()).flatten();
        Ok(Self(record, owner.and_then(|it| it.customer_id.or(it.id))))
    }
}

impl<T> Row<T> {
    /// Whose record it is and what is wrong with it, if it cannot be read.
    pub fn damage(self) -> Option<(CustomerId, serde_json::Error)> {
        self.1.zip(self.0.err())
    }

    /// The record. One that cannot be read is logged and counted.
    pub fn readable(self) -> Option<T> {
        let Self(record, customer) = self;
        let customer = customer.map(tracing::field::display);
        let report = |error: &_| {
            tracing::error!(customer, %error, "a record cannot be loaded, and is left out");
            metrics::counter!(FAILURES).increment(1);
        };
        record.inspect_err(report).ok()
    }
}

pub(super) fn records<T>(rows: Vec<Row<T>>) -> Vec<T> {
    rows.into_iter().filter_map(Row::readable).collect()
}

/// The page, short of any row that cannot be read.
pub(super) fn page<T, Position>(window: &Window<Position>, rows: Vec<Row<T>>) -> Page<T> {
    let Page { items, has_more } = window.page(rows);
    Page { items: records(items), has_more }
}
