//! `Idempotency-Key`: the first answer is committed in the transaction that earned it.
//!
//! Twins that arrive together both run, but only the one that stores its answer first commits.
//! The other's work is rolled back, and it gives the stored answer.

use sha2::{Digest, Sha256};

use super::{Error, Result, Tenant};
use crate::domain::customer::Customer;
use crate::domain::merchant::Sealed;
use crate::domain::refusal::Refusal;
use crate::store::idempotency::{self, Kept};

/// The status of a stored answer that was erased. Its key stays used, so its call is not run again.
const ERASED: i16 = 410;
/// An answer about a customer has none of their details unless it has one of these words.
const PERSONAL: [&str; 4] = ["name", "mail", "phone", "last4"];
const ANSWERS_AT_ONCE: i64 = 200;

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
        let Some(kept) =
            idempotency::find(&mut *self.tenant.connection().await?, *id, &self.key).await?
        else {
            return Ok(None);
        };
        if kept.fingerprint != self.fingerprint {
            let message = "This Idempotency-Key was already used with another path, query or body";
            return Err(Refusal::conflict("idempotency_key_reused", message).into());
        }
        if kept.status == ERASED {
            return Err(Customer::not_found().into());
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

/// Erases the stored answers that may have a customer's details. They are encrypted, so each of the
/// merchant's has to be opened.
pub(super) async fn erase_answers_about(tenant: &Tenant, customer: &Customer) -> Result<()> {
    let (vault, ids) = (&tenant.app.vault, [customer.id.to_string(), customer.reference.clone()]);
    let is_personal = |sealed: &str| {
        let body = vault.open(tenant.id, &Sealed(sealed.into())).unwrap_or_default();
        let body = String::from_utf8_lossy(&body);
        ids.iter().any(|id| body.contains(id)) && PERSONAL.iter().any(|word| body.contains(word))
    };
    let (blank, mut after) = (vault.seal(tenant.id, b"{}"), String::new());
    loop {
        let connection = &mut *tenant.connection().await?;
        let answers =
            idempotency::answers_after(connection, tenant.id, &after, ANSWERS_AT_ONCE).await?;
        let Some((last, _)) = answers.last() else { return Ok(()) };
        let personal = answers.iter().filter(|(_, sealed)| is_personal(sealed));
        let keys: Vec<&str> = personal.map(|(key, _)| key.as_str()).collect();
        if !keys.is_empty() {
            idempotency::replace(connection, tenant.id, &keys, ERASED, &blank.0).await?;
        }
        after.clone_from(last);
    }
}

pub async fn forget_old(app: &super::App) -> Result<()> {
    Ok(idempotency::forget_old(&mut *app.pool.acquire().await?).await?)
}
