//! Events, written in the transaction that caused them.

use super::{Connection, Result, rows};
use crate::domain::event::Event;
use crate::domain::ids::MerchantId;

pub async fn insert(
    connection: &mut Connection,
    merchant: MerchantId,
    events: &[&Event],
) -> Result<()> {
    sqlx::query!(
        "INSERT INTO events SELECT * FROM jsonb_populate_recordset(NULL::events, $1)",
        rows(merchant, events) as _,
    )
    .execute(connection)
    .await
    .map(drop)
}
