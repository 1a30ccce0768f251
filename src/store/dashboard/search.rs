//! Finding customers and charges.

use uuid::Uuid;

use crate::domain::charge::Charge;
use crate::domain::customer::Customer;
use crate::domain::ids::{ChargeId, CustomerId, MerchantId};
use crate::domain::paging::{Page, Window};
use crate::store::unreadable::{self, Row};
use crate::store::{Connection, Result};

/// How many of the newest customers are searched for text in the middle of a name.
pub const SEARCHED_THROUGH: i64 = 1_000;

/// The customers that `text` leads to, best first and some more than once: the one with that id,
/// or with that charge or request; those whose name or address begins with it; and of the newest,
/// those that have it anywhere.
pub async fn customers(
    connection: &mut Connection,
    merchant: MerchantId,
    text: &str,
    max: i64,
) -> Result<Vec<CustomerId>> {
    sqlx::query_scalar!(
        r#"SELECT id AS "id!" FROM (
               SELECT id, 0 AS rank, NULL AS place FROM customers
               WHERE merchant_id = $1 AND id = $5 AND status <> 'provisional'
               UNION ALL
               SELECT id, 0, NULL FROM customers
               WHERE merchant_id = $1 AND reference = $2 AND status <> 'provisional'
               UNION ALL
               SELECT id, 1, NULL FROM customers
               WHERE merchant_id = $1 AND reference_id = $2 AND status = 'active'
               UNION ALL
               SELECT customer_id, 1, NULL FROM charges WHERE merchant_id = $1 AND id = $6
               UNION ALL
               SELECT customer_id, 1, NULL FROM entries WHERE merchant_id = $1 AND request_id = $2
               UNION ALL
               (SELECT id, 2, lower(name) COLLATE "C" FROM customers
                WHERE merchant_id = $1 AND status = 'active' AND name IS NOT NULL
                    AND lower(name) COLLATE "C" >= lower($2) AND lower(name) COLLATE "C" < lower($2) || $3
                ORDER BY 3 LIMIT $4)
               UNION ALL
               (SELECT id, 3, lower(email) COLLATE "C" FROM customers
                WHERE merchant_id = $1 AND status = 'active' AND email IS NOT NULL
                    AND lower(email) COLLATE "C" >= lower($2) AND lower(email) COLLATE "C" < lower($2) || $3
                ORDER BY 3 LIMIT $4)
               UNION ALL
               (SELECT id, 4, lower(name) COLLATE "C" FROM (
                    SELECT id, name, email, reference_id, status FROM customers
                    WHERE merchant_id = $1 ORDER BY id DESC LIMIT $7) newest
                WHERE status = 'active'
                    AND strpos(lower(concat_ws(' ', name, email, reference_id)), lower($2)) > 0
                LIMIT $4)
           ) found ORDER BY rank, place"#,
        merchant.0,
        text,
        char::MAX.to_string(),
        max,
        CustomerId::parse(text).map(|id| id.0),
        ChargeId::parse(text).map(|id| id.0),
        SEARCHED_THROUGH,
    )
    .fetch_all(connection)
    .await
    .map(|ids| ids.into_iter().map(CustomerId).collect())
}

pub async fn customers_by_id(
    connection: &mut Connection,
    merchant: MerchantId,
    ids: &[Uuid],
) -> Result<Vec<Customer>> {
    sqlx::query_scalar!(
        r#"SELECT to_json(c) AS "record!: Row<Customer>" FROM customers c
           WHERE merchant_id = $1 AND id = ANY($2)"#,
        merchant.0,
        ids,
    )
    .fetch_all(connection)
    .await
    .map(unreadable::records)
}

/// Charges that were declined and have not been paid since, newest first.
pub async fn unpaid_charges(
    connection: &mut Connection,
    merchant: MerchantId,
    window: Window<Uuid>,
) -> Result<Page<Charge>> {
    sqlx::query_scalar!(
        r#"SELECT to_json(c) AS "record!: Row<Charge>" FROM charges c
           WHERE merchant_id = $1 AND id < $2 AND paid_at IS NULL AND first_declined_at IS NOT NULL
           ORDER BY id DESC LIMIT $3"#,
        merchant.0,
        window.bound(),
        window.fetch(),
    )
    .fetch_all(connection)
    .await
    .map(|rows| unreadable::page(&window, rows))
}
