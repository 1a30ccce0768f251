//! The values that this dialect's bodies and queries are made of.

use serde_json::Value;
use utoipa::IntoParams;

use crate::api::input::{self, CurrencyCode, Input, Metadata, Reader};
use crate::domain::currency::Currency;
use crate::domain::product::validation::{MAX_DAYS, MAX_PRICE, MAX_RATE, MAX_UNITS};
use crate::domain::refusal::Refusal;
use crate::limits::{MAX_PAGE_SIZE, MAX_TEXT_LENGTH};

pub fn whole(value: &Value, min: i64, max: i64) -> Result<i64, String> {
    let number = input::read::<i64>(value).ok().filter(|number| (min..=max).contains(number));
    number.ok_or_else(|| format!("must be a whole number from {min} to {max}"))
}

crate::scalar! {
    /// A whole number of the currency's smallest unit, such as cents.
    #[derive(Copy)]
    #[schema(as = SdkPrice, examples(1900))]
    pub struct Price(i64) = |value| {
        whole(value, 0, MAX_PRICE)
            .map_err(|cause| format!("{cause}, in the currency's smallest unit"))
    }
}

crate::scalar! {
    /// Credits for each unit. 10,000 credits are one US dollar.
    #[derive(Copy)]
    #[schema(as = SdkRate, examples(10))]
    pub struct Rate(i64) = |value| whole(value, 0, MAX_RATE)
}

crate::scalar! {
    /// A whole number from 0 to 10^15.
    #[derive(Copy)]
    #[schema(as = SdkUnits, examples(1000))]
    pub struct Units(i64) = |value| whole(value, 0, MAX_UNITS)
}

crate::scalar! {
    /// From 0 to {MAX_DAYS} days.
    #[derive(Copy)]
    #[schema(as = SdkDays, examples(14))]
    pub struct Days(u32) = |value| whole(value, 0, MAX_DAYS.into()).map(|days| days as u32)
}

crate::scalar! {
    /// Up to {MAX_TEXT_LENGTH} characters.
    #[schema(as = SdkText)]
    pub struct Text(String) = |value| match value.as_str() {
        Some(text) if text.chars().count() <= MAX_TEXT_LENGTH => Ok(text.to_owned()),
        _ => Err(format!("must be a string of {MAX_TEXT_LENGTH} characters at most")),
    }
}

impl Text {
    /// Blank text clears a field.
    pub fn said(&self) -> Option<String> {
        Some(self.0.clone()).filter(|text| !text.trim().is_empty())
    }
}

crate::scalar! {
    /// An object or a list of up to 16 KiB, which a limits check returns.
    #[schema(as = SdkFeatures, examples(json!({"api_access": true})))]
    pub struct Features(Value) = |value| {
        let is_collection = value.is_object() || value.is_array();
        let fits = input::read::<Metadata>(&serde_json::json!({"": value})).is_ok();
        let features = (is_collection && fits).then(|| value.clone());
        features.ok_or_else(|| "must be an object or an array of 16 KiB at most".into())
    }
}

/// Declares an object that has the fields of two inputs. `as` names the schema of the second.
macro_rules! both {
    ($(#[$($meta:tt)*])* $name:ident {
        $first:ident: $first_type:ident, $second:ident: $second_type:ident $(as $second_schema:ident)?
    }) => {
        #[derive(utoipa::ToSchema)]
        $(#[$($meta)*])*
        struct $name {
            #[serde(flatten)]
            $first: $first_type,
            #[serde(flatten)]
            $(#[schema(value_type = $second_schema)])?
            $second: $second_type,
        }

        impl $crate::api::input::Fields for $name {
            fn knows(name: &str) -> bool {
                $first_type::knows(name) || $second_type::knows(name)
            }

            fn read_fields(
                fields: &serde_json::Map<String, serde_json::Value>,
                reader: &mut $crate::api::input::Reader,
            ) -> Option<Self> {
                let first = $first_type::read_fields(fields, reader);
                let second = $second_type::read_fields(fields, reader);
                Some(Self { $first: first?, $second: second? })
            }
        }

        impl $crate::api::input::Input for $name {
            fn read(
                value: &serde_json::Value,
                reader: &mut $crate::api::input::Reader,
            ) -> Option<Self> {
                $crate::api::input::Fields::read_object(value, reader)
            }
        }
    };
}
pub(super) use both;

/// A list that may be longer than most.
pub struct Many<T, const MAX: usize>(pub Vec<T>);

impl<T: Input, const MAX: usize> Input for Many<T, MAX> {
    fn read(value: &Value, reader: &mut Reader) -> Option<Self> {
        reader.items(value, MAX).map(Self)
    }
}

crate::input! {
    #[derive(IntoParams)]
    #[into_params(parameter_in = Query)]
    pub struct Slice {
        /// How many records to give. It is brought within 1 to {MAX_PAGE_SIZE}.
        limit: Option<i64>,
        /// How many to skip.
        #[param(value_type = Option<u64>)]
        offset: Option<Units>,
    }
}

impl Slice {
    /// The limit and the offset.
    pub fn bounds(&self, usual: i64) -> (i64, i64) {
        (
            self.limit.unwrap_or(usual).clamp(1, MAX_PAGE_SIZE),
            self.offset.map_or(0, |offset| offset.0),
        )
    }
}

pub fn required<T>(value: Option<T>, field: &str) -> Result<T, Refusal> {
    value.ok_or_else(|| Refusal::invalid(field, "is required"))
}

/// Credits are pegged to the dollar, and no currency is converted.
pub fn require_dollars(currency: Option<CurrencyCode>) -> Result<(), Refusal> {
    match currency {
        Some(other) if *other != Currency::USD => {
            Err(Refusal::invalid("currency", "must be USD for a top-up"))
        }
        _ => Ok(()),
    }
}

/// Sets `field` if the caller named it.
pub fn set<T>(field: &mut T, value: Option<T>) {
    if let Some(value) = value {
        *field = value;
    }
}
