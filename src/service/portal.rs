//! Links to a customer's portal. One opens that customer's data and nobody else's.

use chrono::Duration;
use uuid::Uuid;

use super::{App, Result, Tenant, customers, new_id, real_time};
use crate::domain::refusal::Refusal;
use crate::store::portal_sessions;
pub use crate::store::portal_sessions::PortalSession;

const LINK_PREFIX: &str = "pts_";

impl PortalSession {
    pub fn has_expired(&self) -> bool {
        real_time() >= self.expires_at
    }
}

pub fn url(tenant: &Tenant, session: &PortalSession) -> String {
    let secret = tenant.app.vault.link(LINK_PREFIX, tenant.id, session.id);
    format!("{}/portal/{secret}", tenant.app.public_url)
}

pub async fn create(tenant: &Tenant, customer: &str, lifetime: Duration) -> Result<PortalSession> {
    let customer_id = customers::get(tenant, customer).await?.account.id();
    let created_at = real_time();
    let session =
        PortalSession { id: new_id(), customer_id, created_at, expires_at: created_at + lifetime };
    let mut transaction = tenant.begin().await?;
    portal_sessions::insert(&mut transaction, tenant.id, &session).await?;
    tenant.commit(transaction).await?;
    Ok(session)
}

/// A session, expired or not.
pub async fn get(tenant: &Tenant, id: Uuid) -> Result<PortalSession> {
    let session = portal_sessions::find(&mut *tenant.read().await?, tenant.id, id).await?;
    Ok(session.ok_or_else(|| Refusal::not_found("Session"))?)
}

/// The session that a page's secret opens, expired or not.
pub async fn follow(app: &App, secret: &str) -> Result<(Tenant, PortalSession)> {
    let (merchant, id) =
        app.vault.follow(LINK_PREFIX, secret).ok_or_else(|| Refusal::not_found("Session"))?;
    let tenant = app.tenant(merchant);
    let session = get(&tenant, id).await?;
    Ok((tenant, session))
}
