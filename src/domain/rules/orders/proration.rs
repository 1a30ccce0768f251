//! Proration: the unused share of a fee, and the charges that it came from.

use crate::domain::currency::Currency;
use crate::domain::payment::PaymentStatus;
use crate::domain::product::offer::Share;
use crate::domain::product::proration::GivenBack;
use crate::domain::product::purchase::Funding;
use crate::domain::rules::prelude::*;

impl Decision<'_> {
    /// Notes charges that pay for the running period of a purchase.
    pub(in crate::domain) fn fund(
        &mut self,
        at: PurchaseIndex,
        parts: impl IntoIterator<Item = Funding>,
    ) {
        if self.purchase(at).prorates() {
            let parts = parts.into_iter().filter(|part| part.amount.is_positive());
            self.purchase_mut(at).funding.extend(parts);
        }
    }

    /// What each paid charge still contributes to the running period, newest first, beside the
    /// index of that charge and what has been refunded of its part.
    fn paid_parts(&self, at: PurchaseIndex) -> Vec<(ChargeIndex, Amount, Amount)> {
        let parts = self.purchase(at).funding.iter().rev().filter_map(|part| {
            let at = self.find_charge(part.charge_id).ok()?;
            let charge = &self.account.charges[at];
            let (refunded, kept) = part.amount.split_at(charge.refunded.less(part.refunded));
            (charge.status == PaymentStatus::Succeeded).then_some((at, kept, refunded))
        });
        parts.collect()
    }

    /// The most that a change of plan could give back: what was paid and not refunded.
    pub(super) fn refundable(&self, at: PurchaseIndex) -> Amount {
        self.paid_parts(at).iter().map(|(_, kept, _)| *kept).sum()
    }

    /// The fee times the lesser of the time and the included units left, less any refund.
    pub(super) fn unused_share(&self, at: PurchaseIndex) -> Amount {
        let purchase = self.purchase(at);
        let Some(span) = purchase.span else { return Amount::ZERO };
        let included = purchase.terms().allowance(Share::ALL, 0).included.unwrap_or(0);
        let units_left = purchase.included_left(&self.account.tally(purchase.id)).unwrap_or(0);
        let by_units = purchase.offer.fee_times(Share::new(units_left, included));
        let by_time = purchase.offer.fee_times(Share::of_cycle(&span.cycle, self.now, span.until));
        by_time.min(by_units).less(self.refunded_of_fee(at)).min(self.refundable(at))
    }

    fn refunded_of_fee(&self, at: PurchaseIndex) -> Amount {
        self.paid_parts(at).iter().map(|(_, _, refunded)| *refunded).sum()
    }

    /// What late usage needs in order to correct an unused share of `amount`. Only dollars can be owed.
    pub(super) fn giving_back(&self, at: PurchaseIndex, amount: Amount) -> Option<GivenBack> {
        let offer = &self.purchase(at).offer;
        let included = offer.terms.full_allowance().included.filter(|units| *units > 0)?;
        (amount.is_positive() && offer.currency == Currency::USD).then(|| GivenBack {
            amount,
            fee: offer.fee,
            included,
            refunded: self.refunded_of_fee(at),
        })
    }

    /// Refunds `leftover` to the charges that paid for a purchase, newest first, and returns the
    /// parts of them, oldest first, that make up the `credited` which the next one takes over.
    pub(super) fn hand_over(
        &mut self,
        at: PurchaseIndex,
        mut credited: Amount,
        mut leftover: Amount,
    ) -> Vec<Funding> {
        let mut handed = Vec::new();
        for (charge, kept, _) in self.paid_parts(at) {
            let (refund, amount);
            (refund, leftover) = leftover.split_at(kept);
            (amount, credited) = credited.split_at(kept - refund);
            if refund.is_positive() {
                self.start_refund(charge, refund, Some("The unused share of a replaced plan"));
            }
            let charge = &self.account.charges[charge];
            handed.insert(0, Funding { charge_id: charge.id, amount, refunded: charge.refunded });
        }
        handed
    }
}
