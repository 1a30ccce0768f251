//! Meters, plans and bundles, and loading them together with the products.

use sqlx::types::Json;

use super::{Connection, Result, rows};
use crate::domain::catalog::Catalog;
use crate::domain::credit::meter::Meter;
use crate::domain::credit::plan::{Bundle, Plan};
use crate::domain::ids::MerchantId;
use crate::domain::product::listing::Listing;

/// One statement, so that an edit is seen whole or not at all.
pub async fn load(connection: &mut Connection, merchant: MerchantId) -> Result<Catalog> {
    let stored = sqlx::query!(
        r#"SELECT
            (SELECT coalesce(json_agg(m), '[]') FROM meters m WHERE merchant_id = $1)
                AS "meters!: Json<Vec<Meter>>",
            (SELECT coalesce(json_agg(p), '[]') FROM plans p WHERE merchant_id = $1)
                AS "plans!: Json<Vec<Plan>>",
            (SELECT coalesce(json_agg(b), '[]') FROM bundles b WHERE merchant_id = $1)
                AS "bundles!: Json<Vec<Bundle>>",
            (SELECT coalesce(json_agg(json_build_object('product', p, 'plans',
                    (SELECT coalesce(json_agg(l ORDER BY l.id), '[]') FROM product_plans l
                     WHERE l.merchant_id = $1 AND l.product_id = p.id))), '[]')
                FROM products p WHERE merchant_id = $1) AS "listings!: Json<Vec<Listing>>""#,
        merchant.0,
    )
    .fetch_one(connection)
    .await?;
    let mut catalog = Catalog::default();
    stored.meters.0.into_iter().for_each(|meter| catalog.put_meter(meter));
    catalog.plans.extend(stored.plans.0.into_iter().map(|plan| (plan.id, plan)));
    catalog.bundles.extend(stored.bundles.0.into_iter().map(|bundle| (bundle.id, bundle)));
    stored.listings.0.into_iter().for_each(|listing| catalog.products.put(listing));
    Ok(catalog)
}

pub async fn save_meter(
    connection: &mut Connection,
    merchant: MerchantId,
    meter: &Meter,
) -> Result<()> {
    sqlx::query!(
        "INSERT INTO meters SELECT * FROM jsonb_populate_recordset(NULL::meters, $1)
         ON CONFLICT (merchant_id, id) DO UPDATE SET
             name = excluded.name, tiers = excluded.tiers, deleted_at = excluded.deleted_at",
        rows(merchant, [meter]) as _,
    )
    .execute(connection)
    .await
    .map(drop)
}

pub async fn save_plan(
    connection: &mut Connection,
    merchant: MerchantId,
    plan: &Plan,
    bundles: &[Bundle],
) -> Result<()> {
    sqlx::query!(
        "INSERT INTO plans SELECT * FROM jsonb_populate_recordset(NULL::plans, $1)
         ON CONFLICT (merchant_id, id) DO UPDATE SET
             name = excluded.name, included_credit = excluded.included_credit,
             rollover_type = excluded.rollover_type,
             bundle_rollover_type = excluded.bundle_rollover_type,
             overage = excluded.overage, overage_limit = excluded.overage_limit,
             overage_threshold = excluded.overage_threshold, upgrade_cycle = excluded.upgrade_cycle,
             default_auto_top_up_bundle_id = excluded.default_auto_top_up_bundle_id,
             in_portal = excluded.in_portal, meter_ids = excluded.meter_ids,
             deleted_at = excluded.deleted_at",
        rows(merchant, [plan]) as _,
    )
    .execute(&mut *connection)
    .await?;
    sqlx::query!(
        "INSERT INTO bundles SELECT * FROM jsonb_populate_recordset(NULL::bundles, $1)
         ON CONFLICT (merchant_id, id) DO UPDATE SET
             name = excluded.name, cost = excluded.cost, credit_amount = excluded.credit_amount,
             deleted_at = excluded.deleted_at",
        rows(merchant, bundles) as _,
    )
    .execute(connection)
    .await
    .map(drop)
}
