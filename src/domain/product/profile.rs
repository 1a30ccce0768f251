//! What is remembered of a customer's purchases after they have ended, and their wallet's settings.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::allowance::Tally;
use super::recharge::AutoRecharge;
use crate::domain::calendar::{Cycle, Time};
use crate::domain::ids::{ProductId, ProductPlanId};
use crate::domain::money::Amount;

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct ProductProfile {
    /// Products that the customer has tried or paid for.
    pub past_trial: BTreeSet<ProductId>,
    /// Every plan that they have been on.
    pub plans: BTreeMap<ProductPlanId, PlanHistory>,
    /// What was last added to the wallet, against which it counts as low.
    pub last_deposit: Amount,
    pub auto_recharge: Option<AutoRecharge>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct PlanHistory {
    pub setup_paid: bool,
    /// Their access ran out, so they are not enrolled again.
    pub expired: bool,
    /// The counts when they last left the plan.
    pub tally: Tally,
    /// The period that they left, if it had no fee. Coming back within it resumes it.
    pub left: Option<Cycle>,
    /// When their access to a free plan that expires ends, however often they leave and come back.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub access_ends_at: Option<Time>,
}

#[doc(hidden)]
pub use self::ProductProfile as Buyer;
