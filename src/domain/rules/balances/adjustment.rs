//! A merchant's own corrections to a balance.

use crate::domain::credit::adjustment::AdjustedBalance;
use crate::domain::credit::subscription::Credits;
use crate::domain::credit::usage::MAX_OWED;
use crate::domain::ledger::Entry;
use crate::domain::rules::prelude::*;

impl Decision<'_> {
    /// Adds a signed amount to one balance of the running subscription.
    pub fn adjust(
        &mut self,
        balance: AdjustedBalance,
        amount: Amount,
        reason: &str,
    ) -> Result<Entry, Refusal> {
        if amount.is_zero() {
            return Err(Refusal::invalid("amount", "must not be 0"));
        }
        let id = self.running()?.id;
        let Credits { cycle, bundle, .. } = self.account.credits(self.now);
        let kept = self.account.kept(|carryover| carryover.subscription_id == id);
        let (before, min, limit, change) = match balance {
            AdjustedBalance::Cycle => (cycle, kept.cycle, Amount::LIMIT, Balances::cycle(amount)),
            AdjustedBalance::Bundle => {
                (bundle, kept.bundle, Amount::LIMIT, Balances::bundle(amount))
            }
            AdjustedBalance::Owed => {
                (self.account.owed(id), self.account.covered(id), MAX_OWED, Balances::owed(amount))
            }
        };
        if before + amount < min {
            let why = match balance {
                _ if min.is_zero() => "",
                AdjustedBalance::Owed => ", which open charges cover",
                AdjustedBalance::Cycle | AdjustedBalance::Bundle => {
                    ", which is kept for open holds"
                }
            };
            let message = format!("{balance} is {before}, and cannot go below {min}{why}");
            return Err(Refusal::conflict("balance_too_low", message).at("amount"));
        }
        if amount.is_positive() && before + amount >= limit {
            return Err(Refusal::invalid("amount", format!("must leave {balance} below {limit}")));
        }
        let free = self.account.free_credit().credit();
        let entry = self.book(Some(id), EntryKind::Adjustment, change, Cause::reason(reason));
        if change.credit().is_positive() {
            self.emit_subscription(EventKind::CreditsAdded);
        }
        self.warn_of_low_credit(free);
        Ok(entry)
    }
}
