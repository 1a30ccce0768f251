//! Finding records by what Stripe knows of them.

use sqlx::types::Json;

use super::{Connection, Result, record};
use crate::domain::ids::MerchantId;
use crate::domain::payment::Payment;

/// The attempt that a PaymentIntent is.
pub async fn attempt(
    connection: &mut Connection,
    merchant: MerchantId,
    intent: &str,
) -> Result<Option<Payment>> {
    sqlx::query_scalar!(
        r#"SELECT to_json(p) AS "record!: Json<Payment>" FROM payments p
           WHERE merchant_id = $1 AND reference = $2 AND card ->> 'provider' = 'stripe'
               AND kind = 'attempt'"#,
        merchant.0,
        intent,
    )
    .fetch_optional(connection)
    .await
    .map(record)
}

/// Stripe's id for a customer of the account in use: the last who was charged, or else one who has
/// saved a card.
pub async fn known_customer(
    connection: &mut Connection,
    merchant: MerchantId,
) -> Result<Option<String>> {
    sqlx::query_scalar!(
        "SELECT coalesce(
             (SELECT card ->> 'owner' FROM payments
              WHERE merchant_id = $1 AND card ->> 'provider' = 'stripe' AND reference IS NOT NULL
                  AND card ->> 'owner' IS NOT NULL
              ORDER BY id DESC LIMIT 1),
             (SELECT card ->> 'owner' FROM customers
              WHERE merchant_id = $1 AND card ->> 'provider' = 'stripe' ORDER BY id DESC LIMIT 1))",
        merchant.0,
    )
    .fetch_one(connection)
    .await
}
