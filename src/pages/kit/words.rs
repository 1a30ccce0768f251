//! Money, numbers and dates as people read them. Dates are in UTC, as billing is.

use crate::domain::calendar::{Period, Time};
use crate::domain::currency::Currency;
use crate::domain::decimal::grouped;
use crate::domain::money::Amount;
use crate::domain::payment::Card;

/// Exactly: `$1,250.00`, `$0.0004`, `¥900`, `CAD 12.00`.
pub fn money(amount: Amount, currency: Currency) -> String {
    let (sign, size) = if amount.is_negative() { ("−", -amount) } else { ("", amount) };
    let digits = grouped(&currency.digits(size));
    match currency.code() {
        "USD" => format!("{sign}${digits}"),
        "EUR" => format!("{sign}€{digits}"),
        "GBP" => format!("{sign}£{digits}"),
        "JPY" => format!("{sign}¥{digits}"),
        // Other signs are shared by several currencies.
        code => format!("{sign}{code}\u{a0}{digits}"),
    }
}

pub fn dollars(amount: Amount) -> String {
    money(amount, Currency::USD)
}

/// One sum for each currency: `$12.00 and €5.00`. Empty if there are no amounts.
pub fn sums(amounts: impl IntoIterator<Item = (Amount, Currency)>) -> String {
    let mut sums: Vec<(Amount, Currency)> = Vec::new();
    for (amount, currency) in amounts {
        match sums.iter_mut().find(|sum| sum.1 == currency) {
            Some(sum) => sum.0 += amount,
            None => sums.push((amount, currency)),
        }
    }
    sums.into_iter().map(|(sum, currency)| money(sum, currency)).collect::<Vec<_>>().join(" and ")
}

/// `Visa ending in 4242`.
pub fn card(card: &Card) -> String {
    match card.is_erased() {
        true => "Erased".into(),
        false => format!("{} ending in {}", label(&card.brand), card.last4),
    }
}

/// A balance or a total at a glance: its whole cents, unless it is less than one.
pub fn dollars_roughly(amount: Amount) -> String {
    let cents = if amount.is_negative() { -(-amount).floor_cents() } else { amount.floor_cents() };
    dollars(if cents.is_zero() { amount } else { cents })
}

/// Any decimal, with commas between its thousands.
pub fn number(value: impl ToString) -> String {
    grouped(&value.to_string())
}

/// `1 request`, `2,000 requests`.
pub fn counted(count: impl ToString, singular: &str, plural: &str) -> String {
    let count = number(count);
    format!("{count} {}", if count == "1" { singular } else { plural })
}

/// `March 1, 2027`.
pub fn date(time: Time) -> String {
    time.format("%B %-d, %Y").to_string()
}

/// `Mar 1, 2027`, for tables.
pub fn short_date(time: Time) -> String {
    time.format("%b %-d, %Y").to_string()
}

/// `Mar 1`, for charts.
pub fn day(time: Time) -> String {
    time.format("%b %-d").to_string()
}

/// `Mar 1, 2027, 14:05 UTC`.
pub fn moment(time: Time) -> String {
    time.format("%b %-d, %Y, %H:%M UTC").to_string()
}

/// What follows "every" or "per": `month`, `3 months`, `45 days`.
pub fn period(period: Period) -> String {
    match period {
        Period::Days(1) => "day".into(),
        Period::Days(7) => "week".into(),
        Period::Days(days) => format!("{days} days"),
        Period::Months(1) => "month".into(),
        Period::Months(12) => "year".into(),
        Period::Months(months) => format!("{months} months"),
    }
}

/// A stored word as a label: `past_due` becomes `Past due`.
pub fn label(word: &str) -> String {
    capitalised(&word.replace('_', " "))
}

pub fn capitalised(text: &str) -> String {
    let mut characters = text.chars();
    characters.next().into_iter().flat_map(char::to_uppercase).chain(characters).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn money_is_exact_and_names_its_currency() {
        let check = |amount: &str, code, expected: &str| {
            assert_eq!(money(amount.parse().unwrap(), Currency::parse(code).unwrap()), expected);
        };
        check("1234567.5", "USD", "$1,234,567.50");
        check("-100", "USD", "−$100.00");
        check("0.000012345", "USD", "$0.000012345");
        check("1200", "JPY", "¥1,200");
        check("12", "CAD", "CAD\u{a0}12.00");
    }

    #[test]
    fn a_balance_is_never_rounded_up_or_to_nothing() {
        let roughly = |amount: &str| dollars_roughly(amount.parse().unwrap());
        assert_eq!(["9.999", "0.004", "-1.239"].map(roughly), ["$9.99", "$0.004", "−$1.23"]);
        assert_eq!(number(-123_456), "-123,456");
    }
}
