//! Exact amounts of money.

use std::fmt;
use std::iter::Sum;
use std::ops::{Add, AddAssign, Neg, Sub, SubAssign};
use std::str::FromStr;

use rust_decimal::Decimal;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::decimal::{self, Excess, NumberError, ONE, PLACES};

/// A signed amount in whole units of a currency (dollars, unless it stands beside another), exact
/// to twelve places.
///
/// Input and prices stay below [`Amount::LIMIT`], fourteen orders of magnitude under what the
/// representation holds, so sums cannot overflow. Products can, and are checked.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Amount(i128);

impl Amount {
    pub const ZERO: Self = Self(0);
    /// Every amount that comes in, every price and every balance is below this.
    pub const LIMIT: Self = Self::whole(1_000_000_000_000);
    /// The least that a card is charged in dollars.
    pub const CARD_MINIMUM: Self = Self::cents(50);
    /// The most that one fee, one bundle or one charge's overage comes to in dollars.
    pub const CARD_MAXIMUM: Self = Self::whole(10_000);

    pub const fn whole(units: i64) -> Self {
        Self(units as i128 * ONE)
    }

    pub const fn cents(cents: i64) -> Self {
        Self(cents as i128 * (ONE / 100))
    }

    /// From a count of 10^-12 units.
    pub const fn from_picos(picos: i128) -> Self {
        Self(picos)
    }

    pub const fn picos(self) -> i128 {
        self.0
    }

    pub fn is_zero(&self) -> bool {
        self.0 == 0
    }

    pub fn is_positive(self) -> bool {
        self.0 > 0
    }

    pub fn is_negative(self) -> bool {
        self.0 < 0
    }

    /// The whole cents in this amount.
    pub fn floor_cents(self) -> Self {
        Self(self.0 - self.0.rem_euclid(ONE / 100))
    }

    /// Whether a card can be charged exactly this, in dollars, for one fee or bundle.
    pub fn is_chargeable(self) -> bool {
        self == self.floor_cents() && (Self::CARD_MINIMUM..=Self::CARD_MAXIMUM).contains(&self)
    }

    /// Whether an automatic top-up may be set to start at this balance.
    pub(crate) fn is_threshold(self) -> bool {
        (Self::ZERO..=Self::CARD_MAXIMUM).contains(&self)
    }

    /// What is left after taking `other` away, or nothing.
    pub fn less(self, other: Self) -> Self {
        (self - other).max(Self::ZERO)
    }

    /// The part that `available` covers, and the rest.
    pub fn split_at(self, available: Self) -> (Self, Self) {
        let covered = self.min(available);
        (covered, self - covered)
    }

    /// As much of this amount as `balance` can take and stay below the limit.
    pub fn fitting_on(self, balance: Self) -> Self {
        self.min(Self(Self::LIMIT.0 - 1).less(balance))
    }

    /// `self × numerator ÷ denominator`, rounded half to even; `None` from the limit upwards.
    pub fn scaled(self, numerator: i128, denominator: i128) -> Option<Self> {
        decimal::mul_div(self.0, numerator, denominator).map(Self).filter(|it| *it < Self::LIMIT)
    }

    /// For a `numeric` column. No stored amount comes near the end of `Decimal`'s range.
    pub fn to_decimal(self) -> Decimal {
        Decimal::try_from_i128_with_scale(self.0, PLACES).unwrap_or(Decimal::MAX)
    }
}

/// From a `numeric` column or a sum over one, which has at most twelve places.
impl From<Decimal> for Amount {
    fn from(value: Decimal) -> Self {
        let value = value.trunc_with_scale(PLACES.min(value.scale()));
        Self(value.mantissa().saturating_mul(10i128.pow(PLACES - value.scale())))
    }
}

impl FromStr for Amount {
    type Err = NumberError;

    fn from_str(text: &str) -> Result<Self, NumberError> {
        let picos = decimal::parse(text, Excess::Refuse)?;
        if picos.abs() < Self::LIMIT.0 { Ok(Self(picos)) } else { Err(NumberError::TooLarge) }
    }
}

/// At least two places, and no more than it needs.
impl fmt::Display for Amount {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        decimal::with_text(self.0, 2, |text| f.write_str(text))
    }
}

impl fmt::Debug for Amount {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl Serialize for Amount {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        decimal::with_text(self.0, 2, |text| serializer.serialize_str(text))
    }
}

impl<'de> Deserialize<'de> for Amount {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        decimal::deserialize(deserializer).map(Self)
    }
}

impl Add for Amount {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl Sub for Amount {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0)
    }
}

impl Neg for Amount {
    type Output = Self;

    fn neg(self) -> Self {
        Self(-self.0)
    }
}

impl AddAssign for Amount {
    fn add_assign(&mut self, other: Self) {
        self.0 += other.0;
    }
}

impl SubAssign for Amount {
    fn sub_assign(&mut self, other: Self) {
        self.0 -= other.0;
    }
}

impl Sum for Amount {
    fn sum<I: Iterator<Item = Self>>(amounts: I) -> Self {
        amounts.fold(Self::ZERO, Add::add)
    }
}
