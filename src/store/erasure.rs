//! Erasing a customer from what was stored before: charges, payments, intents, events and deliveries.

use serde_json::{Value, json};
use sqlx::types::Json;
use uuid::Uuid;

use super::{Connection, Result};
use crate::domain::event::Subject;
use crate::domain::ids::{CustomerId, MerchantId};
use crate::domain::payment::{Card, ProviderKind};

/// Events in one statement.
const CHUNK: i64 = 500;

/// What is laid over a stored card to erase it: all of it, or all but the provider's ids.
pub(super) fn blank_card(keeps_ids: bool) -> Value {
    let mut card = json!(Card::erased(ProviderKind::Sandbox));
    let kept: &[&str] = if keeps_ids { &["provider", "token", "owner"] } else { &["provider"] };
    card.as_object_mut()
        .into_iter()
        .for_each(|it| it.retain(|key, _| !kept.contains(&key.as_str())));
    card
}

/// The deleted customers who had this id of the merchant's. No index holds them.
pub async fn deleted_with_reference_id(
    connection: &mut Connection,
    merchant: MerchantId,
    reference_id: &str,
) -> Result<Vec<CustomerId>> {
    sqlx::query_scalar!(
        "SELECT id FROM customers WHERE merchant_id = $1 AND reference_id = $2 AND status = 'deleted'",
        merchant.0,
        reference_id,
    )
    .fetch_all(connection)
    .await
    .map(|ids| ids.into_iter().map(CustomerId).collect())
}

/// For a customer whom the transaction has locked. A payment that has not ended keeps the provider's
/// ids for the card, which [`super::payments::close`] erases.
pub async fn cards(
    connection: &mut Connection,
    merchant: MerchantId,
    customer: CustomerId,
) -> Result<()> {
    let charges = sqlx::query!(
        r#"UPDATE charges SET
               paid = jsonb_set(paid, '{card}', (paid -> 'card') || $3),
               in_flight = jsonb_set(in_flight, '{card}', (in_flight -> 'card') || $3)
           WHERE merchant_id = $1 AND customer_id = $2 RETURNING id, attempts, status"#,
        merchant.0,
        customer.0,
        blank_card(false),
    )
    .fetch_all(&mut *connection)
    .await?;
    // Failed attempts are in no index by charge, so they are searched for only if there can be any.
    let had_failure = charges.iter().any(|it| it.attempts > 1 || it.status != "succeeded");
    sqlx::query!(
        "UPDATE payments SET card = card || CASE WHEN status = 'pending' THEN $4::jsonb ELSE $3::jsonb END
         WHERE merchant_id = $1 AND id = ANY(ARRAY(
             SELECT id FROM payments WHERE merchant_id = $1 AND charge_id = ANY($5)
                 AND kind = 'attempt' AND status <> 'failed'
             UNION ALL
             SELECT id FROM payments WHERE merchant_id = $1 AND charge_id = ANY($5) AND kind = 'refund'
             UNION ALL
             SELECT id FROM payments WHERE $6 AND merchant_id = $1 AND customer_id = $2 AND status = 'failed'))",
        merchant.0,
        customer.0,
        blank_card(false),
        blank_card(true),
        &charges.iter().map(|charge| charge.id).collect::<Vec<_>>(),
        had_failure,
    )
    .execute(connection)
    .await
    .map(drop)
}

/// The name and tax id that the customer gave as a business.
pub async fn business_details(
    connection: &mut Connection,
    merchant: MerchantId,
    customer: CustomerId,
) -> Result<()> {
    sqlx::query!(
        "UPDATE payment_intents i SET business = NULL
         WHERE merchant_id = $1 AND business IS NOT NULL AND EXISTS (
             SELECT FROM checkouts WHERE merchant_id = $1 AND id = i.id AND customer_id = $2)",
        merchant.0,
        customer.0,
    )
    .execute(connection)
    .await
    .map(drop)
}

/// A position among a customer's events: a sequence, a batch, and a position in that.
pub type EventKey = (i64, Uuid, i32);

/// Erases the next events after `after`. Returns the last of them, if there were any.
pub async fn events(
    connection: &mut Connection,
    merchant: MerchantId,
    customer: CustomerId,
    after: EventKey,
) -> Result<Option<EventKey>> {
    let rows = sqlx::query!(
        r#"SELECT sequence, batch_id, place, subject AS "subject: Json<Subject>" FROM events
           WHERE merchant_id = $1 AND customer_id = $2 AND sequence >= $3
               AND (sequence, batch_id, place) > ($3, $4, $5)
           ORDER BY sequence, batch_id, place LIMIT $6"#,
        merchant.0,
        customer.0,
        after.0,
        after.1,
        after.2,
        CHUNK,
    )
    .fetch_all(&mut *connection)
    .await?;
    let Some(last) = rows.last().map(|it| (it.sequence, it.batch_id, it.place)) else {
        return Ok(None);
    };
    let (batches, places): (Vec<_>, Vec<_>) = rows.iter().map(|it| (it.batch_id, it.place)).unzip();
    let erased = rows.into_iter().map(|mut row| {
        row.subject.erase();
        serde_json::to_string(&row.subject).map_err(|error| sqlx::Error::Encode(error.into()))
    });
    sqlx::query!(
        "UPDATE events e SET subject = n.subject::json
         FROM unnest($2::uuid[], $3::integer[], $4::text[]) AS n (batch_id, place, subject)
         WHERE e.merchant_id = $1 AND e.batch_id = n.batch_id AND e.place = n.place",
        merchant.0,
        &batches,
        &places,
        &erased.collect::<Result<Vec<_>>>()?,
    )
    .execute(&mut *connection)
    .await?;
    receivers_answers(connection, merchant, &batches, &places).await?;
    Ok(Some(last))
}

/// A webhook's receiver may have quoted the event in refusing it, so the log of such attempts goes.
async fn receivers_answers(
    connection: &mut Connection,
    merchant: MerchantId,
    batches: &[Uuid],
    places: &[i32],
) -> Result<()> {
    sqlx::query!(
        "UPDATE deliveries SET attempts = '[]'
         WHERE merchant_id = $1 AND attempts @? '$[*] ? (@.response != null)'
             AND webhook_id = ANY(ARRAY(SELECT id FROM webhooks WHERE merchant_id = $1))
             AND position = ANY(ARRAY(
                 SELECT b.last_position - b.size + e.place
                 FROM unnest($2::uuid[], $3::integer[]) AS e (batch_id, place)
                 JOIN event_batches b ON b.merchant_id = $1 AND b.id = e.batch_id))",
        merchant.0,
        batches,
        places,
    )
    .execute(connection)
    .await
    .map(drop)
}
