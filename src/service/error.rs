//! How a use case fails.

use std::time::Duration;

use crate::domain::refusal::Refusal;
use crate::payments::Outage;
use crate::store::{customers, database};

#[derive(Debug, Clone, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Refused(#[from] Refusal),
    #[error("the key is not valid")]
    Unauthenticated,
    /// Nothing was done; the call may be made again after this long.
    #[error("too many calls")]
    Busy(Duration),
    /// The database is away. A write may or may not have been committed.
    #[error("the database is unavailable: {0}")]
    Unavailable(String),
    /// The payment provider has not said how a payment ended. basalt goes on asking.
    #[error("the payment provider is unavailable: {0}")]
    Provider(#[from] Outage),
    /// The transaction met another and was rolled back. [`retrying`] runs it again.
    #[error("the transaction kept meeting others: {0}")]
    Raced(String),
    #[error("{0}")]
    Internal(String),
}

pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(super) fn silence() -> Self {
        Self::Unavailable("its connection has gone silent".into())
    }
}

impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        if database::duplicate_in(&error) == Some(customers::REFERENCE_ID_INDEX) {
            let message = "Another customer with this reference_id already exists";
            Refusal::conflict(super::customers::REFERENCE_ID_TAKEN, message)
                .at("reference_id")
                .into()
        } else if database::is_race(&error) {
            Self::Raced(error.to_string())
        } else if database::is_outage(&error) {
            Self::Unavailable(error.to_string())
        } else {
            Self::Internal(error.to_string())
        }
    }
}

/// Runs a transaction, again if it was rolled back for meeting another.
pub async fn retrying<T, Run: Future<Output = Result<T>>>(
    mut run: impl FnMut() -> Run,
) -> Result<T> {
    for _ in 0..5 {
        match run().await {
            Err(Error::Raced(_)) => {}
            result => return result,
        }
    }
    run().await
}
