//! Amounts and counts as people type them: `$1,000.00`, `25,00 €`, `1 000`.
//!
//! Every form reads them here. An error is the cause, which reads on from the field's name.

use std::fmt::Display;

use crate::domain::currency::Currency;
use crate::domain::decimal::NumberError;
use crate::domain::money::Amount;

const MALFORMED: &str = "must be a number such as 12.50";
/// Besides Unicode's block of currency signs.
const SIGNS: &str = "$£¥¤฿﷼元円";
const NAMES: [(&str, &str); 9] = [
    ("dollar", "$"),
    ("euro", "€"),
    ("pound", "£"),
    ("yen", "¥"),
    ("kr", "kr"),
    ("zł", "zł"),
    ("kč", "kč"),
    ("ft", "ft"),
    ("fr", "₣"),
];

/// What a number stands for, which decides whether `1.500` and `1,500` have one meaning.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Unit {
    Money(Currency),
    /// Dollars for one unit of usage, which often have three decimals.
    Rate,
    Percent,
    Count,
}

impl Unit {
    pub const DOLLARS: Self = Self::Money(Currency::USD);

    /// Whether a lone `mark` before the three digits `last` is a decimal point, if that is plain.
    fn is_point(self, mark: char, last: &str) -> Option<bool> {
        match (self, mark) {
            (Self::Money(currency), '.') if currency.places() == 3 => Some(true),
            (Self::Money(currency), ',') if currency.places() == 0 => Some(false),
            // Nobody pads a rate to three places, and round thousands end in 0.
            (Self::Rate | Self::Percent, '.') if !last.ends_with('0') => Some(true),
            (Self::Count, ',') => Some(false),
            _ => None,
        }
    }

    /// Checks what stands before or after the digits.
    fn check_label(self, label: &str) -> Result<(), String> {
        let currency = match self {
            _ if label.is_empty() => return Ok(()),
            Self::Money(currency) => currency,
            Self::Rate => Currency::USD,
            Self::Percent if label == "%" => return Ok(()),
            Self::Percent | Self::Count => return Err(MALFORMED.into()),
        };
        let lower = label.to_lowercase();
        let lower = lower.trim_end_matches('.');
        let named = NAMES.iter().find(|it| lower.strip_suffix('s').unwrap_or(lower) == it.0);
        let (code, symbol) = (currency.code().to_lowercase(), currency.symbol().to_lowercase());
        let symbol = symbol.trim_end_matches('.');
        // `$` is in `R$`, and `US$` and `C$` begin with their codes.
        let country = lower.strip_suffix('$').filter(|_| symbol.contains('$'));
        let is_own = lower == code
            || lower == symbol
            || named.is_some_and(|it| it.1 == symbol)
            || country.is_some_and(|it| code.starts_with(it));
        let is_sign = |it| SIGNS.contains(it) || ('\u{20a0}'..='\u{20cf}').contains(&it);
        if is_own {
            Ok(())
        } else if named.is_some() || label.contains(is_sign) || Currency::parse(label).is_some() {
            Err(format!("is in {currency}, but {label} is another currency's sign"))
        } else {
            Err(MALFORMED.into())
        }
    }
}

pub(crate) fn read_amount(text: &str, unit: Unit) -> Result<Amount, String> {
    read_decimal(text, unit)?.parse().map_err(|error| match error {
        NumberError::Malformed => MALFORMED.into(),
        error => error.to_string(),
    })
}

/// An amount of dollars, unless it is malformed or could mean two amounts.
pub fn parse_amount(text: &str) -> Option<Amount> {
    read_amount(text, Unit::DOLLARS).ok()
}

/// The number in `text` as a program writes it: `-1000.50`.
pub(crate) fn read_decimal(text: &str, unit: Unit) -> Result<String, String> {
    let text: String = text.trim().chars().filter_map(plain_character).collect();
    // Accounts put a negative amount in brackets, and `25,-` has no cents.
    let bracketed = text.strip_prefix('(').and_then(|it| it.strip_suffix(')'));
    let text = bracketed.map_or(text.clone(), |it| format!("-{it}"));
    let text = text.replace(",-", "").replace(".-", "");
    let (Some(first), Some(last)) = (text.find(is_digit), text.rfind(is_digit)) else {
        return Err(MALFORMED.into());
    };
    // A mark before the digits is the number's, unless it ends a sign such as `kr.`.
    let before_mark = text[..first].strip_suffix(['.', ',']);
    let start = before_mark.filter(|it| !it.ends_with(char::is_alphabetic)).map_or(first, str::len);
    let (before, digits, after) = (&text[..start], &text[start..=last], &text[last + 1..]);
    let (before, after) = (before.trim(), after.strip_prefix(['.', ',']).unwrap_or(after).trim());
    let unsigned = before.strip_prefix(['-', '+']).or(before.strip_suffix(['-', '+']));
    let labels = [unsigned.unwrap_or(before).trim(), after];
    if labels.iter().any(|it| it.contains(['-', '+'])) || (!after.is_empty() && labels[0] == after)
    {
        return Err(MALFORMED.into());
    }
    labels.into_iter().try_for_each(|label| unit.check_label(label))?;
    let sign = if before.contains('-') { "-" } else { "" };
    Ok(format!("{sign}{}", without_separators(digits, unit)?))
}

fn is_digit(character: char) -> bool {
    character.is_ascii_digit()
}

/// The ASCII for what keyboards, word processors and spreadsheets put in its place.
fn plain_character(character: char) -> Option<char> {
    match character {
        '\u{200b}'..='\u{200f}' | '\u{feff}' => None,
        '\u{ff01}'..='\u{ff5e}' => char::from_u32(u32::from(character) - 0xfee0),
        '￥' => Some('¥'),
        '−' | '–' => Some('-'),
        '’' => Some('\''),
        _ if character.is_whitespace() => Some(' '),
        _ => Some(character),
    }
}

fn without_separators(digits: &str, unit: Unit) -> Result<String, String> {
    if digits.contains(['e', 'E']) {
        return Ok(digits.into());
    }
    let (whole, fraction) = match digits.rfind(['.', ',']) {
        None => (digits, ""),
        Some(at) => {
            let (whole, mark, last) = (&digits[..at], &digits[at..=at], &digits[at + 1..]);
            let is_point = match could_be_thousands(whole, last) {
                true => mark.chars().find_map(|mark| unit.is_point(mark, last)),
                false => Some(!whole.contains(mark)),
            };
            match is_point {
                Some(true) => (whole, last),
                Some(false) => (digits, ""),
                None => return Err(two_meanings(digits, whole, last)),
            }
        }
    };
    let whole = ungrouped(whole).filter(|_| fraction.chars().all(is_digit)).ok_or(MALFORMED)?;
    Ok(if fraction.is_empty() { whole } else { format!("{whole}.{fraction}") })
}

fn could_be_thousands(whole: &str, last: &str) -> bool {
    let is_number = whole.chars().chain(last.chars()).all(is_digit);
    is_number && (1..=3).contains(&whole.len()) && !whole.starts_with('0') && last.len() == 3
}

fn two_meanings(typed: &str, whole: &str, last: &str) -> String {
    let fraction = last.strip_suffix('0').map_or(format!("{last}0"), String::from);
    format!("could mean two amounts: for {typed}, write {whole}{last} or {whole}.{fraction}")
}

/// The digits of a whole number, whose groups are of three, or of two before the last as in India.
fn ungrouped(whole: &str) -> Option<String> {
    let Some(separator) = whole.chars().find(|it| !is_digit(*it)) else {
        return Some(whole.into());
    };
    let groups: Vec<&str> = whole.split(separator).collect();
    let [first, middle @ .., last] = groups.as_slice() else { return None };
    let is_grouped = ".,' ".contains(separator)
        && could_be_thousands(first, last)
        && [2, 3].iter().any(|size| middle.iter().all(|group| group.len() == *size));
    Some(groups.concat()).filter(|digits| is_grouped && digits.chars().all(is_digit))
}

/// A number as a form's input starts with it, so that it is read back as it is: `1.1250`.
pub(crate) fn input_value(number: impl Display) -> String {
    let text = number.to_string();
    match text.split_once('.') {
        Some((whole, last)) if could_be_thousands(whole, last) => text + "0",
        _ => text,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn money(code: &str) -> Unit {
        Unit::Money(Currency::parse(code).unwrap())
    }

    #[test]
    fn an_amount_is_read_however_it_is_written() {
        for (unit, expected, spellings) in [
            (money("USD"), "1000", "$1,000.00|1 000|1\u{a0}000|1.000,00|1'000|1000.|US$ 1000|1e3"),
            (money("USD"), "25", "25,00|$ 25|25$|25 usd|$25 USD|25 dollars|25,-|＄２５|+25"),
            (money("USD"), "-5.25", "-$5.25|$-5.25|−5,25|(5.25)|($5.25)"),
            (money("USD"), "0.125", "0.125|0,125|.125|$.125"),
            (money("USD"), "1234567", "1,234,567|1.234.567|12,34,567|1 234 567,000"),
            (money("USD"), "1234.567", "1234.567|1,234.567|1 234,567"),
            (money("EUR"), "25", "€25|25,00 €|EUR25|25 Euro"),
            (money("CAD"), "25", "$25|C$25|CA$25|CAD\u{a0}25.00"),
            (money("SEK"), "25", "25 kr|kr.25"),
            (money("JPY"), "1000", "¥1,000|1000"),
            (money("KWD"), "1.5", "1.500|1,5"),
            (Unit::Rate, "1.875", "1.875|$1.875"),
            (Unit::Percent, "120", "120%|120 %"),
            (Unit::Count, "1000", "1,000|1 000"),
        ] {
            for text in spellings.split('|') {
                assert_eq!(read_amount(text, unit), Ok(expected.parse().unwrap()), "{text}");
            }
        }
    }

    #[test]
    fn a_refusal_says_why() {
        for (unit, cause, spellings) in [
            (money("USD"), "write 1000 or 1.00", "1.000|1,000|$1,000|-1.000"),
            (money("EUR"), "write 12345 or 12.3450", "12.345|€12,345"),
            (money("KWD"), "could mean two amounts", "1,500"),
            (Unit::Rate, "could mean two amounts", "1.000|1,875"),
            (Unit::Count, "could mean two amounts", "1.000"),
            (money("USD"), "another currency's sign", "€25|25 EUR|£25|C$25|R$25|25 kr|₹25"),
            (money("EUR"), "is in EUR, but $ is", "$25"),
            (money("USD"), MALFORMED, "12$50|$|$5$|-$-5|5-|1,2,3|1.2.3|12 34|1,000,00|5k|5%|1,5e3"),
            (money("USD"), MALFORMED, "1 000.000.00|1,000 000|0,000,000|٣|1é2|50¢"),
            (money("USD"), "12 decimal places", "0.0000000000001"),
        ] {
            for text in spellings.split('|') {
                let refusal = read_amount(text, unit).expect_err(text);
                assert!(refusal.contains(cause), "{text}: {refusal}");
            }
        }
    }

    #[test]
    fn what_a_form_starts_with_is_read_back() {
        for text in ["1.125", "999.001", "1000.125", "0.125", "12.50", "1000"] {
            let amount: Amount = text.parse().unwrap();
            assert_eq!(parse_amount(&input_value(amount)), Some(amount));
        }
    }
}
