//! Buying a product's plan: what it costs now, and what follows once that is paid.

use uuid::Uuid;

use crate::domain::calendar::Cycle;
use crate::domain::checkout::Quote;
use crate::domain::product::change::PurchaseChange;
use crate::domain::product::offer::Offer;
use crate::domain::product::priced_offer::{PricedOffer, Unused};
use crate::domain::product::purchase::{Funding, Purchase, Span};
use crate::domain::rules::prelude::*;

/// The fees of an offer's first period, and their price.
struct FirstPayment {
    fee: Amount,
    setup_fee: Amount,
    /// What the purchase that is replaced had deferred.
    carried: Amount,
    price: Price,
}

impl Decision<'_> {
    /// `offer` with the unused share that it would be credited now.
    pub fn price_offer(&self, offer: Offer) -> PricedOffer {
        let replaced = self.prorated_by(&offer).and_then(|at| {
            let purchase = self.purchase(at);
            let amount = self.unused_share(at, Some(self.now));
            Some(Unused { purchase_id: purchase.id, cycle: purchase.span?.cycle, amount })
        });
        PricedOffer { offer, unused: replaced, total: None }
    }

    /// The purchase whose unused share would count towards `offer`.
    fn prorated_by(&self, offer: &Offer) -> Option<PurchaseIndex> {
        match self.purchase_change(offer) {
            Ok(PurchaseChange::Replace(at)) if self.purchase(at).prorates() => Some(at),
            _ => None,
        }
    }

    pub(super) fn quote_offer(&self, priced: &PricedOffer) -> Result<Quote, Refusal> {
        let offer = &priced.offer;
        let step = self.purchase_change(offer)?;
        let pays_later = match step {
            PurchaseChange::Wait(_) => (offer.fee + self.setup_due(offer)).is_positive(),
            PurchaseChange::Resume(_) => true,
            _ => false,
        };
        let needs_card = pays_later || offer.terms.bills_in_arrears();
        let quote = Quote { needs_card, ..self.first_payment(priced, step).price.quote };
        if priced.total.is_some_and(|total| total != quote.total()) {
            let (total, currency) = (quote.currency.digits(quote.total()), quote.currency);
            let message = format!(
                "The customer's purchases or usage have changed since this payment was priced. It now costs {total} {currency}"
            );
            return Err(Refusal::conflict("price_changed", message));
        }
        Ok(quote)
    }

    fn first_payment(&self, priced: &PricedOffer, step: PurchaseChange) -> FirstPayment {
        let offer = &priced.offer;
        let (mut kind, mut unused_share) = (ChargeKind::Purchase, Amount::ZERO);
        let mut carried = Amount::ZERO;
        if let PurchaseChange::Replace(at) = step {
            carried = self.fee_carried_over(at, offer);
            unused_share = self.unused_for(priced, at);
            if self.purchase(at).current_fee().is_positive() {
                kind = ChargeKind::Upgrade;
            }
        }
        let starting = match step {
            PurchaseChange::Wait(_) | PurchaseChange::Stay(_) => None,
            PurchaseChange::Resume(at) => Some(self.resumed(at)),
            PurchaseChange::Start | PurchaseChange::Replace(_) => {
                Some(self.draft_purchase(Uuid::nil().into(), offer).0)
            }
        };
        let billed = starting.filter(|purchase| !purchase.is_in_trial());
        let (fee, setup_fee) =
            billed.map(|it| (it.current_fee(), self.setup_due(&it.offer))).unwrap_or_default();
        let mut lines = vec![
            Line::new(LineKind::Fee, offer.title(), fee),
            Line::new(LineKind::SetupFee, "Setup fee", setup_fee),
            Line::new(LineKind::Fee, "Left from the last plan", carried),
        ];
        lines.retain(|line| !line.amount.is_zero());
        let currency = offer.currency;
        let sale = Sale { currency, unused_share, may_defer: true, ..Sale::new(kind, None, lines) };
        FirstPayment { fee, setup_fee, carried, price: price(sale) }
    }

    /// A suspended purchase as it would be if its first period began now.
    fn resumed(&self, at: PurchaseIndex) -> Purchase {
        let mut purchase = Purchase::clone(self.purchase(at));
        if let Some(period) = purchase.terms().period() {
            purchase.enter(Span::of(Cycle::first(self.now, period)));
        }
        purchase
    }

    /// The share of time holds from when the offer was priced. What has been used counts until now.
    fn unused_for(&self, priced: &PricedOffer, at: PurchaseIndex) -> Amount {
        let purchase = self.purchase(at);
        let cycle = purchase.span.map(|span| span.cycle);
        match priced.unused.filter(|it| it.purchase_id == purchase.id && Some(it.cycle) == cycle) {
            Some(unused) => unused.amount.min(self.unused_share(at, None)),
            None => self.unused_share(at, Some(self.now)),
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
    ) -> PurchaseIndex {
        let FirstPayment { fee, setup_fee, carried, price } = self.first_payment(priced, step);
        // The unused share settles the old purchase's own deferred fee first.
        let credited = price.credited.less(carried);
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
                let given_back = self.giving_back(old, price.credited + price.leftover);
                let handed = self.transfer_funding(old, credited, price.leftover);
                let new = self.start_purchase(&priced.offer, Some(old));
                if let (Some(_), Some(period)) = (given_back, self.just_closed(old)) {
                    period.given_back = given_back;
                }
                (new, handed)
            }
        };
        let amount = fee.less(credited);
        funding.extend(charge.map(|charge_id| Funding {
            charge_id,
            amount,
            refunded: Amount::ZERO,
        }));
        self.add_funding(at, funding);
        self.purchase_mut(at).deferred_fee = price.deferred;
        if (fee + setup_fee).is_positive() {
            self.purchase_mut(at).paid_at = Some(self.now);
            self.profile_mut().past_trial.insert(priced.offer.item.product_id);
        }
        if setup_fee.is_positive() {
            self.history_mut(priced.offer.item.plan_id).setup_paid = true;
        }
        if step != PurchaseChange::Resume(at) {
            self.emit_start(at, step != PurchaseChange::Start);
        }
        at
    }
}
