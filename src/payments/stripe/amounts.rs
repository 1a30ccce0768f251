//! Amounts as Stripe counts them.

use crate::domain::currency::Currency;
use crate::domain::money::Amount;

/// How many of Stripe's units make a currency's smallest one. These two have lost their cents,
/// but Stripe still counts in them.
fn scale(currency: Currency) -> i64 {
    if matches!(currency.code(), "ISK" | "UGX") { 100 } else { 1 }
}

/// `None` for an amount that would have to be rounded.
pub fn to_units(amount: Amount, currency: Currency) -> Option<i64> {
    currency.minor(amount).checked_mul(scale(currency)).filter(|_| currency.can_express(amount))
}

pub fn from_units(units: i64, currency: Currency) -> Amount {
    Amount::from_picos(currency.amount(units).picos() / i128::from(scale(currency)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_currency_has_its_own_unit() {
        for (code, amount, units) in [
            ("USD", "25.01", Some(2501)),
            ("HUF", "175", Some(17_500)),
            ("JPY", "500", Some(500)),
            ("MGA", "500", Some(500)),
            ("KWD", "1.25", Some(1250)),
            ("ISK", "500", Some(50_000)),
            ("UGX", "500", Some(50_000)),
            ("USD", "0.505", None),
            ("JPY", "50.5", None),
        ] {
            let (currency, amount) = (Currency::parse(code).unwrap(), amount.parse().unwrap());
            assert_eq!(to_units(amount, currency), units, "{amount} {code}");
            assert!(units.is_none_or(|units| from_units(units, currency) == amount), "{code}");
        }
    }
}
