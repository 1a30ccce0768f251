//! Credits, in which usage is priced. The ledger keeps them as dollars.

use crate::domain::money::Amount;

pub const PER_CENT: i64 = 100;
const PICOS_EACH: i128 = Amount::cents(1).picos() / PER_CENT as i128;

pub fn to_dollars(credits: i64) -> Amount {
    Amount::from_picos(i128::from(credits) * PICOS_EACH)
}

/// The whole credits in `dollars`.
pub fn from_dollars(dollars: Amount) -> i64 {
    i64::try_from(dollars.picos() / PICOS_EACH).unwrap_or(i64::MAX)
}
