//! Numbers that come in. Each is a JSON number or a string, and is read from its digits.

use serde_json::Value;

use super::{Input, Reader};
use crate::domain::currency::Currency;
use crate::domain::decimal::{self, Excess, NumberError};
use crate::domain::money::Amount;
use crate::domain::quantity::Quantity;

fn digits(value: &Value) -> &str {
    match value {
        Value::String(text) => text,
        Value::Number(number) => number.as_str(),
        _ => "",
    }
}

fn amount(value: &Value) -> Result<Amount, String> {
    digits(value).parse().map_err(|error| match error {
        NumberError::TooLarge => "must be below 1000000000000".into(),
        error => error.to_string(),
    })
}

crate::scalar! {
    /// An amount of 0 or more, with at most twelve decimal places. A JSON number is taken too.
    #[derive(Copy)]
    #[schema(value_type = String, examples("49.00"))]
    pub struct Dollars(Amount) = dollars
}

fn dollars(value: &Value) -> Result<Amount, String> {
    match amount(value)? {
        amount if amount.is_negative() => Err("must not be negative".into()),
        amount => Ok(amount),
    }
}

crate::scalar! {
    /// [`Dollars`] that a program has worked out. As a JSON number they may have a float's noise,
    /// and are rounded half to even at twelve places.
    #[derive(Copy)]
    #[schema(value_type = String)]
    pub(crate) struct ComputedDollars(Amount) = |value| {
        let rounded = value.as_number().and_then(|it| decimal::parse_rounded(it.as_str()).ok());
        rounded.map_or_else(|| dollars(value), |picos| dollars(&decimal::format(picos, 0).into()))
    }
}

crate::scalar! {
    /// An amount that may be negative, with at most twelve decimal places.
    #[derive(Copy)]
    #[schema(value_type = String, examples("-2.50"))]
    pub struct SignedDollars(Amount) = amount
}

fn quantity(value: &Value, excess: Excess) -> Option<Quantity> {
    Quantity::parse(digits(value), excess)
        .ok()
        .filter(|it| (Quantity::ZERO..=Quantity::MAX).contains(it))
}

crate::scalar! {
    /// A whole number from 0 to 10^15.
    #[derive(Copy)]
    #[schema(value_type = u64, examples(500))]
    pub struct Count(Quantity) = |value| {
        let count = quantity(value, Excess::Refuse).filter(|count| count.to_whole().is_some());
        count.ok_or_else(|| "must be a whole number from 0 to 10^15".into())
    }
}

crate::scalar! {
    /// A number from 0 to 10^15 that may have a fraction, of which twelve places count.
    #[derive(Copy)]
    #[schema(value_type = f64, examples(2))]
    pub struct Seconds(Quantity) = |value| {
        quantity(value, Excess::Drop).ok_or_else(|| "must be a number from 0 to 10^15".into())
    }
}

/// `2`, `2.0` and `"2"` are all two.
impl Input for i64 {
    fn read(value: &Value, reader: &mut Reader) -> Option<Self> {
        let whole =
            Quantity::parse(digits(value), Excess::Refuse).ok().and_then(Quantity::to_whole);
        whole.or_else(|| reader.refuse("must be a whole number"))
    }
}

crate::scalar! {
    /// An ISO 4217 code, in any letter case.
    #[derive(Copy)]
    #[schema(value_type = String, examples("USD"))]
    pub struct CurrencyCode(Currency) = |value| {
        value.as_str().and_then(Currency::parse)
            .ok_or_else(|| "must be an ISO 4217 code, such as USD".into())
    }
}
