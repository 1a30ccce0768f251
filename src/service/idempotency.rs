//! `Idempotency-Key`: the first answer is committed in the transaction that earned it.
//!
//! Twins that arrive together both run, but only the one that stores its answer first commits.
//! The other's work is rolled back, and it gives the stored answer.

use sha2::{Digest, Sha256};

use super::{Error, Result, Tenant};
use crate::domain::merchant::Sealed;
use crate::domain::refusal::Refusal;
use crate::store::idempotency::{self, Kept};

pub struct Answer {
    pub status: u16,
    pub body: Vec<u8>,
}

pub struct KeyedCall {
    /// The tenant that the call must run as.
    pub tenant: Tenant,
    key: String,
    fingerprint: Vec<u8>,
}

impl KeyedCall {
    /// `target` is the path with its query.
    pub fn new(tenant: &Tenant, key: &str, target: &str, body: &[u8]) -> Self {
        let hash = Sha256::new().chain_update(target).chain_update([0]).chain_update(body);
        Self { tenant: tenant.keyed(), key: key.into(), fingerprint: hash.finalize().to_vec() }
    }

    /// The answer that this key has already had.
    pub async fn earlier(&self) -> Result<Option<Answer>> {
        let Tenant { app, id, .. } = &self.tenant;
        let Some(kept) = idempotency::find(&mut *self.tenant.read().await?, *id, &self.key).await?
        else {
            return Ok(None);
        };
        if kept.fingerprint != self.fingerprint {
            let message = "This Idempotency-Key was already used with another path, query or body";
            return Err(Refusal::conflict("idempotency_key_reused", message).into());
        }
        let body = app.vault.open(*id, &Sealed(kept.sealed_body));
        let body = body.ok_or_else(|| Error::Internal("a stored answer does not open".into()))?;
        Ok(Some(Answer { status: kept.status.unsigned_abs(), body }))
    }

    /// Commits the call's work with its answer. If a twin was first, gives that one's instead.
    pub async fn succeed(&self, status: u16, body: &[u8]) -> Result<Option<Answer>> {
        let Tenant { app, id, .. } = &self.tenant;
        let mut transaction = match self.tenant.unpark().await {
            Some(parked) => parked,
            None => self.tenant.begin().await?,
        };
        let kept = Kept {
            fingerprint: self.fingerprint.clone(),
            status: status.cast_signed(),
            sealed_body: app.vault.seal(*id, body).0,
        };
        if !idempotency::keep(&mut transaction, *id, &self.key, &kept).await? {
            transaction.rollback().await?;
            return self.earlier().await;
        }
        transaction.commit().await?;
        app.work_waiting.notify_one();
        Ok(None)
    }

    /// Ends a call that was refused, which is not remembered. What a refusal sets off, such as an
    /// auto top-up, stands. If it was refused because a twin was first, gives that one's answer.
    pub async fn fail(&self) -> Result<Option<Answer>> {
        self.tenant.commit_parked().await?;
        self.earlier().await
    }
}

pub async fn forget_old(app: &super::App) -> Result<()> {
    Ok(idempotency::forget_old(&mut *app.pool.acquire().await?).await?)
}
