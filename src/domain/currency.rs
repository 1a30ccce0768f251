//! Currencies, their smallest units, and the least that a card is charged in each.

use std::fmt;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::decimal::{self, PLACES};
use super::money::Amount;

/// An ISO 4217 currency that money can be paid in.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Currency(iso_currency::Currency);

impl Currency {
    pub const USD: Self = Self(iso_currency::Currency::USD);

    /// Reads a code in any letter case. Metals, funds and retired currencies are not money here.
    pub fn parse(code: &str) -> Option<Self> {
        let currency = iso_currency::Currency::from_code(&code.trim().to_ascii_uppercase())?;
        let usable = !currency.is_fund() && currency.is_superseded().is_none();
        (usable && currency.exponent().is_some_and(|places| places <= 3)).then_some(Self(currency))
    }

    pub fn code(self) -> &'static str {
        self.0.code()
    }

    pub fn symbol(self) -> String {
        self.0.symbol().to_string()
    }

    /// The decimal places of the smallest unit: 0, 2 or 3.
    pub fn places(self) -> u32 {
        match self.code() {
            // ISO gives the ariary two places, but card networks take whole ones.
            "MGA" => 0,
            _ => self.0.exponent().map_or(2, u32::from),
        }
    }

    fn smallest_unit(self) -> i128 {
        10i128.pow(PLACES - self.places())
    }

    /// The amount that `count` of the smallest unit make.
    pub fn amount(self, count: i64) -> Amount {
        Amount::from_picos(i128::from(count) * self.smallest_unit())
    }

    /// The whole smallest units in `amount`.
    pub fn minor(self, amount: Amount) -> i64 {
        i64::try_from(amount.picos() / self.smallest_unit()).unwrap_or(i64::MAX)
    }

    /// Whether `amount` is a whole number of the smallest unit.
    pub fn can_express(self, amount: Amount) -> bool {
        amount.picos() % self.smallest_unit() == 0
    }

    /// `amount` with this currency's places, and more only if it needs them.
    pub fn digits(self, amount: Amount) -> String {
        decimal::format(amount.picos(), self.places() as usize)
    }

    /// The least that a card is charged, as Stripe publishes it; half a unit where it gives none.
    pub fn card_minimum(self) -> Amount {
        let hundredths = match self.code() {
            "GBP" => 30,
            "PLN" => 200,
            "DKK" => 250,
            "SEK" | "NOK" => 300,
            "HKD" => 400,
            "MXN" => 1_000,
            "CZK" => 1_500,
            "HUF" => 17_500,
            _ if self.places() == 0 => 5_000,
            _ => return Amount::CARD_MINIMUM,
        };
        Amount::cents(hundredths)
    }
}

impl fmt::Display for Currency {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.code())
    }
}

impl Serialize for Currency {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.code())
    }
}

/// Lenient, so that a stored record still opens after its currency has been retired.
impl<'de> Deserialize<'de> for Currency {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let code = String::deserialize(deserializer)?;
        let currency = iso_currency::Currency::from_code(&code).map(Self);
        currency.ok_or_else(|| serde::de::Error::custom(format!("unknown currency {code}")))
    }
}
