//! Fixed-point numbers with twelve decimal places, held in an `i128`: the form under both
//! [`Amount`](super::money::Amount) and [`Quantity`](super::quantity::Quantity).

use serde::{Deserialize, Deserializer};

pub const PLACES: u32 = 12;
pub const ONE: i128 = 10i128.pow(PLACES);

/// Why some text is not the number that was asked for. Each reads on from a field's name.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum NumberError {
    #[error(
        "must be a decimal number such as \"49.00\", with no commas, spaces or currency sign in it"
    )]
    Malformed,
    #[error("must have at most 12 decimal places")]
    TooPrecise,
    #[error("is too large")]
    TooLarge,
}

/// What to do with digits past the twelfth place.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Excess {
    Refuse,
    Drop,
}

/// Reads a decimal from its digits: an optional sign, digits with an optional point, and an
/// optional exponent, with white space allowed around it.
pub fn parse(text: &str, excess: Excess) -> Result<i128, NumberError> {
    let Digits { negative, units, tail } = digits(text)?;
    if excess == Excess::Refuse && tail > 0 {
        return Err(NumberError::TooPrecise);
    }
    Ok(if negative { -units } else { units })
}

/// As [`parse`], rounding half to even at the twelfth place.
pub(crate) fn parse_rounded(text: &str) -> Result<i128, NumberError> {
    let Digits { negative, units, tail } = digits(text)?;
    // Only its last digit decides how a number rounds, and the whole could overflow when scaled.
    let last = units % 10;
    let units = units - last + mul_div(last * 100 + tail, 1, 100).unwrap_or(last);
    Ok(if negative { -units } else { units })
}

struct Digits {
    negative: bool,
    units: i128,
    /// What lies past the twelfth place, in hundredths of a unit. Anything past the thirteenth
    /// counts as one, which is enough to tell a half from more.
    tail: i128,
}

fn digits(text: &str) -> Result<Digits, NumberError> {
    let (negative, text) = split_sign(text.trim());
    let (mantissa, exponent) = match text.split_once(['e', 'E']) {
        Some((mantissa, exponent)) => (mantissa, parse_exponent(exponent)?),
        None => (text, 0),
    };
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = || whole.bytes().chain(fraction.bytes());
    if digits().next().is_none() || !digits().all(|byte| byte.is_ascii_digit()) {
        return Err(NumberError::Malformed);
    }
    let mut place = whole.len() as i64 + exponent + i64::from(PLACES);
    let (mut units, mut tail) = (0i128, 0);
    for digit in digits().map(|byte| i128::from(byte - b'0')) {
        place -= 1;
        match place {
            _ if digit == 0 => {}
            -1 => tail = digit * 10,
            ..-1 => tail |= 1,
            0..37 => units += digit * 10i128.pow(place as u32),
            _ => return Err(NumberError::TooLarge),
        }
    }
    Ok(Digits { negative, units, tail })
}

fn split_sign(text: &str) -> (bool, &str) {
    match text.strip_prefix('-') {
        Some(rest) => (true, rest),
        None => (false, text.strip_prefix('+').unwrap_or(text)),
    }
}

fn parse_exponent(text: &str) -> Result<i64, NumberError> {
    let (negative, digits) = split_sign(text);
    if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return Err(NumberError::Malformed);
    }
    // Any exponent this far out already decides between too large and too precise.
    let size = digits.parse().map_or(i64::from(i32::MAX), |size: i32| i64::from(size));
    Ok(if negative { -size } else { size })
}

/// Writes `units` with at least `least_places` decimals, and more only where they are needed.
pub fn format(units: i128, least_places: usize) -> String {
    with_text(units, least_places, str::to_owned)
}

/// Lends what [`format`] would give. A debit writes some twenty amounts, and this allocates nothing.
pub fn with_text<T>(units: i128, least_places: usize, take: impl FnOnce(&str) -> T) -> T {
    // Room for a sign and the 27 whole digits that an `i128` can have.
    const POINT: usize = 28;
    let mut text = [b'0'; POINT + 1 + PLACES as usize];
    let size = units.unsigned_abs();
    let (whole, fraction) = (size / ONE.unsigned_abs(), size % ONE.unsigned_abs());
    let mut start = end_with(&mut text[..POINT], itoa::Buffer::new().format(whole));
    if units < 0 {
        start = end_with(&mut text[..start], "-");
    }
    text[POINT] = b'.';
    end_with(&mut text, itoa::Buffer::new().format(fraction as u64));
    let needed = text[POINT..].iter().rposition(|digit| *digit != b'0').unwrap_or_default();
    let places = needed.max(least_places).min(PLACES as usize);
    let end = POINT + places + usize::from(places > 0);
    take(std::str::from_utf8(&text[start..end]).expect("digits are ASCII"))
}

/// Returns where in `text` the `ending` starts.
fn end_with(text: &mut [u8], ending: &str) -> usize {
    let start = text.len() - ending.len();
    text[start..].copy_from_slice(ending.as_bytes());
    start
}

/// `a × b ÷ divisor` for non-negative values, rounded half to even. This is the only rounding of
/// prices. `None` if the product overflows or the divisor is 0.
pub fn mul_div(a: i128, b: i128, divisor: i128) -> Option<i128> {
    let product = a.checked_mul(b)?;
    let quotient = product.checked_div(divisor)?;
    let twice_the_rest = (product - quotient * divisor) * 2;
    let up = twice_the_rest > divisor || (twice_the_rest == divisor && quotient % 2 == 1);
    Some(quotient + i128::from(up))
}

/// Reads a stored decimal: a string inside a document, a number where it came from a column.
pub(super) fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<i128, D::Error> {
    let parsed = match serde_json::Value::deserialize(deserializer)? {
        serde_json::Value::String(text) => parse(&text, Excess::Refuse),
        serde_json::Value::Number(number) => parse(number.as_str(), Excess::Refuse),
        _ => Err(NumberError::Malformed),
    };
    parsed.map_err(serde::de::Error::custom)
}

/// Digits with commas between their thousands.
pub(crate) fn grouped(decimal: &str) -> String {
    let end = decimal.find('.').unwrap_or(decimal.len());
    let mut text = String::new();
    for (at, character) in decimal.char_indices() {
        let follows_digit = text.ends_with(|c: char| c.is_ascii_digit());
        if at < end && follows_digit && (end - at).is_multiple_of(3) {
            text.push(',');
        }
        text.push(character);
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_numbers_as_people_write_them() {
        let cases = [
            ("49", "49"),
            (" 49.00 ", "49"),
            (".5", "0.5"),
            ("5.", "5"),
            ("+007", "7"),
            ("1e-7", "0.0000001"),
            ("1.5E3", "1500"),
            ("-0", "0"),
            ("-2.50", "-2.5"),
            ("0e99999999999", "0"),
            ("0.1000000000000000", "0.1"),
            ("999999999999.999999999999", "999999999999.999999999999"),
        ];
        for (text, expected) in cases {
            assert_eq!(format(parse(text, Excess::Refuse).unwrap(), 0), expected, "{text}");
        }
    }

    #[test]
    fn writes_the_places_asked_for_and_any_that_are_needed() {
        let cases = [
            (0, 0, "0"),
            (0, 12, "0.000000000000"),
            (100 * ONE, 0, "100"),
            (100 * ONE, 2, "100.00"),
            (-1, 2, "-0.000000000001"),
            (ONE + ONE / 8, 2, "1.125"),
            (i128::MIN, 2, "-170141183460469231731687303.715884105728"),
        ];
        for (units, least_places, expected) in cases {
            assert_eq!(format(units, least_places), expected);
        }
    }

    #[test]
    fn refuses_what_it_would_have_to_guess_at_or_round() {
        for text in ["", ".", "1,000", "1_000", "$5", "NaN", "1e", "--1", "1 000", "1.2.3", "٣"] {
            assert_eq!(parse(text, Excess::Refuse), Err(NumberError::Malformed), "{text}");
        }
        assert_eq!(parse("0.0000000000001", Excess::Refuse), Err(NumberError::TooPrecise));
        assert_eq!(parse("1e-99999999999", Excess::Refuse), Err(NumberError::TooPrecise));
        assert_eq!(parse("1e40", Excess::Refuse), Err(NumberError::TooLarge));
    }

    #[test]
    fn a_float_is_rounded_half_to_even_at_the_twelfth_place() {
        let cases = [
            ("0.0016150000000000001", "0.001615"),
            ("0.30000000000000004", "0.3"),
            ("0.29999999999999993", "0.3"),
            ("5e-13", "0"),
            ("15e-13", "0.000000000002"),
            ("25e-13", "0.000000000002"),
            ("2.50000001e-12", "0.000000000003"),
            ("9.9999999999995", "10"),
            ("-1e-17", "0"),
        ];
        for (text, expected) in cases {
            assert_eq!(format(parse_rounded(text).unwrap(), 0), expected, "{text}");
        }
    }

    #[test]
    fn halves_round_to_even() {
        let rounded = [1, 3, 5, 7].map(|halves| mul_div(halves, 1, 2).unwrap());
        assert_eq!(rounded, [0, 2, 2, 4]);
        assert_eq!(mul_div(2, 1, 3), Some(1));
    }
}
