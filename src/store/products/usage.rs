//! Reading usage events. [`crate::store::entries::write`] stores them with their account.

use sqlx::types::Json;

use crate::domain::ids::{CustomerId, MerchantId};
use crate::domain::paging::{Page, Window};
use crate::domain::product::usage::UsageEvent;
use crate::store::{Connection, Result, records};

/// An event that was found by its key.
pub(crate) struct Keyed {
    pub event: Json<UsageEvent>,
    /// False for one that release 1 stored.
    pub key_is_scoped: bool,
}

pub(crate) async fn keyed(
    connection: &mut Connection,
    merchant: MerchantId,
    keys: &[&str],
) -> Result<Vec<Keyed>> {
    sqlx::query_as!(
        Keyed,
        r#"SELECT to_json(u) AS "event!: Json<UsageEvent>", key_is_scoped AS "key_is_scoped!"
           FROM unnest($2::text[]) wanted,
           LATERAL (SELECT * FROM usage_events WHERE merchant_id = $1 AND idempotency_key = wanted LIMIT 1) u"#,
        merchant.0,
        keys as _,
    )
    .fetch_all(connection)
    .await
}

pub async fn by_key(
    connection: &mut Connection,
    merchant: MerchantId,
    keys: &[&str],
) -> Result<Vec<UsageEvent>> {
    Ok(keyed(connection, merchant, keys).await?.into_iter().map(|it| it.event.0).collect())
}

/// A customer's events, by sequence.
pub async fn list(
    connection: &mut Connection,
    merchant: MerchantId,
    customer: CustomerId,
    window: Window<i64>,
) -> Result<Page<UsageEvent>> {
    sqlx::query_scalar!(
        r#"SELECT to_json(u) AS "record!: Json<UsageEvent>" FROM usage_events u
           WHERE merchant_id = $1 AND customer_id = $2 AND sequence < $3
           ORDER BY sequence DESC LIMIT $4"#,
        merchant.0,
        customer.0,
        window.before.unwrap_or(i64::MAX),
        window.fetch(),
    )
    .fetch_all(connection)
    .await
    .map(|rows| window.page(records(rows)))
}
