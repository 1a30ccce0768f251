//! Finding work that time has brought about.

use super::accounts::uuids;
use super::{Connection, Result};
use crate::domain::calendar::Time;
use crate::domain::ids::{CustomerId, MerchantId};

pub struct DueWork {
    pub merchant: MerchantId,
    pub accounts: bool,
    pub payments: bool,
}

/// The merchants with work due, each by its own clock. It locks nothing: work is claimed within
/// one merchant.
pub async fn merchants(connection: &mut Connection, real: Time) -> Result<Vec<DueWork>> {
    sqlx::query_as!(
        DueWork,
        r#"SELECT m.id AS "merchant!", a.due_at IS NOT NULL AS "accounts!", p.due_at IS NOT NULL AS "payments!"
           FROM merchants m
           LEFT JOIN LATERAL (
               SELECT due_at FROM accounts
               WHERE merchant_id = m.id AND due_at <= coalesce(m.clock, $1) ORDER BY due_at LIMIT 1
           ) a ON true
           LEFT JOIN LATERAL (
               SELECT due_at FROM payments
               WHERE merchant_id = m.id AND status = 'pending' AND due_at <= coalesce(m.clock, $1)
                   AND leased_until <= now() ORDER BY due_at LIMIT 1
           ) p ON true
           WHERE a.due_at IS NOT NULL OR p.due_at IS NOT NULL"#,
        real,
    )
    .fetch_all(connection)
    .await
}

pub struct NextWork {
    pub account: Option<Time>,
    /// Leaves out payments that wait on something other than the merchant's clock.
    pub payment: Option<Time>,
}

impl NextWork {
    pub fn earliest(&self) -> Option<Time> {
        self.account.into_iter().chain(self.payment).min()
    }
}

/// When this merchant's next piece of work is due, or was.
pub async fn next(connection: &mut Connection, merchant: MerchantId) -> Result<NextWork> {
    next_except(connection, merchant, &[]).await
}

pub(crate) async fn next_except(
    connection: &mut Connection,
    merchant: MerchantId,
    except: &[CustomerId],
) -> Result<NextWork> {
    sqlx::query_as!(
        NextWork,
        "SELECT (SELECT min(due_at) FROM accounts
                 WHERE merchant_id = $1 AND customer_id <> ALL($2)) AS account,
             (SELECT min(due_at) FROM payments
              WHERE merchant_id = $1 AND status = 'pending' AND NOT waiting) AS payment",
        merchant.0,
        &uuids(except),
    )
    .fetch_one(connection)
    .await
}

/// Whether the merchant has ever had a subscription or a purchase, after which its clock cannot go back.
pub async fn has_history(connection: &mut Connection, merchant: MerchantId) -> Result<bool> {
    sqlx::query_scalar!(
        r#"SELECT EXISTS (SELECT FROM subscriptions WHERE merchant_id = $1)
               OR EXISTS (SELECT FROM purchases WHERE merchant_id = $1) AS "any!""#,
        merchant.0,
    )
    .fetch_one(connection)
    .await
}
