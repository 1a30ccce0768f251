//! Auto-recharge: topping the wallet up when it runs low, under the guards of auto top-up.

use chrono::Datelike;
use serde::{Deserialize, Serialize};

use super::credits;
use crate::domain::calendar::Time;
use crate::domain::charge::{Charge, ChargeKind, Line, LineKind, Purpose};
use crate::domain::credit::plan::CHARGEABLE;
use crate::domain::decision::Decision;
use crate::domain::event::EventKind;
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
    spent: Amount,
    pub updated_at: Time,
}

impl RechargeSettings {
    pub fn check(&self) -> Result<(), Refusal> {
        let mut issues = Issues::default();
        let is_set = self.enabled || !self.amount.is_zero();
        issues.require(!is_set || self.amount.is_chargeable(), "topupAmountMajor", CHARGEABLE);
        let in_range = (Amount::ZERO..=Amount::CARD_MAXIMUM).contains(&self.threshold);
        issues.require(in_range, "thresholdAmountMajor", "must be from 0 to 10,000");
        let allows_one = self.monthly_limit.is_none_or(|most| most >= self.amount);
        issues.require(allows_one, "maxMonthlySpendMajor", "must be at least topupAmountMajor");
        issues.finish()
    }
}

impl AutoRecharge {
    pub fn spent_in_month_of(&self, now: Time) -> Amount {
        let is_same = |last: Time| (last.year(), last.month()) == (now.year(), now.month());
        if self.last_charge_at.is_some_and(is_same) { self.spent } else { Amount::ZERO }
    }
}

impl Decision<'_> {
    pub fn set_auto_recharge(&mut self, settings: RechargeSettings) {
        let before = self.account.buyer.auto_recharge;
        self.buyer_mut().auto_recharge = Some(AutoRecharge {
            settings,
            resting: false,
            failures: 0,
            last_charge_at: before.and_then(|before| before.last_charge_at),
            spent: before.map_or(Amount::ZERO, |before| before.spent),
            updated_at: self.now,
        });
    }

    pub fn remove_auto_recharge(&mut self) {
        self.buyer_mut().auto_recharge = None;
    }

    pub(in crate::domain) fn wake_auto_recharge(&mut self) {
        if self.account.buyer.auto_recharge.is_some_and(|recharge| recharge.resting) {
            self.update_recharge(|recharge| recharge.resting = false);
        }
    }

    fn update_recharge(&mut self, update: impl FnOnce(&mut AutoRecharge)) {
        self.buyer_mut().auto_recharge.as_mut().map(update);
    }

    /// After a usage event. Where auto-recharge is on, says whether a top-up was started.
    pub(super) fn recharge_if_low(&mut self, debited: bool, ran_short: bool) -> Option<bool> {
        let settings = self.account.buyer.auto_recharge?.settings;
        let is_low = debited && self.account.balances.wallet <= settings.threshold;
        settings.enabled.then(|| (is_low || ran_short) && self.recharge())
    }

    /// After a limits check that the wallet alone denied.
    pub(super) fn recharge_if_it_covers(&mut self, purchase: usize, units: i64) {
        let rate = self.purchase(purchase).wallet_rate().unwrap_or(0);
        let shortfall =
            credits::to_dollars(rate.saturating_mul(units)) - self.account.balances.wallet;
        if self.account.buyer.auto_recharge.is_some_and(|it| it.settings.amount >= shortfall) {
            self.recharge();
        }
    }

    /// Starts a top-up, unless something holds it back.
    fn recharge(&mut self) -> bool {
        let Some(recharge) = self.account.buyer.auto_recharge else { return false };
        let RechargeSettings { enabled, amount, monthly_limit, .. } = recharge.settings;
        let held_back = !enabled
            || recharge.resting
            || monthly_limit
                .is_some_and(|most| recharge.spent_in_month_of(self.now) + amount > most)
            || self.account.charges.iter().any(Charge::is_overdue)
            || self.check_wallet_room(amount).is_err()
            || !self.may_top_up_automatically();
        if !held_back {
            let lines = vec![Line::new(LineKind::Credit, "Credits", amount)];
            let charge = self.draft_charge(None, ChargeKind::AutoTopUp, Purpose::Recharge, lines);
            self.collect_top_up(charge);
        }
        !held_back
    }

    /// Adds the credits, unless the customer has been deleted meanwhile.
    pub(in crate::domain) fn recharge_paid(&mut self, charge: &Charge) -> bool {
        if self.account.customer.is_deleted() || self.check_wallet_room(charge.amount).is_err() {
            return false;
        }
        let now = self.now;
        self.update_recharge(|recharge| {
            recharge.spent = recharge.spent_in_month_of(now) + charge.amount;
            recharge.last_charge_at = Some(now);
            recharge.failures = 0;
        });
        self.top_up_wallet(charge.amount, charge.id);
        true
    }

    pub(in crate::domain) fn recharge_declined(&mut self, code: &str) {
        self.update_recharge(|recharge| {
            recharge.resting = true;
            recharge.failures += 1;
        });
        self.announce_wallet(EventKind::WalletRechargeFailed, 0, Some(code));
    }
}
