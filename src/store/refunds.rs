//! A charge's refunds, which are rows of `payments`.

use std::collections::HashMap;

use sqlx::types::Json;
use uuid::Uuid;

use super::{Connection, Result};
use crate::domain::charge::Charge;
use crate::domain::ids::MerchantId;
use crate::domain::refund::Refund;

/// Writes what a charge's record of its refunds has beside their rows.
pub(super) async fn save(
    connection: &mut Connection,
    merchant: MerchantId,
    refunds: &[&Refund],
) -> Result<()> {
    sqlx::query!(
        "UPDATE payments SET revoke = coalesce(($3::boolean[])[array_position($2, id)]),
             settled_at = coalesce(settled_at, ($4::timestamptz[])[array_position($2, id)]),
             reversed_at = coalesce(reversed_at, ($5::timestamptz[])[array_position($2, id)])
         WHERE merchant_id = $1 AND id = ANY($2)",
        merchant.0,
        &refunds.iter().map(|it| it.id.0).collect::<Vec<_>>(),
        &refunds.iter().map(|it| it.revoke).collect::<Vec<_>>(),
        &refunds.iter().map(|it| it.settled_at).collect::<Vec<_>>() as _,
        &refunds.iter().map(|it| it.reversed_at).collect::<Vec<_>>() as _,
    )
    .execute(connection)
    .await
    .map(drop)
}

/// Gives each paid charge its refunds.
pub(crate) async fn attach(
    connection: &mut Connection,
    merchant: MerchantId,
    charges: &mut [Charge],
) -> Result<()> {
    let paid: Vec<_> = charges.iter().filter(|it| it.paid.is_some()).map(|it| it.id.0).collect();
    if paid.is_empty() {
        return Ok(());
    }
    let rows = sqlx::query!(
        r#"SELECT charge_id, to_json(p) AS "refund!: Json<Refund>" FROM payments p
           WHERE merchant_id = $1 AND charge_id = ANY($2) AND kind = 'refund' ORDER BY id"#,
        merchant.0,
        &paid,
    )
    .fetch_all(connection)
    .await?;
    let mut by_charge: HashMap<Uuid, Vec<Refund>> = HashMap::new();
    for row in rows {
        by_charge.entry(row.charge_id).or_default().push(row.refund.0);
    }
    for charge in charges {
        charge.refunds = by_charge.remove(&charge.id.0).unwrap_or_default();
    }
    Ok(())
}
