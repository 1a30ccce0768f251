//! Finding customers by e-mail address, which only the product dialect takes to be unique.

use crate::domain::ids::{CustomerId, MerchantId};
use crate::store::{Connection, Result};

/// Takes the turn to give an address to a customer, until the transaction ends.
pub async fn lock(connection: &mut Connection, merchant: MerchantId, email: &str) -> Result<()> {
    sqlx::query!(
        "SELECT true AS locked
         FROM pg_advisory_xact_lock(hashtextextended($1::uuid || lower($2), 0))",
        merchant.0,
        email,
    )
    .fetch_one(connection)
    .await
    .map(drop)
}

/// The customers with an address, in any letter case, oldest first.
pub async fn owners(
    connection: &mut Connection,
    merchant: MerchantId,
    email: &str,
) -> Result<Vec<CustomerId>> {
    sqlx::query_scalar!(
        "SELECT id FROM customers
         WHERE merchant_id = $1 AND lower(email) = lower($2) AND status = 'active'
             AND email IS NOT NULL
         ORDER BY id",
        merchant.0,
        email,
    )
    .fetch_all(connection)
    .await
    .map(|ids| ids.into_iter().map(CustomerId).collect())
}
