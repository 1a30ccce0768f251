//! Proration: the unused share of a fee, and the charges that it came from.

use crate::domain::calendar::Time;
use crate::domain::currency::Currency;
use crate::domain::payment::PaymentStatus;
use crate::domain::product::allowance::Allowance;
use crate::domain::product::priced_offer::PricedOffer;
use crate::domain::product::proration::GivenBack;
use crate::domain::product::purchase::Funding;
use crate::domain::rules::prelude::*;

impl Decision<'_> {
    /// Notes charges that pay for the running period of a purchase.
    pub(in crate::domain) fn add_funding(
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
    /// index of that charge and what has gone back of its part. A refund or a dispute counts first
    /// against the rest of the charge.
    fn paid_parts(&self, at: PurchaseIndex) -> Vec<(ChargeIndex, Amount, Amount)> {
        let parts = self.purchase(at).funding.iter().rev().filter_map(|part| {
            let at = self.find_charge(part.charge_id).ok()?;
            let charge = &self.account.charges[at];
            let (kept, refunded) = part.amount.split_at(charge.refundable());
            (charge.status == PaymentStatus::Succeeded).then_some((at, kept, refunded))
        });
        parts.collect()
    }

    /// What is unused of the period's fee by the plan's caps and, with `now`, by the time; less any
    /// refund. No more than was paid is given back, and a deferred fee is paid by the change itself.
    pub(super) fn unused_share(&self, at: PurchaseIndex, now: Option<Time>) -> Amount {
        let purchase = self.purchase(at);
        let unused = purchase.unused_fee(&self.account.tally(purchase.id), now);
        let paid: Amount = self.paid_parts(at).iter().map(|(_, kept, _)| *kept).sum();
        unused.less(self.refunded_of_fee(at)).min(paid + purchase.deferred_fee)
    }

    /// Whether what the customer has used, and not the time, decides what `priced` is credited.
    pub(crate) fn is_prorated_by_use(&self, priced: &PricedOffer) -> bool {
        let replaced =
            priced.unused.and_then(|unused| self.running_purchase(Some(unused.purchase_id)));
        replaced.is_some_and(|at| {
            self.unused_share(at, None) == self.unused_share(at, Some(self.now))
                && self.account.tally(self.purchase(at).id).events > 0
        })
    }

    fn refunded_of_fee(&self, at: PurchaseIndex) -> Amount {
        self.paid_parts(at).iter().map(|(_, _, refunded)| *refunded).sum()
    }

    /// What late usage needs in order to correct an unused share of `amount`. Only dollars can be owed.
    pub(in crate::domain) fn giving_back(
        &self,
        at: PurchaseIndex,
        amount: Amount,
    ) -> Option<GivenBack> {
        let offer = &self.purchase(at).offer;
        let Allowance { included, cap } = offer.terms.full_allowance();
        let (included, max_events, max_usage) =
            (included.unwrap_or(0), offer.terms.max_events(), offer.terms.max_usage());
        let has_cap = included > 0 || max_events.or(cap).or(max_usage).is_some();
        (has_cap && amount.is_positive() && offer.currency == Currency::USD).then(|| GivenBack {
            amount,
            fee: offer.fee,
            included,
            max_events,
            cap,
            max_usage,
            refunded: self.refunded_of_fee(at),
        })
    }

    /// Refunds `leftover` to the charges that paid for a purchase, newest first, and returns the
    /// parts of them, oldest first, that make up the `credited` which the next one takes over.
    pub(super) fn transfer_funding(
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
