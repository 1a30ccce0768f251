//! Usage that is priced at its period's end, as reports show it before then.

use super::purchase::Purchase;
use super::usage::UsageEvent;
use crate::domain::account::Account;
use crate::domain::money::Amount;

impl Account {
    /// What the running periods' usage would cost if they ended now. It is not in `owed` yet.
    pub(crate) fn accrued_usage(&self) -> Amount {
        self.running_purchases().map(|it| it.excess(self.tally(it.id).units).cost).sum()
    }
}

impl Purchase {
    /// Whether an event that counted against it has no price of its own, since its units are priced
    /// with the rest of their period's.
    pub(crate) fn prices_at_period_end(&self, event: &UsageEvent) -> bool {
        let counted_at = if event.is_late { event.occurred_at } else { event.created_at };
        // Periods are anchored where the trial, whose usage is free, ended.
        let is_billed = self.span.is_some_and(|it| !it.is_trial && it.cycle.anchor <= counted_at);
        is_billed && self.terms().bills_in_arrears() && event.units > event.unbilled_units
    }
}
