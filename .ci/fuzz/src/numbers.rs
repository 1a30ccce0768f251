//! Amounts, quantities, durations and times, against readers that share no code with basalt's.

use std::time::Duration;

use rust_decimal::Decimal;
use serde_json::{Value, json};

use crate::api::input::{self, Count, Dollars, Moment, Seconds, SignedDollars};
use crate::api::wire::Timestamp;
use crate::domain::decimal::{self, Excess, NumberError};
use crate::domain::money::Amount;
use crate::domain::quantity::Quantity;
use crate::{duration, first, pattern};

const ONE: i128 = 10i128.pow(12);

pub fn check(input: &[u8]) {
    check_round_trip(i128::from_le_bytes(first(input)) % 10i128.pow(37));
    let text = String::from_utf8_lossy(input);
    for excess in [Excess::Refuse, Excess::Drop] {
        assert_eq!(decimal::parse(&text, excess), units_in(&text, excess));
    }
    check_amount(&text);
    check_quantity(&text);
    check_duration(&text);
    check_time(&text);
}

/// The count of 10^-12 units, found by moving the point through the text.
fn units_in(text: &str, excess: Excess) -> Result<i128, NumberError> {
    let shape = pattern!(r"^([+-]?)(\d*)(?:\.(\d*))?(?:[eE]([+-]?)(\d+))?$");
    let parts = shape.captures(text.trim()).ok_or(NumberError::Malformed)?;
    let [sign, whole, fraction, exponent_sign, exponent] =
        [1, 2, 3, 4, 5].map(|at| parts.get(at).map_or("", |part| part.as_str()));
    let digits = format!("{whole}{fraction}");
    let significant = digits.trim_matches('0');
    if significant.is_empty() {
        return if digits.is_empty() { Err(NumberError::Malformed) } else { Ok(0) };
    }
    let exponent = format!("0{exponent}").parse::<u32>().map_or(i64::from(u32::MAX), i64::from);
    let exponent = if exponent_sign == "-" { -exponent } else { exponent };
    let length =
        digits.trim_start_matches('0').len() as i64 - fraction.len() as i64 + exponent + 12;
    if length > 37 {
        return Err(NumberError::TooLarge);
    }
    if length < significant.len() as i64 && excess == Excess::Refuse {
        return Err(NumberError::TooPrecise);
    }
    let length = length.max(0) as usize;
    Ok(format!("{sign}0{significant:0<length$.length$}").parse().unwrap())
}

fn check_round_trip(units: i128) {
    for places in [0, 2, 12] {
        assert_eq!(units_in(&decimal::format(units, places), Excess::Refuse), Ok(units));
    }
}

/// The text as a JSON string, and as a JSON number if it is one.
fn spellings(text: &str) -> impl Iterator<Item = Value> {
    let number = serde_json::from_str(text).ok().filter(Value::is_number);
    number.into_iter().chain([json!(text)])
}

fn check_amount(text: &str) {
    let expected = units_in(text, Excess::Refuse).ok().filter(|it| it.abs() < ONE * ONE);
    for value in spellings(text) {
        assert_eq!(input::read::<SignedDollars>(&value).ok().map(|it| it.picos()), expected);
        let unsigned = input::read::<Dollars>(&value).ok().map(|it| it.picos());
        assert_eq!(unsigned, expected.filter(|it| *it >= 0));
    }
    let Some(amount) = expected.map(Amount::from_picos) else { return };
    check_round_trip(amount.picos());
    assert_eq!(serde_json::from_value::<Amount>(json!(amount)).unwrap(), amount);
    assert_eq!(Amount::from(amount.to_decimal()), amount);
    let in_full = decimal::format(amount.picos(), 12);
    assert_eq!(Decimal::from_str_exact(&in_full), Ok(amount.to_decimal()));
    if let Ok(theirs) = Decimal::from_str_exact(text) {
        assert_eq!(theirs, amount.to_decimal());
    }
}

fn check_quantity(text: &str) {
    let whole = units_in(text, Excess::Refuse).ok().filter(|it| it % ONE == 0);
    let whole = whole.and_then(|it| i64::try_from(it / ONE).ok());
    let count = whole.filter(|it| (0..=10i64.pow(15)).contains(it)).map(Quantity::whole);
    let seconds = units_in(text, Excess::Drop).ok().filter(|it| (0..=10i128.pow(27)).contains(it));
    for value in spellings(text) {
        assert_eq!(input::read::<i64>(&value).ok(), whole);
        assert_eq!(input::read::<Count>(&value).ok().map(|it| it.0), count);
        let written = input::read::<Seconds>(&value).ok().map(|it| json!(it.0).to_string());
        assert_eq!(written.map(|it| units_in(&it, Excess::Refuse).unwrap()), seconds);
    }
}

fn check_duration(text: &str) {
    let expected = pattern!(r"^(\d+)(ms|s|m|h|d|)$").captures(text.trim()).and_then(|parts| {
        let unit = match &parts[2] {
            "ms" => Duration::from_millis(1),
            "m" => Duration::from_mins(1),
            "h" => Duration::from_hours(1),
            "d" => Duration::from_hours(24),
            _ => Duration::from_secs(1),
        };
        let total = unit.as_millis().checked_mul(parts[1].parse().ok()?)?;
        (total <= Duration::from_hours(365 * 24).as_millis()).then_some(total)
    });
    assert_eq!(duration::parse(text).ok().map(|it| it.as_millis()), expected);
    assert_eq!(duration::positive(text).is_ok(), expected.is_some_and(|it| it > 0));
}

/// Whatever is taken for a time is written in a form that reads back as that time.
fn check_time(text: &str) {
    let Ok(time) = Moment::parse(text) else { return };
    let written = json!(Timestamp(time.to_utc()));
    let shape = pattern!(r"^(19[7-9]\d|2\d{3})-\d\d-\d\dT\d\d:\d\d:[0-5]\d\.\d{3}Z$");
    assert!(shape.is_match(written.as_str().unwrap()), "{written}");
    assert_eq!(input::read::<Moment>(&written), Ok(time));
}
