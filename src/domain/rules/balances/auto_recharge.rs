//! Auto-recharge: topping the wallet up when it runs low, under the guards of auto top-up.

use crate::domain::product::credits;
use crate::domain::product::recharge::{AutoRecharge, RechargeSettings};
use crate::domain::rules::prelude::*;

impl Decision<'_> {
    pub fn set_auto_recharge(&mut self, settings: RechargeSettings) {
        let before = self.account.buyer.auto_recharge;
        self.profile_mut().auto_recharge = Some(AutoRecharge {
            settings,
            resting: false,
            failures: 0,
            last_charge_at: before.and_then(|before| before.last_charge_at),
            spent: before.map_or(Amount::ZERO, |before| before.spent),
            updated_at: self.now,
        });
        if before.map(|before| before.settings) != Some(settings) {
            self.emit_customer(EventKind::CustomerUpdated);
        }
    }

    pub fn remove_auto_recharge(&mut self) {
        if self.profile_mut().auto_recharge.take().is_some() {
            self.emit_customer(EventKind::CustomerUpdated);
        }
    }

    pub(in crate::domain) fn wake_auto_recharge(&mut self) {
        if self.account.buyer.auto_recharge.is_some_and(|recharge| recharge.resting) {
            self.update_recharge(|recharge| recharge.resting = false);
        }
    }

    fn update_recharge(&mut self, update: impl FnOnce(&mut AutoRecharge)) {
        self.profile_mut().auto_recharge.as_mut().map(update);
    }

    /// After a usage event. Where auto-recharge is on, says whether a top-up was started.
    pub(in crate::domain) fn recharge_if_low(
        &mut self,
        debited: bool,
        ran_short: bool,
    ) -> Option<bool> {
        let settings = self.account.buyer.auto_recharge?.settings;
        let is_low = debited && self.account.balances.wallet <= settings.threshold;
        settings.enabled.then(|| (is_low || ran_short) && self.recharge())
    }

    /// After a limits check that the wallet alone denied.
    pub(in crate::domain) fn recharge_if_it_covers(&mut self, purchase: PurchaseIndex, units: i64) {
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
            || monthly_limit.is_some_and(|max| recharge.spent_in_month_of(self.now) + amount > max)
            || self.account.charges.iter().any(Charge::is_overdue)
            || self.check_wallet_room(amount).is_err()
            || !self.may_top_up_automatically();
        if !held_back {
            self.collect_top_up(
                None,
                Line::new(LineKind::Credit, "Credits", amount),
                Purpose::Recharge,
            );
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
        self.emit_wallet(EventKind::WalletRechargeFailed, 0, Some(code));
    }
}
