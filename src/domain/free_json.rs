//! Reading JSON that is a merchant's own, such as metadata.
//!
//! serde_json passes numbers and raw text around as objects with a reserved key, and takes any
//! object that begins with such a key for one of its own. PostgreSQL reorders keys, so an object
//! that was read once may fail the next time. New input cannot have these keys; what release 1
//! stored is read here, key for key.

use std::collections::BTreeMap;

use serde::de::Error as _;
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;
use serde_json::{Error, Map, Value};

const RESERVED_PREFIX: &str = "$serde_json::private::";
/// serde_json's own limit.
const MAX_DEPTH: usize = 128;

pub(crate) fn is_reserved_key(key: &str) -> bool {
    key.starts_with(RESERVED_PREFIX)
}

pub(crate) fn parse(text: &str) -> Result<Value, Error> {
    let escapes_ascii =
        || text.split("\\u00").skip(1).any(|rest| rest.starts_with(['2', '3', '4', '5', '6', '7']));
    if text.contains(RESERVED_PREFIX) || escapes_ascii() {
        build(serde_json::from_str(text)?, MAX_DEPTH)
    } else {
        serde_json::from_str(text)
    }
}

/// Reads each level on its own, which is slower, so that serde_json never sees an object as a value.
fn build(raw: &RawValue, depth: usize) -> Result<Value, Error> {
    let text = raw.get();
    let deeper = depth.checked_sub(1).ok_or_else(|| Error::custom("it is nested too deep"))?;
    if text.starts_with('{') {
        let fields: BTreeMap<String, &RawValue> = serde_json::from_str(text)?;
        fields.into_iter().map(|(key, raw)| Ok((key, build(raw, deeper)?))).collect()
    } else if text.starts_with('[') {
        let items: Vec<&RawValue> = serde_json::from_str(text)?;
        items.into_iter().map(|raw| build(raw, deeper)).collect()
    } else {
        serde_json::from_str(text)
    }
}

/// For `deserialize_with`, on a stored field of any JSON.
pub(crate) fn value<'de, D: Deserializer<'de>>(stored: D) -> Result<Option<Value>, D::Error> {
    let raw = Option::<Box<RawValue>>::deserialize(stored)?;
    raw.map(|raw| parse(raw.get())).transpose().map_err(D::Error::custom)
}

/// As [`value`], for an object.
pub(crate) fn object<'de, D, T>(stored: D) -> Result<T, D::Error>
where
    D: Deserializer<'de>,
    T: From<Map<String, Value>> + Default,
{
    match value(stored)? {
        None => Ok(T::default()),
        Some(Value::Object(fields)) => Ok(fields.into()),
        Some(_) => Err(D::Error::custom("expected a JSON object")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_object_with_a_reserved_key_stays_an_object() {
        for text in [
            r#"{"$serde_json::private::Number":"x","b":[1.50,{"c":null}]}"#,
            r#"{"a":[{"$serde_json::private::Number":"12"}]}"#,
            r#"{"$serde_json::private::RawValue":"[1]"}"#,
        ] {
            assert_eq!(parse(text).unwrap().to_string(), text);
            assert_eq!(parse(&text.replace('$', "\\u0024")).unwrap().to_string(), text);
        }
    }
}
