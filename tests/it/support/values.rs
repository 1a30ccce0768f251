//! Reading and building JSON values without ceremony.

use chrono::{DateTime, SecondsFormat, Utc};
use serde_json::Value;

pub trait Json {
    /// The string that this value must be.
    fn text(&self) -> String;
    /// A decimal string without its trailing zeros: `"2.500"` reads `2.5`.
    fn amount(&self) -> String;
    /// The array that this value must be.
    fn items(&self) -> &[Value];
    /// One string field of every item of an array.
    fn each(&self, field: &str) -> Vec<String>;
    /// Asserts that every field of `expected` is here, at any depth. Arrays must match in length.
    fn has(&self, expected: Value);
}

impl Json for Value {
    #[track_caller]
    fn text(&self) -> String {
        let Some(text) = self.as_str() else { panic!("expected a string, got {self}") };
        text.to_owned()
    }

    #[track_caller]
    fn amount(&self) -> String {
        let text = self.text();
        if text.contains('.') {
            text.trim_end_matches('0').trim_end_matches('.').to_owned()
        } else {
            text
        }
    }

    #[track_caller]
    fn items(&self) -> &[Value] {
        let Some(items) = self.as_array() else { panic!("expected an array, got {self}") };
        items
    }

    #[track_caller]
    fn each(&self, field: &str) -> Vec<String> {
        self.items().iter().map(|item| item[field].text()).collect()
    }

    #[track_caller]
    fn has(&self, expected: Value) {
        if let Some(difference) = difference(Some(self), &expected, "") {
            panic!("{difference}\nin {self:#}");
        }
    }
}

fn difference(actual: Option<&Value>, expected: &Value, path: &str) -> Option<String> {
    match (actual, expected) {
        (None, _) => Some(format!("{path} is missing, expected {expected}")),
        (Some(Value::Object(actual)), Value::Object(fields)) => fields
            .iter()
            .find_map(|(key, field)| difference(actual.get(key), field, &format!("{path}.{key}"))),
        (Some(Value::Array(actual)), Value::Array(items)) if actual.len() == items.len() => items
            .iter()
            .enumerate()
            .find_map(|(i, item)| difference(actual.get(i), item, &format!("{path}.{i}"))),
        (Some(actual), _) if actual == expected => None,
        (Some(actual), _) => Some(format!("{path} is {actual}, expected {expected}")),
    }
}

/// The object `base` with the fields of `extra` put over its own.
pub fn merged(mut base: Value, extra: Value) -> Value {
    let Value::Object(extra) = extra else { panic!("expected an object, got {extra}") };
    base.as_object_mut().expect("an object").extend(extra);
    base
}

/// A time as basalt writes it, from `2027-03-01`, `2027-03-01T10:00` or any RFC 3339 time.
pub fn at(time: &str) -> String {
    let full = match time.len() {
        10 => format!("{time}T00:00:00Z"),
        16 => format!("{time}:00Z"),
        _ => time.to_owned(),
    };
    let parsed: DateTime<Utc> = full.parse().unwrap_or_else(|e| panic!("bad time {time}: {e}"));
    parsed.to_rfc3339_opts(SecondsFormat::Millis, true)
}

/// A name that no other test uses.
pub fn unique(prefix: &str) -> String {
    format!("{prefix}_{:016x}", rand::random::<u64>())
}
