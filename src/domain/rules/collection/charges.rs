//! Opening charges, and collecting what is owed.

use crate::domain::charge::Trigger;
use crate::domain::checkout::Quote;
use crate::domain::payment::PaymentStatus;
use crate::domain::product::offer::Item;
use crate::domain::rules::prelude::*;

impl Decision<'_> {
    /// A charge for what [`price`] has quoted. Its usage lines cover what is owed.
    pub(in crate::domain) fn draft_charge(&mut self, quote: Quote, purpose: Purpose) -> Charge {
        let amount = quote.total();
        let Quote { kind, subscription_id, currency, mut lines, .. } = quote;
        lines.retain(|line| !line.amount.is_zero());
        let usage = lines.iter().filter(|line| line.kind == LineKind::Usage);
        Charge {
            id: self.new_id(),
            customer_id: self.account.id(),
            subscription_id,
            checkout_id: None,
            period_start: None,
            kind,
            purpose,
            status: PaymentStatus::Pending,
            amount,
            currency,
            covers: usage.map(|line| line.amount).sum(),
            lines,
            refunded: Amount::ZERO,
            attempts: 0,
            in_flight: None,
            first_declined_at: None,
            retries: 0,
            next_attempt_at: None,
            failure_code: None,
            paid: None,
            paid_at: None,
            disputed_at: None,
            dispute: None,
            refunds: Vec::new(),
            created_at: self.now,
        }
    }

    pub(in crate::domain) fn add_charge(&mut self, charge: Charge) -> ChargeIndex {
        self.account.charges.push(charge);
        ChargeIndex(self.account.charges.len() - 1)
    }

    /// Opens a charge and tries the saved card.
    pub(in crate::domain) fn collect(&mut self, charge: Charge) {
        let charge = self.add_charge(charge);
        self.try_saved_card(charge, Trigger::Schedule);
    }

    /// Charges what `subscription` has due, if a card can be charged that much.
    pub(in crate::domain) fn collect_due(
        &mut self,
        subscription: SubscriptionId,
        purpose: &Purpose,
    ) -> bool {
        let lines = vec![Line::usage(self.account.due(subscription))];
        let sale = Sale::new(ChargeKind::Overage, Some(subscription), lines);
        let quote = price(Sale { may_defer: true, ..sale }).quote;
        let is_due = quote.total().is_positive();
        if is_due {
            let charge = self.draft_charge(quote, purpose.clone());
            self.collect(charge);
        }
        is_due
    }

    /// As many charges as it takes to leave too little due for another.
    pub(in crate::domain) fn collect_all_due(
        &mut self,
        subscription: SubscriptionId,
        purpose: &Purpose,
    ) {
        while self.collect_due(subscription, purpose) {}
    }

    /// Gives an ended subscription or purchase its last charges. What is too small for one goes to
    /// another purchase of the product, and is written off only if the customer has none.
    pub(in crate::domain) fn collect_last(
        &mut self,
        subscription: SubscriptionId,
        purpose: &Purpose,
    ) {
        self.collect_all_due(subscription, purpose);
        let rest = self.account.owed(subscription).less(self.account.covered(subscription));
        let heir = match purpose {
            Purpose::PurchaseUsage(Item { product_id, .. }) if rest.is_positive() => self
                .main_purchase(*product_id)
                .or(self.find_purchase(|it| it.product_id() == *product_id)),
            _ => None,
        };
        match heir {
            Some(heir) => self.carry_over_owed(subscription, heir, rest),
            None => {
                let cause = Cause::reason("Too small to charge when the subscription ended");
                self.post(Some(subscription), EntryKind::WriteOff, Balances::owed(-rest), cause);
            }
        }
    }

    fn carry_over_owed(&mut self, from: SubscriptionId, to: PurchaseIndex, amount: Amount) {
        let heir = self.purchase(to).clone();
        let why = format!("Carried over from {} to {}", from.purchase_reference(), heir.reference);
        for (id, change) in [(heir.id, amount), (from, -amount)] {
            self.post(Some(id), EntryKind::Adjustment, Balances::owed(change), Cause::reason(&why));
        }
        // It has no period's end at which to collect.
        if heir.terms().is_one_time() {
            self.collect_all_due(heir.id, &Purpose::PurchaseUsage(heir.offer.item));
        }
    }

    pub(in crate::domain) fn find_charge(&self, id: ChargeId) -> Result<ChargeIndex, Refusal> {
        let at = self.account.charges.iter().position(|charge| charge.id == id).map(ChargeIndex);
        at.ok_or_else(|| Refusal::not_found("Charge"))
    }
}
