//! The three signatures that every delivery carries, all made with the endpoint's one secret.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use crate::vault::hmac_sha256;

const PREFIX: &str = "whsec_";

/// In the form that Standard Webhooks asks for. The vendors' recipes take any text.
pub fn new_secret() -> String {
    format!("{PREFIX}{}", STANDARD.encode(rand::random::<[u8; 24]>()))
}

/// `now` is real time in Unix seconds: receivers refuse a signature that is minutes old.
pub fn headers(secret: &str, event_id: &str, now: i64, body: &[u8]) -> [(&'static str, String); 6] {
    let time = now.to_string();
    let key = STANDARD.decode(secret.strip_prefix(PREFIX).unwrap_or(secret)).unwrap_or_default();
    let lava = hmac_sha256(secret.as_bytes(), &[body]);
    let solvapay = hmac_sha256(secret.as_bytes(), &[time.as_bytes(), b".", body]);
    let standard = hmac_sha256(&key, &[event_id.as_bytes(), b".", time.as_bytes(), b".", body]);
    [
        ("x-webhook-signature", hex::encode(lava)),
        ("sv-signature", format!("t={time},v1={}", hex::encode(solvapay))),
        ("sv-event-id", event_id.to_owned()),
        ("webhook-id", event_id.to_owned()),
        ("webhook-timestamp", time),
        ("webhook-signature", format!("v1,{}", STANDARD.encode(standard))),
    ]
}
