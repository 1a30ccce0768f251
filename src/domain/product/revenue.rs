//! What a product has been paid.

use serde::{Deserialize, Serialize};

use crate::domain::ids::ProductId;
use crate::domain::money::Amount;

/// A total, or a signed change to it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct ProductRevenue {
    pub product_id: ProductId,
    pub payments: i64,
    /// Of the payments in USD, less their refunds. No currency is converted.
    pub dollars: Amount,
}

#[doc(hidden)]
pub use self::ProductRevenue as Takings;
