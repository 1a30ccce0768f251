//! The wallet: a customer's pre-paid credits, shared by the merchant's products.

use crate::domain::ledger;
use crate::domain::product::credits;
use crate::domain::product::usage::UsageEvent;
use crate::domain::rules::prelude::*;

impl Decision<'_> {
    /// Gives credits for nothing, and says how many the wallet then holds.
    pub fn grant_credits(&mut self, count: i64, reason: Option<&str>) -> Result<i64, Refusal> {
        let amount = credits::to_dollars(count);
        self.check_wallet_room(amount).map_err(|refusal| refusal.at("credits"))?;
        let cause = Cause::reason(reason.unwrap_or("Credits were granted"));
        self.deposit(EntryKind::Grant, amount, cause);
        self.emit_wallet(EventKind::WalletGranted, count, reason);
        Ok(credits::from_dollars(self.account.balances.wallet))
    }

    pub(in crate::domain) fn check_wallet_room(&self, amount: Amount) -> Result<(), Refusal> {
        let message = "The customer's wallet would reach 1,000,000,000,000 dollars";
        let fits = (self.account.balances.wallet + amount < Amount::LIMIT).then_some(());
        fits.ok_or_else(|| Refusal::conflict("balance_too_large", message))
    }

    pub(in crate::domain) fn top_up_wallet(&mut self, amount: Amount, charge: ChargeId) {
        self.deposit(EntryKind::Bundle, amount, Cause::Charge(charge));
        self.emit_wallet(EventKind::WalletToppedUp, credits::from_dollars(amount), None);
    }

    fn deposit(&mut self, kind: EntryKind, amount: Amount, cause: Cause) {
        self.post(None, kind, Balances::wallet(amount), cause);
        self.profile_mut().last_deposit = amount;
    }

    /// After the wallet has moved by `change`.
    pub(in crate::domain) fn warn_of_low_wallet(&mut self, change: Amount) {
        let after = self.account.balances.wallet;
        if ledger::fell_low(after - change, after, self.account.buyer.last_deposit) {
            self.emit_wallet(EventKind::WalletLow, -credits::from_dollars(-change), None);
        }
    }

    /// Takes an event's credits. The wallet counts as exhausted once it buys no unit at `rate`.
    pub(in crate::domain) fn debit_wallet(&mut self, event: &UsageEvent, rate: i64) {
        let before = self.account.balances.wallet;
        let change = Balances::wallet(-credits::to_dollars(event.credits));
        self.post(event.purchase_id, EntryKind::Usage, change, Cause::Usage(event.id));
        let after = self.account.balances.wallet;
        self.warn_of_low_wallet(change.wallet);
        if after < before && after < credits::to_dollars(rate) {
            self.emit_wallet(EventKind::WalletExhausted, -event.credits, None);
        }
    }
}
