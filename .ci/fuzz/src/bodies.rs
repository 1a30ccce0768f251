//! Bodies and queries: every encoding gives one result, and what is let in can be stored.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use crate::api::input::{self, Email, Input, Key, Labels, Metadata, Name, Phone, WebUrl};
use crate::pattern;

pub fn check(input: &[u8]) {
    check_query(input);
    let parsed = input::parse_json(input);
    match &parsed {
        Ok(value) => check_tree(value),
        Err(refusal) => assert!(!refusal.issues.is_empty(), "a refusal says why"),
    }
    let Ok(text) = std::str::from_utf8(input) else { return };
    if !text.starts_with('\u{feff}') {
        check_against_serde(text, parsed.as_ref().ok());
        for encoded in encodings(text) {
            assert_eq!(input::parse_json(&encoded).ok(), parsed.clone().ok());
        }
    }
    check_fields(&json!(text));
}

fn encodings(text: &str) -> [Vec<u8>; 3] {
    let marked = format!("\u{feff}{text}");
    let utf16 = |bytes: fn(u16) -> [u8; 2]| marked.encode_utf16().flat_map(bytes).collect();
    [utf16(u16::to_le_bytes), utf16(u16::to_be_bytes), marked.into_bytes()]
}

/// Nothing but JSON gets in, and JSON stays out only for a stated reason.
fn check_against_serde(text: &str, parsed: Option<&Value>) {
    let plain = match text.trim() {
        "" => Some(json!({})),
        _ => serde_json::from_str::<Value>(text).ok(),
    };
    let within_limits = |value: &Value| depth(text) <= 32 && is_storable(value);
    assert_eq!(parsed, plain.filter(within_limits).as_ref());
}

/// Of the text and not of the tree, which has lost the first of two fields with one name.
fn depth(json: &str) -> i32 {
    let bare = pattern!(r#""(?:[^"\\]|\\.)*""#).replace_all(json, "");
    let step = |it: char| i32::from("[{".contains(it)) - i32::from("]}".contains(it));
    let follow = |(now, most): (i32, i32), step: i32| (now + step, most.max(now + step));
    bare.chars().map(step).fold((0, 0), follow).1
}

fn is_storable(value: &Value) -> bool {
    match value {
        Value::String(text) => !text.contains('\0'),
        Value::Number(number) => {
            let is_far = pattern!(r"[eE][+-]?0*([1-9]\d{3,}|[5-9]\d\d|4[1-9]\d|40[1-9])$");
            number.as_str().len() <= 400 && !is_far.is_match(number.as_str())
        }
        Value::Array(items) => items.iter().all(is_storable),
        Value::Object(fields) => {
            fields.iter().all(|(name, item)| !name.contains('\0') && is_storable(item))
        }
        Value::Null | Value::Bool(_) => true,
    }
}

fn check_tree(value: &Value) {
    assert!(is_storable(value));
    assert_eq!(input::parse_json(value.to_string().as_bytes()).as_ref(), Ok(value));
    check_fields(value);
    if let Ok(Labels(labels)) = input::read(value) {
        assert_eq!(&json!(labels), value);
        assert!(labels.keys().all(|key| pattern!(r"^\w+$").is_match(key)));
    }
    assert_eq!(input::read::<Metadata>(value).is_ok(), value.is_object());
}

/// A field's value, once it is accepted, is accepted again as it is.
fn accepted<T: Input + std::ops::Deref<Target = String>>(value: &Value) -> Option<String> {
    let text = input::read::<T>(value).ok()?.to_string();
    assert_eq!(input::read::<T>(&json!(text)).map(|it| it.to_string()).as_ref(), Ok(&text));
    Some(text)
}

fn check_fields(value: &Value) {
    let fits = |text: &str, most: usize| (1..=most).contains(&text.chars().count());
    assert!(accepted::<Name>(value).is_none_or(|it| fits(&it, 500) && it == it.trim()));
    assert!(accepted::<Key>(value).is_none_or(|it| fits(&it, 255)));
    let address = pattern!(r"^[^@\s<>]+@[^@\s<>.]+(\.[^@\s<>.]+)+$");
    assert!(accepted::<Email>(value).is_none_or(|it| address.is_match(&it)));
    let number = pattern!(r"^\+[1-9]\d{4,14}$");
    assert!(accepted::<Phone>(value).is_none_or(|it| number.is_match(&it)));
    if let Some(url) = accepted::<WebUrl>(value) {
        let origin = url::Url::parse(&url).unwrap().origin().ascii_serialization();
        assert!(pattern!(r"^https?://[\w.:\[\]-]+$").is_match(&origin), "{origin}");
    }
}

fn check_query(input: &[u8]) {
    let Ok(fields) = input::parse_form(input) else { return };
    let pairs: BTreeMap<String, String> = serde_json::from_value(fields.clone()).unwrap();
    assert!(pairs.values().all(|value| !value.is_empty() && !value.contains('\0')));
    let again = url::form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs).finish();
    assert_eq!(input::parse_form(again.as_bytes()), Ok(fields));
}
