//! Purchases, and what is remembered of their buyers.

use std::sync::Arc;

use serde::Serialize;
use sqlx::types::Json;

use crate::domain::ids::{ChargeId, CustomerId, MerchantId, ProductId, ProductPlanId};
use crate::domain::paging::{Page, TimeRange, Window};
use crate::domain::product::profile::ProductProfile;
use crate::domain::product::purchase::{Purchase, PurchaseStatus};
use crate::domain::word::Word;
use crate::store::unreadable::{self, Row};
use crate::store::{Connection, Result, record, rows};

/// A purchase with the columns that keys and indexes need.
#[derive(Serialize)]
struct Indexed<'a> {
    #[serde(flatten)]
    purchase: &'a Purchase,
    product_id: ProductId,
    plan_id: ProductPlanId,
    pending_plan_id: Option<ProductPlanId>,
    is_one_time: bool,
    is_free: bool,
    funded_by: Vec<ChargeId>,
}

fn indexed(purchase: &Purchase) -> Indexed<'_> {
    Indexed {
        purchase,
        product_id: purchase.product_id(),
        plan_id: purchase.offer.item.plan_id,
        pending_plan_id: purchase.pending_change.as_ref().map(|offer| offer.item.plan_id),
        is_one_time: purchase.terms().is_one_time(),
        is_free: !purchase.terms().requires_payment(),
        funded_by: purchase.funding.iter().map(|part| part.charge_id).collect(),
    }
}

pub async fn save(
    connection: &mut Connection,
    merchant: MerchantId,
    purchases: &[&Arc<Purchase>],
) -> Result<()> {
    sqlx::query!(
        "INSERT INTO purchases SELECT * FROM jsonb_populate_recordset(NULL::purchases, $1)
         ON CONFLICT (merchant_id, id) DO UPDATE SET
             pending_plan_id = excluded.pending_plan_id, funded_by = excluded.funded_by,
             status = excluded.status, span = excluded.span, funding = excluded.funding,
             deferred_fee = excluded.deferred_fee, pending_change = excluded.pending_change,
             cancellation = excluded.cancellation, remind_at = excluded.remind_at,
             last_tally = excluded.last_tally, paid_at = excluded.paid_at,
             ended_at = excluded.ended_at, change_at = excluded.change_at",
        rows(merchant, purchases.iter().map(|purchase| indexed(purchase))) as _,
    )
    .execute(connection)
    .await
    .map(drop)
}

#[derive(Serialize)]
struct Owned<'a> {
    customer_id: CustomerId,
    #[serde(flatten)]
    buyer: &'a ProductProfile,
}

pub async fn save_profiles(
    connection: &mut Connection,
    merchant: MerchantId,
    buyers: &[(CustomerId, &ProductProfile)],
) -> Result<()> {
    sqlx::query!(
        "INSERT INTO buyers SELECT * FROM jsonb_populate_recordset(NULL::buyers, $1)
         ON CONFLICT (merchant_id, customer_id) DO UPDATE SET
             past_trial = excluded.past_trial, plans = excluded.plans,
             last_deposit = excluded.last_deposit, auto_recharge = excluded.auto_recharge",
        rows(merchant, buyers.iter().map(|&(customer_id, buyer)| Owned { customer_id, buyer }))
            as _,
    )
    .execute(connection)
    .await
    .map(drop)
}

pub async fn find(
    connection: &mut Connection,
    merchant: MerchantId,
    reference: &str,
) -> Result<Option<Arc<Purchase>>> {
    sqlx::query_scalar!(
        r#"SELECT to_json(p) AS "record!: Json<Arc<Purchase>>" FROM purchases p
           WHERE merchant_id = $1 AND reference = $2"#,
        merchant.0,
        reference,
    )
    .fetch_optional(connection)
    .await
    .map(record)
}

#[derive(Debug, Clone, Copy, Default)]
pub struct PurchaseFilter {
    pub customer: Option<CustomerId>,
    pub product: Option<ProductId>,
    pub status: Option<PurchaseStatus>,
    /// Leaves out purchases of plans that need no payment.
    pub paid_only: bool,
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct PurchaseCriteria {
    pub filter: PurchaseFilter,
    pub plan: Option<ProductPlanId>,
    pub started: TimeRange,
}

/// Newest first, after skipping `offset`.
pub async fn list(
    connection: &mut Connection,
    merchant: MerchantId,
    filter: PurchaseFilter,
    window: Window<uuid::Uuid>,
    offset: i64,
) -> Result<Page<Arc<Purchase>>> {
    let criteria = PurchaseCriteria { filter, ..Default::default() };
    list_matching(connection, merchant, criteria, window, offset).await
}

/// Each branch has an index, and the criteria leave only one of them to run.
pub(crate) async fn list_matching(
    connection: &mut Connection,
    merchant: MerchantId,
    PurchaseCriteria { filter, plan, started }: PurchaseCriteria,
    window: Window<uuid::Uuid>,
    offset: i64,
) -> Result<Page<Arc<Purchase>>> {
    sqlx::query_scalar!(
        r#"WITH wanted AS NOT MATERIALIZED (
               SELECT * FROM purchases WHERE merchant_id = $1 AND id < $6
                   AND ($4::text IS NULL OR status = $4) AND NOT ($5 AND is_free)
                   AND coalesce(($9::uuid IS NULL OR plan_id = $9) AND started_at >= $10 AND started_at < $11, false)
           )
           SELECT to_json(p) AS "record!: Row<Arc<Purchase>>" FROM (
               (SELECT * FROM wanted WHERE customer_id = $2
                   AND ($3::uuid IS NULL OR product_id = $3))
               UNION ALL
               (SELECT * FROM wanted WHERE $2 IS NULL AND product_id = $3
                ORDER BY id DESC LIMIT $7::bigint + $8::bigint)
               UNION ALL
               (SELECT * FROM wanted WHERE $2 IS NULL AND $3 IS NULL ORDER BY id DESC LIMIT $7 + $8)
           ) p ORDER BY id DESC LIMIT $7 OFFSET $8"#,
        merchant.0,
        filter.customer.map(|id| id.0),
        filter.product.map(|id| id.0),
        filter.status.map(Word::as_str),
        filter.paid_only,
        window.bound(),
        window.fetch(),
        offset,
        plan.map(|id| id.0),
        started.from,
        started.until,
    )
    .fetch_all(connection)
    .await
    .map(|rows| unreadable::page(&window, rows))
}

#[doc(hidden)]
pub use self::save_profiles as save_buyers;
