//! Ids, cursors, keys and page secrets: what is written reads back, and nothing else reads as it.

use std::fmt::Debug;

use uuid::Uuid;

use crate::api::wire::Position;
use crate::domain::calendar::Time;
use crate::domain::event::EventKind;
use crate::domain::ids::{self, BundleId, CustomerId, MerchantId, PlanId};
use crate::domain::merchant::{Mode, SecretKey};
use crate::domain::paging::RequestPosition;
use crate::domain::webhook::event_id::EventId;
use crate::domain::word::Word;
use crate::vault::Links;
use crate::{first, pattern};

pub fn check(input: &[u8]) {
    let text = String::from_utf8_lossy(input);
    let bytes: [u8; 40] = first(input);
    let (one, other) = (Uuid::from_bytes(first(&bytes)), Uuid::from_bytes(first(&bytes[16..])));
    let number = i64::from_le_bytes(first(&bytes[32..])) & i64::MAX;
    check_ids(&text, one, other);
    check_event_ids(&text, one, other, number);
    check_cursors(&text, one, number);
    check_keys(&text, MerchantId(one));
    check_links(&text, MerchantId(one), other, number as usize);
}

/// Crockford's base 32, by way of a string of bits.
fn id_in(text: &str) -> Option<Uuid> {
    let text = pattern!("^[0-7][0-9A-HJKMNP-TV-Z]{25}$").find(text)?.as_str();
    let skipped = |letter: char| "ILOU".chars().filter(|it| *it < letter).count() as u32;
    let bits = |letter: char| format!("{:05b}", letter.to_digit(36).unwrap() - skipped(letter));
    let bits: String = text.chars().map(bits).collect();
    Some(Uuid::from_u128(u128::from_str_radix(&bits, 2).unwrap()))
}

fn check_ids(text: &str, one: Uuid, other: Uuid) {
    assert_eq!(ids::decode(text), id_in(text));
    assert_eq!(PlanId::parse(text), text.strip_prefix("sc_").and_then(id_in).map(PlanId));
    assert_eq!(id_in(&ids::encode(one)), Some(one));
    assert_eq!(ids::encode(one).cmp(&ids::encode(other)), one.cmp(&other));
    assert_eq!(PlanId::parse(&PlanId(one).to_string()), Some(PlanId(one)));
    assert_eq!(BundleId::parse(&PlanId(one).to_string()), None);
}

fn check_event_ids(text: &str, merchant: Uuid, customer: Uuid, number: i64) {
    if let Some(id) = EventId::parse(text) {
        assert_eq!(id.to_string(), text);
    }
    let kind = EventKind::ALL[number as usize % EventKind::ALL.len()];
    let id = EventId::new(MerchantId(merchant), CustomerId(customer), number >> 15, kind);
    assert_eq!(EventId::parse(&id.to_string()), Some(id));
}

fn check_cursors(text: &str, id: Uuid, number: i64) {
    fn reads_back<P: Position + PartialEq + Debug>(positions: [Option<P>; 2]) {
        for position in positions.into_iter().flatten() {
            assert_eq!(P::read(&position.write()), Some(position));
        }
    }
    assert_eq!(Uuid::read(text), id_in(text));
    assert_eq!(i64::read(text), id_in(text).and_then(|it| it.as_u128().try_into().ok()));
    reads_back([Uuid::read(text), Some(id)]);
    reads_back([i64::read(text), Some(number)]);
    let made = Time::from_timestamp_millis(number >> 18).map(|created_at| RequestPosition {
        created_at,
        id,
        sequence: number,
    });
    reads_back([RequestPosition::read(text), made]);
    // PostgreSQL refuses some earlier times.
    assert!(RequestPosition::read(text).is_none_or(|it| it.created_at >= Time::UNIX_EPOCH));
}

fn check_keys(text: &str, merchant: MerchantId) {
    let named = pattern!("^aks_(?:test|live)_(.{26})").captures(text).and_then(|it| id_in(&it[1]));
    assert_eq!(SecretKey::merchant_of(text), named.map(MerchantId));
    for mode in [Mode::Sandbox, Mode::Live] {
        assert_eq!(SecretKey::merchant_of(&SecretKey::spell(mode, merchant, text)), Some(merchant));
    }
}

fn check_links(text: &str, merchant: MerchantId, record: Uuid, place: usize) {
    let links = Links([1; 32]);
    assert_eq!(links.follow("css_", text), None);

    let link = links.make("css_", merchant, record);
    assert_eq!(links.follow("css_", &link), Some((merchant, record)));
    assert_eq!(Links([2; 32]).follow("css_", &link), None);
    assert_eq!(links.follow("pts_", &link.replacen("css_", "pts_", 1)), None);

    let (start, end) = link.split_at(place % link.len());
    let letter = text.chars().last().unwrap_or('=');
    for altered in
        [start.to_owned(), format!("{start}{letter}{}", &end[1..]), format!("{link}{text}")]
    {
        assert_eq!(links.follow("css_", &altered).is_some(), altered == link);
    }
}
