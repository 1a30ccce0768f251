//! Signing in: a secret key is exchanged for a secret that lasts only as long as the key does.

use std::sync::Arc;

use chrono::Duration;
use uuid::Uuid;

use crate::domain::ids::KeyId;
use crate::service::{App, Error, MerchantConfig, Result, Tenant, real_time};
use crate::store::dashboard::sessions;

pub const LIFETIME: Duration = Duration::days(7);
const SECRET_PREFIX: &str = "dss_";
const FORM_PREFIX: &str = "dsf_";

#[derive(Clone)]
pub struct Session {
    pub tenant: Tenant,
    /// As it was when the call arrived.
    pub setup: Arc<MerchantConfig>,
    pub key: KeyId,
    id: Uuid,
}

/// Gives the secret for the browser to keep.
pub async fn sign_in(app: &App, secret_key: &str) -> Result<String> {
    let (tenant, key) = app.authenticate(secret_key).await?;
    let id = Uuid::new_v4();
    sessions::insert(&mut *tenant.connection().await?, tenant.id, id, key, real_time() + LIFETIME)
        .await?;
    Ok(app.vault.link(SECRET_PREFIX, tenant.id, id))
}

/// Asks the database every time, so a revocation or a suspension counts at once on every server.
pub async fn resume(app: &App, secret: &str) -> Result<Session> {
    let (merchant, id) = app.vault.follow(SECRET_PREFIX, secret).ok_or(Error::Unauthenticated)?;
    let tenant = app.tenant(merchant);
    let mut connection = tenant.connection().await?;
    let key = sessions::key_of(&mut connection, merchant, id).await?;
    let key = key.ok_or(Error::Unauthenticated)?;
    let config = tenant.config_in(&mut connection).await?;
    if config.merchant.suspended {
        return Err(Error::Unauthenticated);
    }
    Ok(Session { tenant, setup: config, key, id })
}

impl Session {
    /// What this sign-in's forms carry, and another site cannot know.
    pub fn form_token(&self) -> String {
        self.tenant.app.vault.link(FORM_PREFIX, self.tenant.id, self.id)
    }

    pub fn issued(&self, form_token: &str) -> bool {
        self.tenant.app.vault.follow(FORM_PREFIX, form_token) == Some((self.tenant.id, self.id))
    }

    pub async fn sign_out(&self) -> Result<()> {
        Ok(sessions::delete(&mut *self.tenant.connection().await?, self.tenant.id, self.id).await?)
    }
}
