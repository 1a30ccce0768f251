//! Links to a customer's portal.

use uuid::Uuid;

use super::{Connection, Result};
use crate::domain::calendar::Time;
use crate::domain::ids::{CustomerId, MerchantId};

/// Its times are real ones, as a sign-in's are.
#[derive(Debug, Clone)]
pub struct PortalSession {
    pub id: Uuid,
    pub customer_id: CustomerId,
    pub created_at: Time,
    pub expires_at: Time,
    /// The credit plans that it offers, in place of those that are `in_portal`.
    pub plan_ids: Option<Vec<Uuid>>,
}

pub async fn insert(
    connection: &mut Connection,
    merchant: MerchantId,
    session: &PortalSession,
) -> Result<()> {
    sqlx::query!(
        "INSERT INTO portal_sessions VALUES ($1, $2, $3, $4, $5, $6)",
        merchant.0,
        session.id,
        session.customer_id.0,
        session.created_at,
        session.expires_at,
        session.plan_ids.as_deref(),
    )
    .execute(connection)
    .await
    .map(drop)
}

pub async fn find(
    connection: &mut Connection,
    merchant: MerchantId,
    id: Uuid,
) -> Result<Option<PortalSession>> {
    sqlx::query_as!(
        PortalSession,
        "SELECT id, customer_id, created_at, expires_at, plan_ids FROM portal_sessions
         WHERE merchant_id = $1 AND id = $2",
        merchant.0,
        id,
    )
    .fetch_optional(connection)
    .await
}
