//! The price function. Every quote and every charge gets its lines and its total here.

use crate::domain::checkout::Quote;
use crate::domain::currency::Currency;
use crate::domain::rules::prelude::*;

/// What is to be charged for, before anything is taken off.
pub(in crate::domain) struct Sale {
    pub kind: ChargeKind,
    pub subscription_id: Option<SubscriptionId>,
    pub currency: Currency,
    pub lines: Vec<Line>,
    /// What is left of the fee of a plan that this replaces.
    pub unused_share: Amount,
    /// A later charge can take it over, should it be too small for a card.
    pub may_defer: bool,
}

pub(in crate::domain) struct Price {
    /// What is charged now.
    pub quote: Quote,
    /// The part of the unused share that the lines take, and the rest, which is refunded.
    pub credited: Amount,
    pub leftover: Amount,
    /// What waits for a later charge.
    pub deferred: Amount,
}

impl Sale {
    /// In dollars, with nothing taken off or deferred.
    pub fn new(
        kind: ChargeKind,
        subscription_id: Option<SubscriptionId>,
        lines: Vec<Line>,
    ) -> Self {
        let (currency, unused_share) = (Currency::USD, Amount::ZERO);
        Self { kind, subscription_id, currency, lines, unused_share, may_defer: false }
    }
}

pub(in crate::domain) fn price(sale: Sale) -> Price {
    let Sale { kind, subscription_id, currency, lines, unused_share, may_defer } = sale;
    let mut quote = Quote { kind, subscription_id, currency, lines, needs_card: false };
    let (credited, leftover) = unused_share.split_at(quote.total());
    let to_pay = quote.total() - credited;
    let deferred =
        if may_defer && to_pay < currency.card_minimum() { to_pay } else { Amount::ZERO };
    for (name, amount) in
        [("Unused share of the last plan", credited), ("Left for the next period", deferred)]
    {
        if amount.is_positive() {
            quote.lines.push(Line::new(LineKind::Proration, name, -amount));
        }
    }
    Price { quote, credited, leftover, deferred }
}
