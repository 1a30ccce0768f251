//! Reading JSON that is a merchant's own, such as metadata.
//!
//! serde_json passes numbers and raw text around as objects with a reserved key, and takes any
//! object that begins with such a key for one of its own. PostgreSQL reorders keys, so an object
//! that was read once may fail the next time. New input cannot have these keys; what release 1
//! stored is read here, key for key.

use std::fmt;

use serde::de::{self, Error as _, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::{Map, Value};

const RESERVED_PREFIX: &str = "$serde_json::private::";
const NUMBER_KEY: &str = "$serde_json::private::Number";

pub(crate) fn is_reserved_key(key: &str) -> bool {
    key.starts_with(RESERVED_PREFIX)
}

pub(crate) fn parse(text: &str) -> serde_json::Result<Value> {
    serde_json::from_str(text).map(Read::into_value)
}

enum Read {
    Value(Value),
    /// serde_json lends each string of the text, and hands over only the digits of a number. That
    /// tells a number from an object that looks like one.
    HandedOver(String),
}

impl Read {
    fn into_value(self) -> Value {
        match self {
            Self::Value(value) => value,
            Self::HandedOver(text) => text.into(),
        }
    }
}

impl<'de> Deserialize<'de> for Read {
    fn deserialize<D: Deserializer<'de>>(json: D) -> Result<Self, D::Error> {
        json.deserialize_any(Reader)
    }
}

struct Reader;

impl<'de> Visitor<'de> for Reader {
    type Value = Read;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("any JSON")
    }

    fn visit_unit<E: de::Error>(self) -> Result<Read, E> {
        Ok(Read::Value(Value::Null))
    }

    fn visit_bool<E: de::Error>(self, value: bool) -> Result<Read, E> {
        Ok(Read::Value(value.into()))
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<Read, E> {
        Ok(Read::Value(value.into()))
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> Result<Read, E> {
        Ok(Read::Value(value.into()))
    }

    /// Only a `Value` that is read again gives these, and only where they are exact.
    fn visit_f64<E: de::Error>(self, value: f64) -> Result<Read, E> {
        Ok(Read::Value(value.into()))
    }

    fn visit_i128<E: de::Error>(self, value: i128) -> Result<Read, E> {
        Ok(Read::Value(value.into()))
    }

    fn visit_u128<E: de::Error>(self, value: u128) -> Result<Read, E> {
        Ok(Read::Value(value.into()))
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Read, E> {
        Ok(Read::Value(text.into()))
    }

    fn visit_string<E: de::Error>(self, text: String) -> Result<Read, E> {
        Ok(Read::HandedOver(text))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut json: A) -> Result<Read, A::Error> {
        let items = std::iter::from_fn(|| json.next_element().transpose());
        items.map(|item| item.map(Read::into_value)).collect::<Result<_, _>>().map(Read::Value)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut json: A) -> Result<Read, A::Error> {
        let mut fields = Map::new();
        while let Some((key, read)) = json.next_entry::<String, Read>()? {
            if let (NUMBER_KEY, Read::HandedOver(digits)) = (key.as_str(), &read)
                && let Ok(number) = digits.parse()
            {
                return Ok(Read::Value(Value::Number(number)));
            }
            fields.insert(key, read.into_value());
        }
        Ok(Read::Value(fields.into()))
    }
}

/// For `deserialize_with`, on a stored field of any JSON.
pub(crate) fn value<'de, D: Deserializer<'de>>(stored: D) -> Result<Option<Value>, D::Error> {
    Ok(Option::<Read>::deserialize(stored)?.map(Read::into_value))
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
            r#"[0,-1,1e+400,18446744073709551616,"1",true,{}]"#,
        ] {
            assert_eq!(parse(text).unwrap().to_string(), text);
            assert_eq!(parse(&text.replace('$', "\\u0024")).unwrap().to_string(), text);
        }
    }
}
