//! Signatures, and the links that carry one.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;
use subtle::ConstantTimeEq;
use uuid::Uuid;

use crate::domain::ids::MerchantId;

pub fn hmac_sha256(key: &[u8], parts: &[&[u8]]) -> [u8; 32] {
    let mut mac = Hmac::<Sha256>::new_from_slice(key).expect("HMAC takes a key of any length");
    parts.iter().for_each(|part| mac.update(part));
    mac.finalize().into_bytes().into()
}

/// The key that signs links.
pub struct Links(pub [u8; 32]);

impl Links {
    /// The secret in a page's address. It names a merchant and a record, so nothing is stored and
    /// no directory is needed; `prefix` keeps one kind of page's secret from opening another.
    pub fn make(&self, prefix: &str, merchant: MerchantId, record: Uuid) -> String {
        let ids = [merchant.0.into_bytes(), record.into_bytes()].concat();
        let mac = hmac_sha256(&self.0, &[prefix.as_bytes(), &ids]);
        format!("{prefix}{}", URL_SAFE_NO_PAD.encode([&ids, &mac[..16]].concat()))
    }

    pub fn follow(&self, prefix: &str, link: &str) -> Option<(MerchantId, Uuid)> {
        let bytes = URL_SAFE_NO_PAD.decode(link.strip_prefix(prefix)?).ok()?;
        let merchant = MerchantId(Uuid::from_slice(bytes.get(..16)?).ok()?);
        let record = Uuid::from_slice(bytes.get(16..32)?).ok()?;
        let genuine = self.make(prefix, merchant, record).as_bytes().ct_eq(link.as_bytes());
        bool::from(genuine).then_some((merchant, record))
    }
}
