//! What a purchase's customer has used of periods that are not yet paid for. If the fee is dropped,
//! that share of it is owed.

use crate::domain::currency::Currency;
use crate::domain::rules::prelude::*;

impl Decision<'_> {
    /// Notes the use of the period that is ending against the fee that has yet to pay for it.
    pub(super) fn note_unpaid_use(&mut self, at: PurchaseIndex) {
        let purchase = self.purchase(at).clone();
        let open_fees = || self.account.open_charges().filter(|it| it.is_fee_of(purchase.id));
        if open_fees().next().is_none() {
            return;
        }
        let fee = purchase.current_fee();
        let own = open_fees().filter(|it| it.created_at >= purchase.period_start());
        let own: Vec<_> = own.map(|it| (it.id, it.sum_of(LineKind::Fee))).collect();
        let unpaid = purchase.deferred_fee + own.iter().map(|(_, fee)| *fee).sum();
        let used = fee - purchase.unused_fee(&self.account.tally(purchase.id), None);
        let mut left = used.less(fee.less(unpaid));
        let unused = self.giving_back(at, (fee - used).min(unpaid));
        if let Some(period) = self.just_closed(at) {
            period.unused_of_unpaid_fee = unused;
        }
        for (charge, fee) in own {
            let part;
            (part, left) = left.split_at(fee);
            self.add_use_of_fee(charge, part);
        }
        if left.is_positive() && purchase.deferred_fee >= purchase.offer.currency.card_minimum() {
            *self.account.counters.used_on_deferred.entry(purchase.id).or_default() += left;
        }
    }

    fn add_use_of_fee(&mut self, fee: ChargeId, used: Amount) {
        if used.is_positive() {
            *self.account.counters.used_on_fee.entry(fee).or_default() += used;
        }
    }

    /// Late events for the periods of a dropped fee use more of it, which is then owed too.
    pub(super) fn charge_late_use_of(&mut self, fee: ChargeIndex) {
        let Charge { subscription_id, created_at, .. } = self.account.charges[fee];
        let periods = self.account.counters.closed_periods.iter_mut();
        for period in
            periods.filter(|it| Some(it.purchase_id) == subscription_id && it.end > created_at)
        {
            period.given_back = period.unused_of_unpaid_fee.take().or(period.given_back);
        }
    }

    pub(super) fn take_use_of_fee(&mut self, fee: ChargeIndex) -> Amount {
        let id = self.account.charges[fee].id;
        self.account.counters.used_on_fee.remove(&id).unwrap_or_default()
    }

    /// For a new charge that includes the fees which were deferred. A fee that was deferred for
    /// being too small counts as used in full.
    pub(in crate::domain) fn take_over_deferred_use(&mut self, at: PurchaseIndex, charge: &Charge) {
        let purchase = self.purchase(at).clone();
        let deferred = charge.sum_of(LineKind::Fee).less(purchase.current_fee());
        let small = Some(deferred).filter(|it| *it < charge.currency.card_minimum());
        let used = self.account.counters.used_on_deferred.remove(&purchase.id);
        self.add_use_of_fee(charge.id, used.or(small).unwrap_or_default());
    }

    /// At an ending, fees that waited behind an unpaid one share its fate. One that was only too small
    /// to charge is owed, if it is in dollars.
    pub(super) fn settle_deferred_fee(&mut self, at: PurchaseIndex) {
        let deferred = std::mem::take(&mut self.purchase_mut(at).deferred_fee);
        let (id, currency) = (self.purchase(at).id, self.purchase(at).offer.currency);
        let used = self.account.counters.used_on_deferred.remove(&id).unwrap_or_default();
        let unpaid = self.account.overdue_charges().find(|it| it.is_fee_of(id)).map(|it| it.id);
        if let Some(unpaid) = unpaid {
            self.add_use_of_fee(unpaid, used);
        } else if currency == Currency::USD {
            let cause = Cause::reason("A fee that was too small to charge by itself");
            self.post(Some(id), EntryKind::Adjustment, Balances::owed(deferred), cause);
        }
    }

    /// Only dollars can be owed, so the use of a fee in another currency gets a charge of its own.
    pub(super) fn owe_for_use(&mut self, fee: ChargeIndex, used: Amount) {
        let fee = &self.account.charges[fee];
        let Charge { id, subscription_id, currency, .. } = *fee;
        let Some(item) = fee.item() else { return };
        if currency == Currency::USD {
            return self.post(
                subscription_id,
                EntryKind::Withheld,
                Balances::owed(used),
                Cause::Charge(id),
            );
        }
        let lines = vec![Line::new(LineKind::Fee, "The used share of an unpaid fee", used)];
        let sale = Sale::new(ChargeKind::Overage, subscription_id, lines);
        let quote = price(Sale { currency, may_defer: true, ..sale }).quote;
        if quote.total().is_positive() {
            let charge = self.draft_charge(quote, Purpose::PurchaseUsage(item));
            self.collect(charge);
        }
    }
}
