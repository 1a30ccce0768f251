//! Buying a product's plan: what it costs now, and what follows once that is paid.

use uuid::Uuid;

use crate::domain::calendar::Cycle;
use crate::domain::checkout::Quote;
use crate::domain::product::change::PurchaseChange;
use crate::domain::product::offer::Offer;
use crate::domain::product::priced_offer::{PricedOffer, Unused};
use crate::domain::product::purchase::{Funding, Purchase, Span};
use crate::domain::rules::prelude::*;

/// How a deal's first payment comes about.
#[derive(Debug, Default)]
struct Bill {
    fee: Amount,
    setup_fee: Amount,
    /// The part of the unused share that the new fees take, and the part that is refunded.
    credited: Amount,
    leftover: Amount,
    /// What was left to pay, if that is too little for a card.
    deferred: Amount,
}

impl Decision<'_> {
    /// `offer` with the unused share that it would be credited now.
    pub fn price_offer(&self, offer: Offer) -> PricedOffer {
        let replaced = self.prorated_by(&offer).and_then(|at| {
            let purchase = self.purchase(at);
            let amount = self.unused_share(at);
            Some(Unused { purchase_id: purchase.id, cycle: purchase.span?.cycle, amount })
        });
        PricedOffer { offer, unused: replaced, total: None }
    }

    /// The purchase whose unused share would count towards `offer`.
    fn prorated_by(&self, offer: &Offer) -> Option<usize> {
        match self.purchase_change(offer) {
            Ok(PurchaseChange::Replace(at)) if self.purchase(at).prorates() => Some(at),
            _ => None,
        }
    }

    pub(super) fn quote_offer(&self, priced: &PricedOffer) -> Result<Quote, Refusal> {
        let offer = &priced.offer;
        let step = self.purchase_change(offer)?;
        let bill = self.bill_for(priced, step);
        let mut lines = vec![
            Line::new(LineKind::Fee, offer.title(), bill.fee),
            Line::new(LineKind::SetupFee, "Setup fee", bill.setup_fee),
            Line::new(LineKind::Proration, "Unused share of the last plan", -bill.credited),
            Line::new(LineKind::Proration, "Left for the next period", -bill.deferred),
        ];
        lines.retain(|line| !line.amount.is_zero());
        let (kind, pays_later) = match step {
            PurchaseChange::Replace(at) if self.purchase(at).current_fee().is_positive() => {
                (ChargeKind::Upgrade, false)
            }
            PurchaseChange::Wait(_) => {
                (ChargeKind::Purchase, (offer.fee + self.setup_due(offer)).is_positive())
            }
            PurchaseChange::Resume(_) => (ChargeKind::Purchase, true),
            _ => (ChargeKind::Purchase, false),
        };
        let needs_card = pays_later || offer.terms.bills_in_arrears();
        let quote =
            Quote { kind, subscription_id: None, currency: offer.currency, lines, needs_card };
        if priced.total.is_some_and(|total| total != quote.total()) {
            let message = "The customer's purchases have changed since this payment was priced";
            return Err(Refusal::conflict("price_changed", message));
        }
        Ok(quote)
    }

    fn bill_for(&self, priced: &PricedOffer, step: PurchaseChange) -> Bill {
        let (purchase, unused) = match step {
            PurchaseChange::Wait(_) | PurchaseChange::Stay(_) => return Bill::default(),
            PurchaseChange::Resume(at) => (self.resumed(at), Amount::ZERO),
            PurchaseChange::Start => (self.prospect(&priced.offer), Amount::ZERO),
            PurchaseChange::Replace(at) => {
                (self.prospect(&priced.offer), self.unused_for(priced, at))
            }
        };
        let fee = purchase.current_fee();
        let setup_fee =
            if purchase.is_in_trial() { Amount::ZERO } else { self.setup_due(&purchase.offer) };
        let (credited, leftover) = unused.split_at(fee + setup_fee);
        let to_pay = fee + setup_fee - credited;
        let waits = to_pay < priced.offer.currency.card_minimum();
        Bill {
            fee,
            setup_fee,
            credited,
            leftover,
            deferred: if waits { to_pay } else { Amount::ZERO },
        }
    }

    fn prospect(&self, offer: &Offer) -> Purchase {
        self.draft_purchase(Uuid::nil().into(), offer).0
    }

    /// A suspended purchase as it would be if its first period began now.
    fn resumed(&self, at: usize) -> Purchase {
        let mut purchase = Purchase::clone(self.purchase(at));
        if let Some(period) = purchase.terms().period() {
            purchase.enter(Span::of(Cycle::first(self.now, period)));
        }
        purchase
    }

    fn unused_for(&self, priced: &PricedOffer, at: usize) -> Amount {
        let purchase = self.purchase(at);
        let cycle = purchase.span.map(|span| span.cycle);
        match priced.unused.filter(|it| it.purchase_id == purchase.id && Some(it.cycle) == cycle) {
            Some(unused) => unused.amount.min(self.refundable(at)),
            None => self.unused_share(at),
        }
    }

    /// A fee in flight whose outcome decides how much of it `priced` is credited.
    pub(super) fn fee_in_flight(&self, priced: &PricedOffer) -> Option<PaymentId> {
        let id = self.purchase(self.prorated_by(&priced.offer)?).id;
        let mut fees = self.account.open_charges().filter(|charge| charge.is_fee_of(id));
        fees.find_map(|charge| Some(charge.in_flight.as_ref()?.payment_id))
    }

    /// Carries out `step`. `charge` has paid for it, if it costs anything.
    pub(super) fn fulfil_offer(
        &mut self,
        priced: &PricedOffer,
        step: PurchaseChange,
        charge: Option<ChargeId>,
    ) -> usize {
        let bill = self.bill_for(priced, step);
        let (at, mut funding) = match step {
            PurchaseChange::Wait(at) | PurchaseChange::Stay(at) => {
                self.set_pending_change(
                    at,
                    (step == PurchaseChange::Wait(at)).then_some(&priced.offer),
                );
                return at;
            }
            PurchaseChange::Resume(at) => {
                self.begin_billing(at, EventKind::PurchaseActivated);
                (at, Vec::new())
            }
            PurchaseChange::Start => (self.start_purchase(&priced.offer, None), Vec::new()),
            PurchaseChange::Replace(old) => {
                let given_back = self.giving_back(old, bill.credited + bill.leftover);
                let handed = self.hand_over(old, bill.credited, bill.leftover);
                let new = self.start_purchase(&priced.offer, Some(old));
                self.note_given_back(old, given_back);
                (new, handed)
            }
        };
        let amount = bill.fee.less(bill.credited);
        funding.extend(charge.map(|charge_id| Funding {
            charge_id,
            amount,
            refunded: Amount::ZERO,
        }));
        self.fund(at, funding);
        self.purchase_mut(at).deferred_fee = bill.deferred;
        if (bill.fee + bill.setup_fee).is_positive() {
            self.purchase_mut(at).paid_at = Some(self.now);
            self.profile_mut().past_trial.insert(priced.offer.item.product_id);
        }
        if bill.setup_fee.is_positive() {
            self.history_mut(priced.offer.item.plan_id).setup_paid = true;
        }
        if step != PurchaseChange::Resume(at) {
            self.emit_start(at, step != PurchaseChange::Start);
        }
        at
    }
}
