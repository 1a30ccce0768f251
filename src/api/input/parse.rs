//! From bytes to a JSON tree, within limits.

use std::borrow::Cow;

use serde_json::{Map, Value};

use crate::domain::free_json;
use crate::domain::refusal::Refusal;

const MAX_DEPTH: usize = 32;
/// A value takes far more room in the tree than in the text, so their number is limited too.
const MAX_VALUES: usize = 200_000;

fn malformed(cause: impl std::fmt::Display) -> Refusal {
    Refusal::invalid("", cause)
}

/// Reads UTF-8 or, after a byte-order mark, UTF-8 or UTF-16. Nothing at all reads as `{}`.
pub fn parse_json(bytes: &[u8]) -> Result<Value, Refusal> {
    let value = parse_parts(bytes)?;
    require_storable(&value).map(|()| value)
}

/// As [`parse_json`], for a body whose parts fail alone. Each then needs [`require_storable`].
pub fn parse_parts(bytes: &[u8]) -> Result<Value, Refusal> {
    let text = decode(bytes)?;
    if text.trim().is_empty() {
        return Ok(Value::Object(Map::new()));
    }
    check_shape(&text)?;
    free_json::parse(&text).map_err(|error| malformed(format!("is not valid JSON: {error}")))
}

pub fn require_storable(value: &Value) -> Result<(), Refusal> {
    check_storable(value).map_err(|(path, cause)| Refusal::invalid(&path, cause))
}

fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, Refusal> {
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        let (pairs, odd) = bytes.as_chunks();
        let units: Vec<u16> = pairs.iter().copied().map(unit).collect();
        String::from_utf16(&units).ok().filter(|_| odd.is_empty()).map(Cow::Owned)
    };
    let text = match bytes {
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [0xEF, 0xBB, 0xBF, rest @ ..] | rest => {
            std::str::from_utf8(rest).ok().filter(|text| !text.contains('\0')).map(Cow::Borrowed)
        }
    };
    text.ok_or_else(|| malformed("must be in UTF-8, or in UTF-16 with a byte-order mark"))
}

/// Checks depth and size on the text, before any of it is built.
fn check_shape(text: &str) -> Result<(), Refusal> {
    let (mut depth, mut values, mut in_string, mut escaped) = (0usize, 0, false, false);
    for byte in text.bytes() {
        match byte {
            _ if escaped => escaped = false,
            b'\\' if in_string => escaped = true,
            b'"' => in_string = !in_string,
            _ if in_string => {}
            // An object's table takes about as much room as eight values.
            b'{' => (depth, values) = (depth + 1, values + 8),
            b'[' => (depth, values) = (depth + 1, values + 4),
            b'}' | b']' => depth = depth.saturating_sub(1),
            b',' => values += 1,
            _ => {}
        }
        if depth > MAX_DEPTH {
            return Err(malformed("must not be nested more than 32 deep"));
        }
    }
    if values > MAX_VALUES {
        Err(malformed("has too many values; send it in parts"))
    } else {
        Ok(())
    }
}

const HAS_NUL: &str = "must not contain the NUL character";
const HAS_RESERVED_KEY: &str = "must not have a key that begins with $serde_json::private::";

/// Finds what could not be stored and loaded again, and gives its path and the cause.
fn check_storable(value: &Value) -> Result<(), (String, &'static str)> {
    let under = |step: &dyn std::fmt::Display, (path, cause): (String, &'static str)| {
        (if path.is_empty() { step.to_string() } else { format!("{step}.{path}") }, cause)
    };
    match value {
        Value::String(text) if text.contains('\0') => Err((String::new(), HAS_NUL)),
        Value::Number(number) if is_absurd(number.as_str()) => {
            Err((String::new(), "is out of range"))
        }
        Value::Array(items) => items
            .iter()
            .enumerate()
            .try_for_each(|(at, item)| check_storable(item).map_err(|it| under(&at, it))),
        Value::Object(fields) => fields.iter().try_for_each(|(key, item)| match key {
            _ if key.contains('\0') => Err((String::new(), HAS_NUL)),
            _ if free_json::is_reserved_key(key) => Err((String::new(), HAS_RESERVED_KEY)),
            _ => check_storable(item).map_err(|it| under(key, it)),
        }),
        _ => Ok(()),
    }
}

/// Beyond anything that a float could have been printed as.
fn is_absurd(number: &str) -> bool {
    let exponent =
        number.split_once(['e', 'E']).map_or(Ok(0), |(_, exponent)| exponent.parse::<i16>());
    number.len() > 400 || !exponent.is_ok_and(|exponent| (-400..=400).contains(&exponent))
}

/// Reads a query or a form into an object of strings. An empty value is an absent one.
pub fn parse_form(bytes: &[u8]) -> Result<Value, Refusal> {
    let mut fields = Map::new();
    for (name, value) in url::form_urlencoded::parse(bytes).filter(|(_, value)| !value.is_empty()) {
        if value.contains('\0') {
            return Err(Refusal::invalid(&name, HAS_NUL));
        }
        if fields
            .insert(name.to_string(), value.as_ref().into())
            .is_some_and(|earlier| earlier != *value)
        {
            return Err(Refusal::invalid(&name, "is given twice, with different values"));
        }
    }
    Ok(Value::Object(fields))
}
