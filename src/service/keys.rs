//! A merchant's secret keys.

use rand::distr::{Alphanumeric, SampleString};
use sha2::{Digest, Sha256};
use sqlx::PgConnection;
use uuid::Uuid;

use super::{Result, Tenant, new_id};
use crate::domain::calendar::Time;
use crate::domain::ids::KeyId;
use crate::domain::merchant::{Merchant, SecretKey};
use crate::domain::paging::{Page, Window};
use crate::domain::refusal::Refusal;
use crate::store::keys;

const MAX_KEYS: usize = 100;

/// A new key, with its secret, which is never seen again.
pub struct IssuedKey {
    pub key: SecretKey,
    pub secret: String,
}

/// A key has 190 random bits, so a slow hash would add nothing.
pub(super) fn hash(secret: &str) -> [u8; 32] {
    Sha256::digest(secret).into()
}

pub(super) async fn issue(
    connection: &mut PgConnection,
    merchant: &Merchant,
    name: &str,
    now: Time,
) -> Result<IssuedKey> {
    let random = Alphanumeric.sample_string(&mut rand::rng(), 32);
    let secret = SecretKey::spell(merchant.mode, merchant.id, &random);
    let key =
        SecretKey { id: new_id(), name: name.into(), hint: random[28..].into(), created_at: now };
    keys::insert(connection, merchant.id, &key, &hash(&secret)).await?;
    Ok(IssuedKey { key, secret })
}

pub async fn create(tenant: &Tenant, name: &str) -> Result<IssuedKey> {
    let mut edit = tenant.edit().await?;
    if keys::live(&mut edit.transaction, tenant.id).await?.len() >= MAX_KEYS {
        return Err(Refusal::conflict(
            "too_many_keys",
            "A merchant has 100 keys at most; revoke one",
        )
        .into());
    }
    let issued = issue(&mut edit.transaction, &edit.merchant, name, edit.now).await?;
    edit.commit().await?;
    Ok(issued)
}

/// Every key that has not been revoked, newest first.
pub async fn live(tenant: &Tenant) -> Result<Vec<SecretKey>> {
    Ok(keys::live(&mut *tenant.connection().await?, tenant.id).await?)
}

pub async fn list(tenant: &Tenant, window: Window<Uuid>) -> Result<Page<SecretKey>> {
    Ok(window.page(live(tenant).await?.into_iter().filter(|key| key.id.0 < window.bound())))
}

pub async fn revoke(tenant: &Tenant, id: &str) -> Result<KeyId> {
    let mut edit = tenant.edit().await?;
    let live = keys::live(&mut edit.transaction, tenant.id).await?;
    let id = KeyId::parse(id).filter(|id| live.iter().any(|key| key.id == *id));
    let id = id.ok_or_else(|| Refusal::not_found("Secret key"))?;
    if live.len() == 1 {
        return Err(Refusal::conflict(
            "last_key",
            "The last key cannot be revoked; create another first",
        )
        .into());
    }
    keys::revoke(&mut edit.transaction, tenant.id, id).await?;
    edit.commit().await?;
    tenant.app.authenticator.forget_keys();
    Ok(id)
}
