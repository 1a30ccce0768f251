//! Text that comes in: names, ids, addresses, times and metadata.

use std::collections::BTreeMap;

use chrono::{DateTime, Datelike, FixedOffset, SubsecRound};
use serde_json::{Map, Value};
use utoipa::ToSchema;

use super::{Input, Reader};
use crate::domain::email;
use crate::limits::{MAX_EMAIL_LENGTH, MAX_ID_LENGTH, MAX_NAME_LENGTH, MAX_URL_LENGTH};

const MAX_METADATA_BYTES: usize = 16 << 10;

fn text(value: &Value) -> Result<&str, String> {
    value.as_str().ok_or_else(|| "must be a string".into())
}

fn sized(text: &str, max: usize) -> Result<String, String> {
    match text.chars().count() {
        0 => Err("must not be empty".into()),
        count if count > max => Err(format!("must be {max} characters at most")),
        _ => Ok(text.to_owned()),
    }
}

/// Any text, as it is. Its length is for the caller to check.
impl Input for String {
    fn read(value: &Value, reader: &mut Reader) -> Option<Self> {
        text(value).map_or_else(|cause| reader.refuse(cause), |text| Some(text.to_owned()))
    }
}

crate::scalar! {
    /// 1 to {MAX_NAME_LENGTH} characters. White space around it is dropped.
    #[schema(examples("Pro"))]
    pub struct Name(String) = |value| sized(text(value)?.trim(), MAX_NAME_LENGTH)
}

crate::scalar! {
    /// An id of 1 to {MAX_ID_LENGTH} characters.
    pub struct Key(String) = |value| match value {
        // A merchant's own ids are often integers.
        Value::Number(number) if number.is_u64() => Ok(number.to_string()),
        _ => sized(text(value)?, MAX_ID_LENGTH),
    }
}

crate::scalar! {
    /// An e-mail address. Addresses compare without case.
    #[schema(examples("billing@example.com"))]
    pub struct Email(String) blank true = |value| {
        let address = sized(text(value)?.trim(), MAX_EMAIL_LENGTH)?;
        if email::is_address(&address) { Ok(address) } else { Err("must be an e-mail address, such as billing@example.com".into()) }
    }
}

crate::scalar! {
    /// A telephone number with its country code. Spaces, dots, dashes and brackets are dropped.
    #[schema(examples("+12025550123"))]
    pub struct Phone(String) blank true = |value| {
        let number: String = text(value)?.chars().filter(|it| !it.is_whitespace() && !"-.()".contains(*it)).collect();
        let digits = number.strip_prefix('+').unwrap_or_default();
        let shaped = (5..=15).contains(&digits.len()) && !digits.starts_with('0') && digits.bytes().all(|it| it.is_ascii_digit());
        if shaped { Ok(number) } else { Err("must be a number with its country code, such as +12025550123".into()) }
    }
}

crate::scalar! {
    /// An `http` or `https` address.
    #[schema(examples("https://app.example.com"))]
    pub struct WebUrl(String) blank true = |value| {
        let address = sized(text(value)?.trim(), MAX_URL_LENGTH)?;
        // The host goes into a Content-Security-Policy, where punctuation has meaning.
        let plain = |host: &str| host.chars().all(|it| it.is_ascii_alphanumeric() || "-._:[]".contains(it));
        let usable = !address.chars().any(char::is_control) && url::Url::parse(&address).is_ok_and(|url| {
            matches!(url.scheme(), "http" | "https") && url.host_str().is_some_and(plain)
        });
        if usable { Ok(address) } else { Err("must be an http or https address, such as https://app.example.com".into()) }
    }
}

crate::scalar! {
    /// RFC 3339 with any offset, from 1970 to 2999.
    #[derive(Copy)]
    #[schema(value_type = String, format = DateTime, examples("2027-01-31T10:00:00Z"))]
    pub struct Moment(DateTime<FixedOffset>) = |value| Moment::parse(text(value)?).map(|it| it.0)
}

impl Moment {
    pub fn parse(text: &str) -> Result<Self, String> {
        let mut text = text.trim().to_owned();
        // In a query, an offset's plus arrives as a space unless it was escaped.
        if let Some(space) = text.rfind(' ').filter(|at| *at > 10) {
            text.replace_range(space..=space, "+");
        }
        let shape = "must be a time with its offset, such as 2027-01-31T10:00:00Z";
        // `date` and `strftime` write an offset without its colon.
        let time = DateTime::parse_from_rfc3339(&text)
            .or_else(|_| DateTime::parse_from_str(&text, "%Y-%m-%dT%H:%M:%S%.f%z"));
        let time = time.map_err(|_| shape)?.trunc_subsecs(3);
        match (time.to_utc().year(), time.timestamp_subsec_millis()) {
            (_, 1000..) => Err("must not be a leap second".into()),
            (1970..3000, _) => Ok(Self(time)),
            _ => Err("must be in the years 1970 to 2999".into()),
        }
    }
}

fn small_object(value: &Value) -> Result<&Map<String, Value>, String> {
    let fields = value.as_object().ok_or("must be a JSON object")?;
    if value.to_string().len() > MAX_METADATA_BYTES {
        Err("must be 16 KiB at most".into())
    } else {
        Ok(fields)
    }
}

crate::scalar! {
    /// Any JSON object of up to 16 KiB.
    #[schema(value_type = BTreeMap<String, Value>)]
    pub struct Metadata(Map<String, Value>) = |value| small_object(value).cloned()
}

/// Text under keys of ASCII letters, digits, `_`, `.` and `-`, 16 KiB in all. Numbers and booleans
/// are kept as text, and a null is dropped.
#[derive(Debug, Clone, ToSchema)]
#[schema(examples(json!({"feature": "chat"})))]
pub struct Labels(pub BTreeMap<String, String>);

pub fn is_label_key(key: &str) -> bool {
    !key.is_empty()
        && key.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_.-".contains(&byte))
}

/// The text that a label's value is kept as.
pub(crate) fn label_text(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text.clone()),
        Value::Number(_) | Value::Bool(_) => Some(value.to_string()),
        Value::Null | Value::Array(_) | Value::Object(_) => None,
    }
}

impl Input for Labels {
    fn read(value: &Value, reader: &mut Reader) -> Option<Self> {
        let fields = small_object(value).map_or_else(|cause| reader.refuse(cause), Some)?;
        let label = |(key, value): (&String, &Value)| {
            reader.within(key, |reader| match label_text(value) {
                _ if !is_label_key(key) => {
                    reader.refuse("must have a key of ASCII letters, digits, _, . and - only")
                }
                Some(text) => Some((key.clone(), text)),
                None => reader.refuse("must be a string, a number or a boolean"),
            })
        };
        let labels: Vec<_> =
            fields.iter().filter(|(_, value)| !value.is_null()).map(label).collect();
        labels.into_iter().collect::<Option<_>>().map(Self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_offset_is_read_with_or_without_its_colon() {
        for text in [
            "2027-03-14T16:00:00+05:30",
            "2027-03-14T16:00:00+0530",
            "2027-03-14T16:00:00.000 0530",
        ] {
            assert_eq!(Moment::parse(text).unwrap().0.to_rfc3339(), "2027-03-14T16:00:00+05:30");
        }
        assert!(Moment::parse("2027-03-14T16:00:00").is_err());
    }
}
