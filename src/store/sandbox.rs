//! The sandbox provider's own books.

use super::{Connection, Result};
use crate::domain::calendar::Time;
use crate::domain::ids::{MerchantId, PaymentId};
use crate::domain::payment::Payment;
use crate::domain::word::Word;

#[derive(Debug, Clone, Copy)]
pub struct Booked {
    pub declined: bool,
    pub settles_at: Time,
}

/// Whether this was the first time that the sandbox heard of `payment`.
pub async fn book(
    connection: &mut Connection,
    merchant: MerchantId,
    payment: &Payment,
    booked: Booked,
) -> Result<bool> {
    sqlx::query!(
        "INSERT INTO sandbox_payments VALUES ($1, $2, $3, $4, $5, $6, $7, $8) ON CONFLICT DO NOTHING",
        merchant.0,
        payment.id.0,
        payment.charge_id.0,
        payment.kind.as_str(),
        payment.amount.to_decimal(),
        payment.currency.code(),
        booked.declined,
        booked.settles_at,
    )
    .execute(connection)
    .await
    .map(|done| done.rows_affected() == 1)
}

pub async fn find(
    connection: &mut Connection,
    merchant: MerchantId,
    id: PaymentId,
) -> Result<Option<Booked>> {
    sqlx::query_as!(
        Booked,
        "SELECT declined, settles_at FROM sandbox_payments WHERE merchant_id = $1 AND id = $2",
        merchant.0,
        id.0,
    )
    .fetch_optional(connection)
    .await
}
