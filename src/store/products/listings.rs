//! Products and their plans. [`crate::store::catalog`] loads them.

use crate::domain::ids::MerchantId;
use crate::domain::product::listing::Listing;
use crate::store::{Connection, Result, rows};

/// Saves what differs from `before`.
pub async fn save(
    connection: &mut Connection,
    merchant: MerchantId,
    listing: &Listing,
    before: Option<&Listing>,
) -> Result<()> {
    let plans = listing.changed_plans(before);
    let new = plans.iter().filter(|plan| before.is_none_or(|it| it.plan(plan.id).is_none()));
    let new_references: Vec<_> = new.map(|plan| plan.reference.clone()).collect();
    sqlx::query!(
        "INSERT INTO products SELECT * FROM jsonb_populate_recordset(NULL::products, $1)
         ON CONFLICT (merchant_id, id) DO UPDATE SET
             name = excluded.name, description = excluded.description,
             image_url = excluded.image_url, product_type = excluded.product_type,
             default_currency = excluded.default_currency, tax_behavior = excluded.tax_behavior,
             status = excluded.status, config = excluded.config, metadata = excluded.metadata,
             default_plan_id = excluded.default_plan_id, mcp = excluded.mcp,
             updated_at = excluded.updated_at, deleted_at = excluded.deleted_at",
        rows(merchant, [&listing.product]) as _,
    )
    .execute(&mut *connection)
    .await?;
    sqlx::query!(
        "INSERT INTO product_plans SELECT * FROM jsonb_populate_recordset(NULL::product_plans, $1)
         ON CONFLICT (merchant_id, id) DO UPDATE SET
             key = excluded.key, status = excluded.status, hidden = excluded.hidden,
             max_active_users = excluded.max_active_users, availability = excluded.availability,
             terms = excluded.terms, details = excluded.details,
             updated_at = excluded.updated_at, deleted_at = excluded.deleted_at",
        rows(merchant, plans) as _,
    )
    .execute(&mut *connection)
    .await?;
    sqlx::query!(
        "INSERT INTO plan_references SELECT unnest($2::text[]), $1",
        merchant.0,
        &new_references
    )
    .execute(connection)
    .await
    .map(drop)
}
