//! Amounts of use: tokens, characters, seconds, requests and units.

use std::fmt;
use std::ops::{Add, Sub};

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::decimal::{self, Excess, NumberError, ONE};
use super::money::Amount;

/// A count, exact to twelve places. Only seconds are ever fractional.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Quantity(i128);

impl Quantity {
    pub const ZERO: Self = Self(0);
    /// The most that one field of one request may report.
    pub const MAX: Self = Self::whole(1_000_000_000_000_000);

    pub const fn whole(count: i64) -> Self {
        Self(count as i128 * ONE)
    }

    /// Reads a count. Callers measure durations with floats, so a duration drops the noise past
    /// its twelfth place where anything else refuses it.
    pub fn parse(text: &str, excess: Excess) -> Result<Self, NumberError> {
        decimal::parse(text, excess).map(Self)
    }

    pub fn is_zero(&self) -> bool {
        self.0 == 0
    }

    /// The count, if it has no fraction.
    pub fn to_whole(self) -> Option<i64> {
        (self.0 % ONE == 0).then(|| i64::try_from(self.0 / ONE).ok())?
    }

    /// What this many cost at `rate` for every `per` of them; `None` from [`Amount::LIMIT`] upwards.
    pub fn priced_at(self, rate: Amount, per: i64) -> Option<Amount> {
        // Whole counts are multiplied unscaled, so that only a price past the limit overflows.
        match self.to_whole() {
            Some(count) => rate.scaled(count.into(), per.into()),
            None => rate.scaled(self.0, i128::from(per) * ONE),
        }
    }
}

impl Add for Quantity {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

impl Sub for Quantity {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

impl fmt::Display for Quantity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&decimal::format(self.0, 0))
    }
}

impl fmt::Debug for Quantity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// As a JSON number with exactly its digits.
impl Serialize for Quantity {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if let Some(count) = self.to_whole() {
            return serializer.serialize_i64(count);
        }
        let number: serde_json::Number =
            self.to_string().parse().map_err(serde::ser::Error::custom)?;
        number.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Quantity {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        decimal::deserialize(deserializer).map(Self)
    }
}
