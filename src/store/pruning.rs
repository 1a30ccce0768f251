//! Deleting what has long expired and is no part of the books. Each function deletes one round, and
//! returns how many rows that was.

use uuid::Uuid;

use super::indexes::Index;
use super::{Connection, Result};
use crate::domain::calendar::Time;
use crate::domain::ids::MerchantId;

const ROUND: i64 = 500;

/// Deleting a customer or a charge checks that nothing refers to it, which without these reads all
/// of the merchant's rows. Only a database that is pruned pays for them.
pub const INDEXES: [Index; 4] = [
    Index { name: "payments_by_charge", on: "payments (merchant_id, charge_id)" },
    Index { name: "holds_by_customer", on: "holds (merchant_id, customer_id)" },
    Index { name: "checkouts_by_customer", on: "checkouts (merchant_id, customer_id)" },
    Index { name: "portal_sessions_by_customer", on: "portal_sessions (merchant_id, customer_id)" },
];

/// Holds expire in about the order of their ids, so only the oldest are looked at. One stays while
/// its account has work due from its time, which may have to keep or release credit for it.
pub async fn holds(connection: &mut Connection, merchant: MerchantId, before: Time) -> Result<u64> {
    sqlx::query!(
        "DELETE FROM holds WHERE merchant_id = $1 AND id = ANY(ARRAY(
             SELECT id FROM (SELECT * FROM holds WHERE merchant_id = $1 ORDER BY id LIMIT $3) h
             WHERE expires_at < $2 AND (closed_at IS NOT NULL OR NOT EXISTS (SELECT FROM accounts
                 WHERE merchant_id = $1 AND customer_id = h.customer_id AND due_at <= h.expires_at))))",
        merchant.0,
        before,
        ROUND,
    )
    .execute(connection)
    .await
    .map(|done| done.rows_affected())
}

pub async fn portal_sessions(
    connection: &mut Connection,
    merchant: MerchantId,
    before: Time,
) -> Result<u64> {
    sqlx::query!(
        "DELETE FROM portal_sessions WHERE merchant_id = $1 AND id = ANY(ARRAY(
             SELECT id FROM (SELECT * FROM portal_sessions WHERE merchant_id = $1 ORDER BY id LIMIT $3) s
             WHERE expires_at < $2))",
        merchant.0,
        before,
        ROUND,
    )
    .execute(connection)
    .await
    .map(|done| done.rows_affected())
}

/// Checkouts that nobody paid for or is paying for, once their expiry has been emitted, and the
/// provisional customers that were made for them. It needs a transaction.
pub async fn checkouts(
    connection: &mut Connection,
    merchant: MerchantId,
    before: Time,
) -> Result<u64> {
    let abandoned = sqlx::query!(
        r#"SELECT id, customer_id FROM checkouts c
           WHERE merchant_id = $1 AND completed_at IS NULL AND expires_at < $2
               AND (expiry_announced_at IS NOT NULL OR NOT "order" ? 'product')
               AND NOT EXISTS (SELECT FROM charges
                   WHERE merchant_id = $1 AND checkout_id = c.id AND status <> 'failed')
               AND NOT EXISTS (SELECT FROM checkout_payments s
                   JOIN payments p ON p.merchant_id = $1 AND p.id = s.payment_id
                   WHERE s.merchant_id = $1 AND s.checkout_id = c.id AND p.status = 'pending')
           LIMIT $3 FOR UPDATE SKIP LOCKED"#,
        merchant.0,
        before,
        ROUND,
    )
    .fetch_all(&mut *connection)
    .await?;
    if abandoned.is_empty() {
        return Ok(0);
    }
    let (id, ids) = (merchant.0, Vec::from_iter(abandoned.iter().map(|it| it.id)));
    for delete in [
        sqlx::query!(
            "DELETE FROM checkout_payments WHERE merchant_id = $1 AND checkout_id = ANY($2)",
            id,
            &ids
        ),
        sqlx::query!(
            "DELETE FROM payment_intents WHERE merchant_id = $1 AND id = ANY($2)",
            id,
            &ids
        ),
        sqlx::query!("DELETE FROM checkouts WHERE merchant_id = $1 AND id = ANY($2)", id, &ids),
    ] {
        delete.execute(&mut *connection).await?;
    }
    let customers: Vec<Uuid> = abandoned.iter().filter_map(|it| it.customer_id).collect();
    provisional_customers(connection, id, &customers).await?;
    Ok(ids.len() as u64)
}

/// One is made for a single checkout, so all that they can have is its declined charges.
async fn provisional_customers(
    connection: &mut Connection,
    merchant: Uuid,
    among: &[Uuid],
) -> Result<()> {
    let ids = sqlx::query_scalar!(
        "SELECT customer_id FROM accounts a WHERE merchant_id = $1 AND customer_id = ANY($2)
             AND EXISTS (SELECT FROM customers
                 WHERE merchant_id = $1 AND id = a.customer_id AND status = 'provisional')
         ORDER BY customer_id FOR UPDATE",
        merchant,
        among,
    )
    .fetch_all(&mut *connection)
    .await?;
    let payments = sqlx::query_scalar!(
        "DELETE FROM payments WHERE merchant_id = $1 AND charge_id = ANY(ARRAY(
             SELECT id FROM charges WHERE merchant_id = $1 AND customer_id = ANY($2))) RETURNING id",
        merchant,
        &ids,
    )
    .fetch_all(&mut *connection)
    .await?;
    for delete in [
        sqlx::query!(
            "DELETE FROM sandbox_payments WHERE merchant_id = $1 AND id = ANY($2)",
            merchant,
            &payments
        ),
        sqlx::query!(
            "DELETE FROM charges WHERE merchant_id = $1 AND customer_id = ANY($2)",
            merchant,
            &ids
        ),
        sqlx::query!(
            "DELETE FROM accounts WHERE merchant_id = $1 AND customer_id = ANY($2)",
            merchant,
            &ids
        ),
        sqlx::query!(
            "DELETE FROM customers WHERE merchant_id = $1 AND id = ANY($2)",
            merchant,
            &ids
        ),
    ] {
        delete.execute(&mut *connection).await?;
    }
    Ok(())
}
