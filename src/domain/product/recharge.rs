//! The settings and the state of auto-recharge.

use chrono::Datelike;
use serde::{Deserialize, Serialize};

use crate::domain::calendar::Time;
use crate::domain::credit::plan::{CHARGEABLE, THRESHOLD};
use crate::domain::money::Amount;
use crate::domain::refusal::{Issues, Refusal};

/// In dollars.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct RechargeSettings {
    pub enabled: bool,
    /// A debit that leaves this much or less starts a top-up.
    pub threshold: Amount,
    pub amount: Amount,
    /// The most that is topped up in one UTC month.
    pub monthly_limit: Option<Amount>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct AutoRecharge {
    pub settings: RechargeSettings,
    /// A top-up was declined, so none is tried until a new period, a new card or new settings.
    pub resting: bool,
    /// Declines since the last top-up that was paid.
    pub failures: u32,
    pub last_charge_at: Option<Time>,
    /// In the month of `last_charge_at`.
    pub(crate) spent: Amount,
    pub updated_at: Time,
}

impl RechargeSettings {
    pub fn check(&self) -> Result<(), Refusal> {
        let mut issues = Issues::default();
        let is_set = self.enabled || !self.amount.is_zero();
        issues.require(!is_set || self.amount.is_chargeable(), "amount", CHARGEABLE);
        issues.require(self.threshold.is_threshold(), "threshold", THRESHOLD);
        let allows_one = self.monthly_limit.is_none_or(|max| max >= self.amount);
        issues.require(allows_one, "monthly_limit", "must be at least the amount");
        issues.finish()
    }
}

impl AutoRecharge {
    pub fn spent_in_month_of(&self, now: Time) -> Amount {
        let is_same = |last: Time| (last.year(), last.month()) == (now.year(), now.month());
        if self.last_charge_at.is_some_and(is_same) { self.spent } else { Amount::ZERO }
    }
}
