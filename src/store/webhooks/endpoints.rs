//! Webhook endpoints.

use sqlx::types::Json;

use crate::domain::ids::MerchantId;
use crate::domain::webhook::{Webhook, WebhookId};
use crate::domain::word::Word;
use crate::store::{Connection, Result, records};

pub async fn save(connection: &mut Connection, merchant: MerchantId, it: &Webhook) -> Result<()> {
    sqlx::query!(
        "INSERT INTO webhooks VALUES ($1, $2, $3, $4, $5, $6, $7, $8, now())
         ON CONFLICT (merchant_id, id) DO UPDATE SET name = excluded.name, url = excluded.url,
             format = excluded.format, events = excluded.events, secret = excluded.secret",
        merchant.0,
        it.id.0,
        it.name,
        it.url,
        it.format.as_str(),
        &it.events,
        it.secret.0,
        it.created_at,
    )
    .execute(connection)
    .await
    .map(drop)
}

/// Those that have not been deleted, newest first.
pub async fn live(connection: &mut Connection, merchant: MerchantId) -> Result<Vec<Webhook>> {
    sqlx::query_scalar!(
        r#"SELECT to_json(w) AS "record!: Json<Webhook>" FROM webhooks w
           WHERE merchant_id = $1 AND deleted_at IS NULL ORDER BY id DESC"#,
        merchant.0,
    )
    .fetch_all(connection)
    .await
    .map(records)
}

pub async fn delete(
    connection: &mut Connection,
    merchant: MerchantId,
    id: WebhookId,
) -> Result<()> {
    sqlx::query!(
        "UPDATE webhooks SET deleted_at = now() WHERE merchant_id = $1 AND id = $2",
        merchant.0,
        id.0,
    )
    .execute(connection)
    .await
    .map(drop)
}
