//! Erasing who a customer was, and removing their card. The books stay as they are.

use std::sync::Arc;

use super::account::Account;
use super::calendar::Time;
use super::charge::Charge;
use super::credit::subscription::{PendingChange, Subscription};
use super::customer::Customer;
use super::decision::Decision;
use super::event::{EventKind, Subject};
use super::payment::{Card, ProviderKind};
use super::product::purchase::Purchase;
use super::refusal::Refusal;

impl Card {
    /// What is left of an erased card: a refund has to know its provider.
    pub(crate) fn erased(provider: ProviderKind) -> Self {
        let (token, brand, last4) = Default::default();
        Self { provider, token, owner: None, brand, last4, exp_month: 0, exp_year: 0 }
    }

    pub(crate) fn is_erased(&self) -> bool {
        self.last4.is_empty()
    }
}

impl Customer {
    /// Their ids stay, the merchant's own among them.
    fn erase(&mut self) {
        (self.name, self.email, self.phone, self.metadata, self.card) = Default::default();
    }
}

impl Charge {
    fn erase_cards(&mut self) {
        let attempted = self.in_flight.iter_mut().map(|attempt| &mut attempt.card);
        for card in attempted.chain(self.paid.iter_mut().map(|paid| &mut paid.card)) {
            *card = Card::erased(card.provider);
        }
    }
}

impl Subject {
    pub(crate) fn erase(&mut self) {
        let customer = match self {
            Self::Customer { customer, .. } | Self::Usage { customer, .. } => customer,
            Self::Purchase(standing) => &mut standing.customer,
            Self::Wallet(news) => &mut news.customer,
            Self::Charge(charge) => return charge.erase_cards(),
            Self::Subscription(_) | Self::Checkout(_) | Self::Product(_) | Self::Plan { .. } => {
                return;
            }
        };
        Arc::make_mut(customer).erase();
    }
}

impl Account {
    /// Whether open holds have been promised overage, which takes a card.
    fn holds_count_on_a_card(&self, now: Time) -> bool {
        let carried = self.counters.carryovers.iter().map(|it| it.subscription_id);
        let free = self.free_credit().credit();
        carried.chain(self.subscription.map(|it| it.id)).any(|id| {
            let is_running = self.subscription.is_some_and(|running| running.id == id);
            self.claimed(id, now) > if is_running { free } else { Default::default() }
        })
    }
}

impl Decision<'_> {
    /// Deletes the customer if they have not been, and erases them from the account and from all that
    /// this decision has made. The store erases what was made before.
    pub(crate) fn anonymize_customer(&mut self) {
        if !self.account.customer.is_deleted() {
            self.delete_customer();
        }
        self.customer_mut().erase();
        self.account.charges.iter_mut().for_each(Charge::erase_cards);
        self.effects.events.iter_mut().for_each(|event| event.subject.erase());
        // A last charge still needs the provider's ids. They go when its payment ends.
        for Card { brand, last4, exp_month, exp_year, .. } in
            self.effects.payments.iter_mut().map(|payment| &mut payment.card)
        {
            (*brand, *last4, *exp_month, *exp_year) = Default::default();
        }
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
        self.customer_mut().card = None;
        self.announce_customer(EventKind::CustomerUpdated);
        Ok(())
    }

    /// For a plan that is to renew after all, whose card may have been removed meanwhile.
    pub(super) fn require_card(&self) -> Result<(), Refusal> {
        let refusal =
            || Refusal::money("card_required", "This plan needs a card to renew. Add one first");
        self.account.has_card().then_some(()).ok_or_else(refusal)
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
        let next = purchase.pending_change.as_ref().unwrap_or(&purchase.offer);
        purchase.renews_at().is_some() && self.needs_card_for(next)
    }
}
