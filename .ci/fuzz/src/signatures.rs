//! Stripe's signatures and basalt's own, against an HMAC that is written out from RFC 2104.

use std::collections::BTreeMap;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use sha2::{Digest, Sha256};

use crate::domain::calendar::Time;
use crate::stripe_notice::is_signed;
use crate::{first, webhook_signature};

const NOW: i64 = 1_800_000_000;

pub fn check(input: &[u8]) {
    let secret = format!("whsec_{}", STANDARD.encode(input));
    check_stripes(input, &secret);
    check_ours(input, &secret);
}

fn hmac(key: &[u8], head: &str, body: &[u8]) -> Vec<u8> {
    let key: [u8; 64] = if key.len() > 64 { first(&Sha256::digest(key)) } else { first(key) };
    let padded = |pad: u8| Sha256::new().chain_update(key.map(|byte| byte ^ pad));
    let inner = padded(0x36).chain_update(head).chain_update(body).finalize();
    padded(0x5c).chain_update(inner).finalize().to_vec()
}

fn check_stripes(body: &[u8], secret: &str) {
    let (now, noise) = (Time::from_timestamp(NOW, 0).unwrap(), String::from_utf8_lossy(body));
    assert!(!is_signed(&noise, body, secret, now));
    assert!(!is_signed(&format!("t={NOW},v1={noise}"), body, secret, now));

    let skew = i64::from(i16::from_le_bytes(first(body))) % 600;
    let time = NOW + skew;
    let signature = hex::encode(hmac(secret.as_bytes(), &format!("{time}."), body));
    let header = format!("t={time},{noise},v1={signature}");
    assert_eq!(is_signed(&header, body, secret, now), skew.abs() <= 300);
    assert!(!is_signed(&header, &[body, b" "].concat(), secret, now));
    assert!(!is_signed(&header, body, &format!("{secret}x"), now));
    // An old signature cannot be given a new time, whichever of the two comes first.
    for replay in [format!("t={NOW},{header}"), format!("{header},t={NOW}")] {
        assert!(skew.abs() <= 300 || !is_signed(&replay, body, secret, now));
    }
}

/// The input is the body, and also the bytes that the secret spells.
fn check_ours(input: &[u8], secret: &str) {
    let headers = BTreeMap::from(webhook_signature::headers(secret, "evt_1", NOW, input));
    let by_text = |head: &str| hex::encode(hmac(secret.as_bytes(), head, input));
    assert_eq!(headers["x-webhook-signature"], by_text(""));
    assert_eq!(headers["sv-signature"], format!("t={NOW},v1={}", by_text(&format!("{NOW}."))));
    let standard = STANDARD.encode(hmac(input, &format!("evt_1.{NOW}."), input));
    assert_eq!(headers["webhook-signature"], format!("v1,{standard}"));
}
