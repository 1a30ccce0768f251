//! Charging a purchase's fees.

use crate::domain::currency::Currency;
use crate::domain::product::offer::{Item, Offer};
use crate::domain::product::purchase::Funding;
use crate::domain::product::terms::BillingStrategy;
use crate::domain::rules::prelude::*;

impl Decision<'_> {
    /// Whether a period of `offer` would cost the customer a fee, or could for its usage.
    pub(in crate::domain) fn needs_card_for(&self, offer: &Offer) -> bool {
        (offer.fee + self.setup_due(offer)).is_positive() || offer.terms.bills_in_arrears()
    }

    pub(in crate::domain) fn setup_due(&self, offer: &Offer) -> Amount {
        let paid = self.history(offer.item.plan_id).is_some_and(|history| history.setup_paid);
        if paid { Amount::ZERO } else { offer.setup_fee }
    }

    pub(in crate::domain) fn bill_first_period(&mut self, at: PurchaseIndex) {
        self.bill_period(at, self.setup_due(&self.purchase(at).offer));
    }

    /// Charges the fee of the period that begins now, and the usage that is due.
    pub(in crate::domain) fn bill_period(&mut self, at: PurchaseIndex, setup_fee: Amount) {
        let purchase = self.purchase(at).clone();
        let (offer, usage) = (&purchase.offer, Purpose::PurchaseUsage(purchase.offer.item));
        let mut lines = self.fee_lines(at, purchase.current_fee(), setup_fee);
        match offer.terms.billing_strategy {
            BillingStrategy::Combined if offer.currency == Currency::USD && !lines.is_empty() => {
                lines.push(Line::usage(self.account.due(purchase.id)));
            }
            BillingStrategy::UsageFirst => self.collect_all_due(purchase.id, &usage),
            BillingStrategy::Combined | BillingStrategy::RecurringFirst => {}
        }
        self.collect_fee(at, lines, true);
        self.collect_all_due(purchase.id, &usage);
    }

    /// Charges `fee` in the middle of a period, with whatever has been waiting.
    pub(in crate::domain) fn bill_extra(&mut self, at: PurchaseIndex, fee: Amount) {
        let lines = self.fee_lines(at, fee, Amount::ZERO);
        self.collect_fee(at, lines, false);
    }

    /// The lines for `fee` and the fees that were waiting; none if they all have to wait on.
    fn fee_lines(&mut self, at: PurchaseIndex, fee: Amount, setup_fee: Amount) -> Vec<Line> {
        let purchase = self.purchase(at).clone();
        let title = purchase.offer.title();
        let lines = vec![
            Line::new(LineKind::Fee, &title, fee),
            Line::new(LineKind::SetupFee, "Setup fee", setup_fee),
            Line::new(LineKind::Fee, format!("{title}, not yet charged"), purchase.deferred_fee),
        ];
        let Price { quote, deferred, .. } =
            price(Sale { may_defer: true, ..self.fee_sale(at, lines) });
        // One fee at a time is retried, so later ones wait for it.
        let waits = quote.total().is_zero() || self.account.has_unpaid_fee(purchase.id);
        self.purchase_mut(at).deferred_fee =
            if waits { quote.total() + deferred } else { Amount::ZERO };
        if waits { Vec::new() } else { quote.lines }
    }

    fn fee_sale(&self, at: PurchaseIndex, lines: Vec<Line>) -> Sale {
        let purchase = self.purchase(at);
        Sale {
            currency: purchase.offer.currency,
            ..Sale::new(ChargeKind::Renewal, Some(purchase.id), lines)
        }
    }

    fn collect_fee(&mut self, at: PurchaseIndex, lines: Vec<Line>, opens_period: bool) {
        if lines.is_empty() {
            return;
        }
        let purpose = Purpose::PurchaseFee(self.purchase(at).offer.item);
        let draft = self.draft_charge(price(self.fee_sale(at, lines)).quote, purpose);
        let amount = draft.sum_of(LineKind::Fee);
        self.take_over_deferred_use(at, &draft);
        self.add_funding(at, [Funding { charge_id: draft.id, amount, refunded: Amount::ZERO }]);
        self.collect(Charge { period_start: opens_period.then_some(self.now), ..draft });
    }

    /// Notes a payment for a plan, and charges the fees or the late usage that were waiting for it.
    pub(super) fn purchase_paid(&mut self, charge: &Charge, item: Item) {
        self.profile_mut().past_trial.insert(item.product_id);
        if charge.lines.iter().any(|line| line.kind == LineKind::SetupFee) {
            self.history_mut(item.plan_id).setup_paid = true;
        }
        if let Some(at) = self.running_purchase(charge.subscription_id) {
            self.purchase_mut(at).paid_at = Some(self.now);
            self.bill_extra(at, Amount::ZERO);
        } else if let Some(ended) = charge.subscription_id {
            self.collect_late_usage(ended, item);
        }
    }
}
