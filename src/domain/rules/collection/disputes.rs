//! Disputes. While one is open or lost, its money is not the merchant's, and its card is charged only
//! with the customer there.

use crate::domain::payment::{Card, PaymentStatus};
use crate::domain::refund::{Dispute, DisputeStatus};
use crate::domain::rules::prelude::*;

/// The failure code of an attempt that was not made because its card is disputed.
pub(super) const CARD_DISPUTED: &str = "card_disputed";

impl Decision<'_> {
    /// Notes, once, that the customer has asked their bank for the money back.
    pub fn dispute_charge(&mut self, id: ChargeId) -> Result<(), Refusal> {
        self.update_dispute(id, DisputeStatus::Open, None, None)
    }

    /// Takes in the provider's news of a dispute over `amount`, or the whole charge. News comes twice
    /// and out of order, so a dispute only moves on: from open to lost, and from either to won. Another
    /// `reference` is another dispute, which may follow one that was won.
    pub fn update_dispute(
        &mut self,
        id: ChargeId,
        status: DisputeStatus,
        amount: Option<Amount>,
        reference: Option<&str>,
    ) -> Result<(), Refusal> {
        let at = self.find_charge(id)?;
        let charge = &mut self.account.charges[at];
        if charge.status != PaymentStatus::Succeeded {
            return Err(Refusal::conflict(
                "charge_not_paid",
                "Only a charge that was paid can be disputed",
            ));
        }
        let is_another = |known: &Dispute| {
            let differs =
                reference.zip(known.reference.as_deref()).is_some_and(|(new, old)| new != old);
            // A loss that was reversed is in the reports, and has to stay there.
            differs && known.status == DisputeStatus::Won && known.lost_at.is_none()
        };
        if charge.dispute.as_ref().is_none_or(is_another) {
            let amount = amount.map_or(charge.amount, |amount| amount.min(charge.amount));
            self.open_dispute(at, amount, reference);
        }
        match (self.account.charges[at].dispute_status(), status) {
            (Some(DisputeStatus::Open), DisputeStatus::Lost) => self.lose_dispute(at),
            (Some(DisputeStatus::Open | DisputeStatus::Lost), DisputeStatus::Won) => {
                self.win_dispute(at)
            }
            _ => {}
        }
        Ok(())
    }

    fn open_dispute(&mut self, at: ChargeIndex, amount: Amount, reference: Option<&str>) {
        let charge = &mut self.account.charges[at];
        let is_news = charge.disputed_at.is_none() || charge.dispute.is_some();
        let (status, reference) = (DisputeStatus::Open, reference.map(String::from));
        charge.dispute =
            Some(Dispute { status, amount, reference, lost_at: None, reversed_at: None });
        charge.disputed_at.get_or_insert(self.now);
        let cards = charge.paid.as_ref().zip(self.account.customer.card.as_ref());
        if cards.is_some_and(|(paid, saved)| is_same_card(&paid.card, saved)) {
            self.account.counters.card_disputes.insert(charge.id, status);
        }
        if is_news {
            self.emit_charge(EventKind::ChargeDisputed, at);
        }
    }

    /// It counts as a full refund with `revoke`.
    fn lose_dispute(&mut self, at: ChargeIndex) {
        let charge = &mut self.account.charges[at];
        let Some(dispute) = &mut charge.dispute else { return };
        (dispute.status, dispute.lost_at) = (DisputeStatus::Lost, Some(self.now));
        let lost = dispute.amount;
        self.account
            .counters
            .card_disputes
            .entry(charge.id)
            .and_modify(|it| *it = DisputeStatus::Lost);
        let revoking = charge.refunds.iter().filter(|it| it.revoke && it.settled_at.is_some());
        let span = revoking.map(|it| it.amount).sum::<Amount>()..charge.amount;
        self.note_revenue(at, 0, -lost);
        self.emit_charge(EventKind::ChargeDisputeClosed, at);
        self.revoke(at, span, "dispute_lost");
    }

    /// What a loss has revoked is not given back.
    fn win_dispute(&mut self, at: ChargeIndex) {
        let charge = &mut self.account.charges[at];
        let Some(dispute) = &mut charge.dispute else { return };
        dispute.status = DisputeStatus::Won;
        dispute.reversed_at = dispute.lost_at.and(Some(self.now));
        let regained = dispute.lost_at.and(Some(dispute.amount));
        let was_blocking = self.account.counters.card_disputes.remove(&charge.id).is_some();
        if let Some(amount) = regained {
            self.note_revenue(at, 0, amount);
        }
        self.emit_charge(EventKind::ChargeDisputeClosed, at);
        if was_blocking && !self.is_card_disputed() {
            self.try_card_afresh();
        }
    }

    pub(super) fn is_card_disputed(&self) -> bool {
        !self.account.counters.card_disputes.is_empty()
    }

    /// The customer has saved `card`, or paid with the saved one. Another card is not disputed, and giving
    /// the same one again is a new consent, which ends a lost dispute's block and not an open one's.
    pub(in crate::domain) fn consent_to(&mut self, card: &Card) {
        let is_saved = self.account.customer.card.as_ref().is_some_and(|it| is_same_card(it, card));
        self.account
            .counters
            .card_disputes
            .retain(|_, status| is_saved && *status == DisputeStatus::Open);
    }
}

fn is_same_card(one: &Card, other: &Card) -> bool {
    one.provider == other.provider && one.token == other.token
}
