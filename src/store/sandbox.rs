//! The sandbox provider's own books.

use serde::Serialize;

use super::{Connection, Result, rows};
use crate::domain::calendar::Time;
use crate::domain::currency::Currency;
use crate::domain::ids::{ChargeId, MerchantId, PaymentId};
use crate::domain::money::Amount;
use crate::domain::payment::PaymentKind;

#[derive(Debug, Clone, Copy, Serialize)]
pub struct Booked {
    pub declined: bool,
    pub settles_at: Time,
}

/// A payment as the sandbox enters it in its books.
#[derive(Debug, Clone, Copy, Serialize)]
pub struct Booking {
    pub id: PaymentId,
    pub charge_id: ChargeId,
    pub kind: PaymentKind,
    pub amount: Amount,
    pub currency: Currency,
    #[serde(flatten)]
    pub booked: Booked,
}

/// Returns the payments that the sandbox had not heard of before.
pub async fn book(
    connection: &mut Connection,
    merchant: MerchantId,
    bookings: &[Booking],
) -> Result<Vec<PaymentId>> {
    sqlx::query_scalar!(
        "INSERT INTO sandbox_payments
         SELECT * FROM jsonb_populate_recordset(NULL::sandbox_payments, $1) ORDER BY id
         ON CONFLICT DO NOTHING RETURNING id",
        rows(merchant, bookings) as _,
    )
    .fetch_all(connection)
    .await
    .map(|ids| ids.into_iter().map(PaymentId).collect())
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
