//! What the server's secret is used for: encrypting stored secrets, and signing links.

mod signing;

use aws_lc_rs::aead::{AES_256_GCM, Aad, LessSafeKey, NONCE_LEN, Nonce, UnboundKey};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use uuid::Uuid;

use crate::domain::ids::MerchantId;
use crate::domain::merchant::Sealed;
use signing::Links;
pub use signing::hmac_sha256;

pub struct Vault {
    cipher: LessSafeKey,
    links: Links,
    fingerprint: String,
}

impl Vault {
    pub fn new(secret: &str) -> Self {
        let derive = |purpose: &str| hmac_sha256(secret.as_bytes(), &[purpose.as_bytes()]);
        let key = UnboundKey::new(&AES_256_GCM, &derive("sealing")).expect("the key has 32 bytes");
        Self {
            cipher: LessSafeKey::new(key),
            links: Links(derive("signing")),
            fingerprint: hex::encode(derive("fingerprint")),
        }
    }

    /// Tells two secrets apart without giving either away.
    pub fn fingerprint(&self) -> &str {
        &self.fingerprint
    }

    /// Encrypts `plain` so that it opens only for `merchant`.
    pub fn seal(&self, merchant: MerchantId, plain: &[u8]) -> Sealed {
        let nonce: [u8; NONCE_LEN] = rand::random();
        let mut body = plain.to_vec();
        self.cipher
            .seal_in_place_append_tag(
                Nonce::assume_unique_for_key(nonce),
                Aad::from(merchant.0),
                &mut body,
            )
            .expect("the text is far below the cipher's limit");
        Sealed(URL_SAFE_NO_PAD.encode([&nonce[..], &body].concat()))
    }

    pub fn open(&self, merchant: MerchantId, sealed: &Sealed) -> Option<Vec<u8>> {
        let mut bytes = URL_SAFE_NO_PAD.decode(&sealed.0).ok()?;
        let (nonce, body) = bytes.split_first_chunk_mut::<NONCE_LEN>()?;
        let nonce = Nonce::assume_unique_for_key(*nonce);
        Some(self.cipher.open_in_place(nonce, Aad::from(merchant.0), body).ok()?.to_vec())
    }

    /// The secret in a page's address.
    pub fn link(&self, prefix: &str, merchant: MerchantId, record: Uuid) -> String {
        self.links.make(prefix, merchant, record)
    }

    pub fn follow(&self, prefix: &str, link: &str) -> Option<(MerchantId, Uuid)> {
        self.links.follow(prefix, link)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ONE: MerchantId = MerchantId(Uuid::from_u128(1));
    const OTHER: MerchantId = MerchantId(Uuid::from_u128(2));

    #[test]
    fn a_sealed_secret_opens_only_for_its_merchant_and_its_server() {
        let sealed = Vault::new("a").seal(ONE, b"sk_test_1");
        assert_eq!(Vault::new("a").open(ONE, &sealed).unwrap(), b"sk_test_1");
        assert_eq!(Vault::new("a").open(OTHER, &sealed), None);
        assert_eq!(Vault::new("b").open(ONE, &sealed), None);
    }

    #[test]
    fn a_link_cannot_be_altered_or_used_for_another_page() {
        let vault = Vault::new("a");
        let link = vault.link("css_", ONE, Uuid::from_u128(7));
        assert_eq!(vault.follow("css_", &link), Some((ONE, Uuid::from_u128(7))));
        assert_eq!(vault.follow("pts_", &link.replace("css_", "pts_")), None);
        assert_eq!(vault.follow("css_", &link.replacen('A', "B", 1)), None);
        assert_eq!(vault.follow("css_", &link[..link.len() - 4]), None);
    }
}
