//! Who may call: finding a key's merchant, and holding it to its rate limit.

use std::num::NonZeroU32;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use governor::{DefaultDirectRateLimiter, Quota, RateLimiter};
use quick_cache::sync::Cache;
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

use super::{App, Error, Result, Tenant, keys};
use crate::domain::ids::{KeyId, MerchantId};
use crate::domain::merchant::SecretKey;
use crate::domain::refusal::Refusal;
use crate::store::keys::{self as stored, Access};

/// A key is trusted for this long, so a revoked one stops working on every server within a second.
const TRUSTED_FOR: Duration = Duration::from_millis(900);
/// From this age one caller checks it again, so that the others never wait.
const RECHECKED_AFTER: Duration = Duration::from_millis(600);

struct Known {
    merchant: MerchantId,
    access: Access,
    checked: Instant,
    rechecking: AtomicBool,
}

pub(super) struct Authenticator {
    keys: Cache<[u8; 32], Arc<Known>>,
    limiters: Cache<(MerchantId, NonZeroU32), Arc<DefaultDirectRateLimiter>>,
}

impl Default for Authenticator {
    fn default() -> Self {
        Self { keys: Cache::new(10_000), limiters: Cache::new(10_000) }
    }
}

impl Authenticator {
    /// Makes a revocation or a suspension count at once on this server.
    pub fn forget_keys(&self) {
        self.keys.clear();
    }

    fn take_turn(&self, merchant: MerchantId, limit: NonZeroU32) -> Result<()> {
        let new = || Ok::<_, Error>(Arc::new(RateLimiter::direct(Quota::per_second(limit))));
        let limiter = self.limiters.get_or_insert_with(&(merchant, limit), new)?;
        limiter.check().map_err(|_| Error::Busy(Duration::from_secs(1)))
    }
}

impl App {
    /// The merchant that `secret` belongs to, and which of its keys that is.
    pub async fn authenticate(&self, secret: &str) -> Result<(Tenant, KeyId)> {
        let hash = keys::hash(secret);
        let trusted =
            self.authenticator.keys.get(&hash).filter(|known| match known.checked.elapsed() {
                age if age < RECHECKED_AFTER => true,
                age => age < TRUSTED_FOR && known.rechecking.swap(true, Ordering::Relaxed),
            });
        let known = match trusted {
            Some(known) => known,
            None => Box::pin(self.check_key(secret, hash)).await?,
        };
        if known.access.suspended {
            return Err(
                Refusal::forbidden("merchant_suspended", "This merchant is suspended").into()
            );
        }
        if let Some(limit) =
            known.access.rate_limit.and_then(|it| NonZeroU32::new(it.unsigned_abs()))
        {
            self.authenticator.take_turn(known.merchant, limit)?;
        }
        Ok((self.tenant(known.merchant), known.access.key))
    }

    async fn check_key(&self, secret: &str, hash: [u8; 32]) -> Result<Arc<Known>> {
        let merchant = SecretKey::merchant_of(secret).ok_or(Error::Unauthenticated)?;
        let checked = Instant::now();
        let Some(access) =
            stored::access(&mut *self.pool.acquire().await?, merchant, &hash).await?
        else {
            self.authenticator.keys.remove(&hash);
            return Err(Error::Unauthenticated);
        };
        let known =
            Arc::new(Known { merchant, access, checked, rechecking: AtomicBool::new(false) });
        self.authenticator.keys.insert(hash, known.clone());
        Ok(known)
    }

    pub fn authenticate_operator(&self, token: &str) -> Result<()> {
        let expected = &self.settings.admin_token;
        let same: bool = Sha256::digest(token).ct_eq(&Sha256::digest(expected)).into();
        if same && !expected.is_empty() { Ok(()) } else { Err(Error::Unauthenticated) }
    }
}
