//! Erasing who a customer was from their records. The books stay as they are.

use std::sync::Arc;

use super::account::Account;
use super::calendar::Time;
use super::charge::Charge;
use super::customer::Customer;
use super::event::Subject;
use super::payment::{Card, ProviderKind};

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
    pub(super) fn erase(&mut self) {
        (self.name, self.email, self.phone, self.metadata, self.card) = Default::default();
    }
}

impl Charge {
    pub(super) fn erase_cards(&mut self) {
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
            Self::Purchase(details) => &mut details.customer,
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
    pub(super) fn holds_count_on_a_card(&self, now: Time) -> bool {
        let carried = self.counters.carryovers.iter().map(|it| it.subscription_id);
        let free = self.free_credit().credit();
        carried.chain(self.subscription.map(|it| it.id)).any(|id| {
            let is_running = self.subscription.is_some_and(|running| running.id == id);
            self.claimed(id, now) > if is_running { free } else { Default::default() }
        })
    }
}
