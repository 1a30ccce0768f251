//! Stripe's webhooks. They come late, twice and out of order, so one only says what to look at.

use serde_json::Value;
use subtle::ConstantTimeEq;

use crate::domain::calendar::Time;
use crate::vault::hmac_sha256;

/// How far a signature's time may be from ours, in seconds.
const TOLERANCE: u64 = 300;

/// Whether a `Stripe-Signature` header shows that `body` was sent just now by whoever has `secret`.
/// It has several signatures while the secret is being replaced.
pub fn is_signed(header: &str, body: &[u8], secret: &str, now: Time) -> bool {
    let values =
        |name: &'static str| header.split(',').filter_map(move |it| it.trim().strip_prefix(name));
    let Some(time) = values("t=").next() else { return false };
    let is_recent = time.parse::<i64>().is_ok_and(|it| it.abs_diff(now.timestamp()) <= TOLERANCE);
    let expected = hex::encode(hmac_sha256(secret.as_bytes(), &[time.as_bytes(), b".", body]));
    is_recent && values("v1=").any(|given| given.as_bytes().ct_eq(expected.as_bytes()).into())
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Topic {
    Payment,
    Refunds,
    Dispute,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Notice {
    pub topic: Topic,
    /// The PaymentIntent that it is about.
    pub intent: String,
}

impl Notice {
    /// `None` for an event that does not concern basalt. Only ids are read, which are the same in
    /// every version of Stripe's API.
    pub fn read(event: &Value) -> Option<Self> {
        let (topic, field) = match event["type"].as_str()? {
            kind if kind.starts_with("payment_intent.") => (Topic::Payment, "id"),
            kind if kind.starts_with("charge.dispute.") => (Topic::Dispute, "payment_intent"),
            kind if kind.starts_with("charge.refund") || kind.starts_with("refund.") => {
                (Topic::Refunds, "payment_intent")
            }
            _ => return None,
        };
        let intent = event["data"]["object"][field].as_str().filter(|id| !id.contains('\0'))?;
        Some(Self { topic, intent: intent.into() })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// From `printf '1800000000.{}' | openssl dgst -sha256 -hmac whsec_a`.
    const SIGNATURE: &str = "f66ebcd4d4dfd6f204ad83d004ebfc0312e82e8dfe7df5110714cbc58099a9c8";

    fn passes(header: &str, body: &str, secret: &str, seconds_later: i64) -> bool {
        let now = Time::from_timestamp(1_800_000_000 + seconds_later, 0).unwrap();
        is_signed(&header.replace('*', SIGNATURE), body.as_bytes(), secret, now)
    }

    #[test]
    fn a_signature_holds_for_its_body_and_its_secret_for_five_minutes() {
        let header = "t=1800000000,v1=*";
        assert!(passes(header, "{}", "whsec_a", 300));
        assert!(!passes(header, "{}", "whsec_a", 301));
        assert!(!passes(header, "{}", "whsec_a", -301));
        assert!(!passes(header, "{ }", "whsec_a", 0));
        assert!(!passes(header, "{}", "whsec_b", 0));
    }

    #[test]
    fn any_signature_of_the_right_scheme_will_do() {
        assert!(passes("t=1800000000,v1=00,v1=*,v0=00", "{}", "whsec_a", 0));
        for header in ["", "v1=*", "t=1800000000", "t=1800000000,v0=*", "t=1800000001,v1=*"] {
            assert!(!passes(header, "{}", "whsec_a", 0), "{header}");
        }
    }
}
