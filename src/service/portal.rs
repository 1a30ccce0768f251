//! Links to a customer's portal. One opens that customer's data and nobody else's.

use chrono::Duration;
use uuid::Uuid;

use super::{App, Result, Tenant, customers, new_id, real_time};
use crate::domain::calendar::Time;
use crate::domain::credit::plan::Plan;
use crate::domain::refusal::Refusal;
pub use crate::store::portal_sessions::PortalSession;
pub use crate::store::statements::DayTotal;
use crate::store::{portal_sessions, statements};

const LINK_PREFIX: &str = "pts_";

impl PortalSession {
    pub fn has_expired(&self) -> bool {
        real_time() >= self.expires_at
    }

    pub fn offers(&self, plan: &Plan) -> bool {
        plan.deleted_at.is_none()
            && self.plan_ids.as_ref().map_or(plan.in_portal, |named| named.contains(&plan.id.0))
    }
}

pub fn url(tenant: &Tenant, session: &PortalSession) -> String {
    let secret = tenant.app.vault.link(LINK_PREFIX, tenant.id, session.id);
    format!("{}/portal/{secret}", tenant.app.public_url)
}

pub async fn create(tenant: &Tenant, customer: &str, lifetime: Duration) -> Result<PortalSession> {
    create_offering(tenant, customer, lifetime, None).await
}

/// With `plans`, the customer can change to those credit plans, `in_portal` or not, and to no others.
pub async fn create_offering(
    tenant: &Tenant,
    customer: &str,
    lifetime: Duration,
    plans: Option<Vec<String>>,
) -> Result<PortalSession> {
    let snapshot = customers::get(tenant, customer).await?;
    let find = |(at, id): (usize, &String)| {
        let plan = snapshot.setup.catalog.find_plan(id);
        plan.map(|plan| plan.id.0).map_err(|refusal| refusal.at(&format!("plan_ids.{at}")))
    };
    let plan_ids = plans.map(|ids| ids.iter().enumerate().map(find).collect()).transpose()?;
    let created_at = real_time();
    let session = PortalSession {
        id: new_id(),
        customer_id: snapshot.account.id(),
        created_at,
        expires_at: created_at + lifetime,
        plan_ids,
    };
    let mut transaction = tenant.begin().await?;
    portal_sessions::insert(&mut transaction, tenant.id, &session).await?;
    tenant.commit(transaction).await?;
    Ok(session)
}

/// A session, expired or not.
pub async fn get(tenant: &Tenant, id: Uuid) -> Result<PortalSession> {
    let session = portal_sessions::find(&mut *tenant.connection().await?, tenant.id, id).await?;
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

pub struct Usage {
    /// Dollars, by meter.
    pub spending: Vec<DayTotal>,
    /// Units, by product.
    pub units: Vec<DayTotal>,
}

/// What a session's customer has used on each UTC day from `since`.
pub async fn usage(tenant: &Tenant, session: &PortalSession, since: Time) -> Result<Usage> {
    let (mut connection, customer) = (tenant.connection().await?, session.customer_id);
    Ok(Usage {
        spending: statements::spending(&mut connection, tenant.id, customer, since).await?,
        units: statements::units(&mut connection, tenant.id, customer, since).await?,
    })
}
