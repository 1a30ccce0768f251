//! The payment that each checkout started last.

use super::{Connection, Result};
use crate::domain::ids::{CheckoutId, MerchantId, PaymentId};

pub async fn keep(
    connection: &mut Connection,
    merchant: MerchantId,
    checkout: CheckoutId,
    payment: PaymentId,
    submission: &[u8],
) -> Result<()> {
    sqlx::query!(
        "INSERT INTO checkout_payments VALUES ($1, $2, $3, $4)
         ON CONFLICT (merchant_id, checkout_id) DO UPDATE SET
             payment_id = excluded.payment_id, submission = excluded.submission",
        merchant.0,
        checkout.0,
        payment.0,
        submission,
    )
    .execute(connection)
    .await
    .map(drop)
}

/// The checkout's last payment, if this same submission started it and it has not succeeded.
pub async fn unpaid(
    connection: &mut Connection,
    merchant: MerchantId,
    checkout: CheckoutId,
    submission: &[u8],
) -> Result<Option<PaymentId>> {
    sqlx::query_scalar!(
        "SELECT p.id FROM checkout_payments s
         JOIN payments p ON p.merchant_id = s.merchant_id AND p.id = s.payment_id
         WHERE s.merchant_id = $1 AND s.checkout_id = $2 AND s.submission = $3
             AND p.status <> 'succeeded'",
        merchant.0,
        checkout.0,
        submission,
    )
    .fetch_optional(connection)
    .await
    .map(|id| id.map(PaymentId))
}

pub async fn forget(
    connection: &mut Connection,
    merchant: MerchantId,
    payment: PaymentId,
) -> Result<()> {
    sqlx::query!(
        "DELETE FROM checkout_payments WHERE merchant_id = $1 AND payment_id = $2",
        merchant.0,
        payment.0,
    )
    .execute(connection)
    .await
    .map(drop)
}

pub async fn was_paid(
    connection: &mut Connection,
    merchant: MerchantId,
    checkout: CheckoutId,
) -> Result<bool> {
    sqlx::query_scalar!(
        r#"SELECT EXISTS (SELECT FROM charges
               WHERE merchant_id = $1 AND checkout_id = $2 AND status = 'succeeded') AS "paid!""#,
        merchant.0,
        checkout.0,
    )
    .fetch_one(connection)
    .await
}
