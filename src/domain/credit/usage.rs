//! A cycle's usage so far, and the most that may be owed.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::domain::ids::MeterId;
use crate::domain::money::Amount;
use crate::domain::quantity::Quantity;

/// The most that a subscription may owe, whatever its plan allows. It takes a thousand charges to
/// collect, and bounds the number that an ending has to open at once.
pub const MAX_OWED: Amount = Amount::whole(10_000_000);

/// What the running subscription has used in this cycle.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct CycleUsage {
    #[serde(skip_serializing_if = "Amount::is_zero")]
    pub overage: Amount,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub meters: BTreeMap<MeterId, Quantity>,
}

#[doc(hidden)]
pub use self::MAX_OWED as MOST_OWED;
