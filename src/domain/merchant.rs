//! Merchants, the tenants, and their keys.

use serde::{Deserialize, Serialize};

use super::calendar::Time;
use super::ids::{self, KeyId, MerchantId};
use super::refusal::Refusal;

crate::words! {
    /// A sandbox has test cards and a test clock; a live merchant takes real cards.
    #[schema(as = MerchantMode)]
    pub enum Mode {
        Sandbox = "sandbox",
        Live = "live",
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Merchant {
    pub id: MerchantId,
    pub name: String,
    pub mode: Mode,
    /// Where the test clock stands, once it has been set.
    pub clock: Option<Time>,
    pub suspended: bool,
    /// Calls a second that each server takes.
    pub rate_limit: Option<u32>,
    pub stripe: Option<StripeAccount>,
    /// A webhook endpoint wants to hear of balance changes, so they are marked for an event.
    pub watches_balances: bool,
    /// Goes up with every change to this row or to the catalog.
    pub version: i64,
    /// Goes up with every change to the catalog.
    pub catalog_version: i64,
    pub created_at: Time,
}

impl Merchant {
    /// The merchant's time, given the real one.
    pub fn time(&self, real: Time) -> Time {
        self.clock.unwrap_or(real)
    }

    /// `what` is something that only a sandbox has: `"The test clock"`.
    pub fn require_sandbox(&self, what: &str) -> Result<(), Refusal> {
        match self.mode {
            Mode::Sandbox => Ok(()),
            Mode::Live => {
                Err(Refusal::forbidden("sandbox_only", format!("{what} is for sandboxes only")))
            }
        }
    }
}

/// A merchant's own Stripe keys.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct StripeAccount {
    pub publishable_key: String,
    pub secret_key: Sealed,
    pub webhook_secret: Option<Sealed>,
}

/// A secret that is encrypted under the server's own.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sealed(pub String);

/// What is kept of a secret key beside its hash.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct SecretKey {
    pub id: KeyId,
    pub name: String,
    /// The key's last four characters.
    pub hint: String,
    pub created_at: Time,
}

impl SecretKey {
    const TEST_PREFIX: &str = "aks_test_";
    const LIVE_PREFIX: &str = "aks_live_";

    /// A key is its prefix, its merchant's id, and the random part.
    pub fn spell(mode: Mode, merchant: MerchantId, random: &str) -> String {
        let prefix = if mode == Mode::Live { Self::LIVE_PREFIX } else { Self::TEST_PREFIX };
        format!("{prefix}{}{random}", ids::encode(merchant.0))
    }

    /// Whose key `secret` claims to be.
    pub fn merchant_of(secret: &str) -> Option<MerchantId> {
        let prefixes = [Self::TEST_PREFIX, Self::LIVE_PREFIX];
        let rest = prefixes.into_iter().find_map(|prefix| secret.strip_prefix(prefix))?;
        ids::decode(rest.get(..26)?).map(MerchantId)
    }
}
