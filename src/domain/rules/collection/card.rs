//! Saving and removing a card.

use crate::domain::credit::subscription::{PendingChange, Subscription};
use crate::domain::payment::Card;
use crate::domain::product::purchase::Purchase;
use crate::domain::rules::prelude::*;

impl Decision<'_> {
    /// Saves a card, and tries it at once on whatever was declined or waiting for one.
    pub fn save_card(&mut self, card: Card) {
        self.replace_card(card);
        self.resume_suspended_purchases();
    }

    pub(in crate::domain) fn replace_card(&mut self, card: Card) {
        self.consent_to(&card);
        self.update_customer(|customer| customer.card = Some(card));
        self.try_card_afresh();
    }

    pub(super) fn try_card_afresh(&mut self) {
        self.wake_auto_top_up();
        self.wake_auto_recharge();
        self.retry_declined_charges();
    }

    /// Removes the saved card, if there is one and nothing depends on it.
    pub(crate) fn remove_card(&mut self) -> Result<(), Refusal> {
        if !self.account.has_card() {
            return Ok(());
        }
        if let Some(why) = self.card_is_needed() {
            return Err(Refusal::conflict(
                "card_in_use",
                format!("The card cannot be removed {why}"),
            ));
        }
        self.update_customer(|customer| customer.card = None);
        Ok(())
    }

    /// Why the card has to stay, reading on from "cannot be removed".
    pub(crate) fn card_is_needed(&self) -> Option<&'static str> {
        let account = &self.account;
        let purchases = || account.running_purchases();
        if account.open_charges().next().is_some() {
            Some("while a payment is open")
        } else if account.balances.owed.is_positive()
            || purchases().any(|it| it.deferred_fee.is_positive())
            || account.holds_count_on_a_card(self.now)
        {
            Some("while usage or a fee has yet to be charged")
        } else if account.subscription.is_some_and(|it| self.renews_for_a_fee(&it))
            || purchases().any(|it| self.purchase_renews_for_money(it))
        {
            Some("while a plan would renew")
        } else if purchases().any(|it| it.terms().bills_in_arrears() && !it.is_in_trial()) {
            Some("while a plan is running that charges for usage afterwards")
        } else if account.counters.closed_periods.iter().any(|it| it.may_need_a_card(self.now)) {
            Some("for three days after a plan ends, while its last usage may still come in")
        } else {
            None
        }
    }

    fn renews_for_a_fee(&self, subscription: &Subscription) -> bool {
        match subscription.pending_change {
            Some(PendingChange::Cancellation) => false,
            Some(PendingChange::Downgrade(next)) => !self.catalog.plan(next).is_free(),
            None => !self.catalog.plan(subscription.plan_id).is_free(),
        }
    }

    fn purchase_renews_for_money(&self, purchase: &Purchase) -> bool {
        let changes_first = purchase.changes_at() == purchase.renews_at();
        let next =
            purchase.pending_change.as_ref().filter(|_| changes_first).unwrap_or(&purchase.offer);
        purchase.renews_at().is_some() && self.needs_card_for(next)
    }
}
