//! A payment provider whose outcomes depend on the card.

use basalt::domain::calendar::Time;
use basalt::domain::payment::{Card, Outcome, Payment, PaymentKind, ProviderKind};
use chrono::Duration;

const SLOW_CARD_DELAY: Duration = Duration::minutes(30);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TestCard {
    Pays,
    Declines,
    /// Pays at a checkout, and declines every other charge.
    DeclinesLater,
    /// A charge outside a checkout stays pending for 30 minutes.
    Slow,
}

impl TestCard {
    pub(super) fn card(self) -> Card {
        Card {
            provider: ProviderKind::Sandbox,
            token: format!("{self:?}"),
            owner: None,
            brand: "visa".into(),
            last4: "4242".into(),
            exp_month: 12,
            exp_year: 2099,
        }
    }

    fn is_charged_by(self, payment: &Payment) -> bool {
        payment.kind == PaymentKind::Attempt && payment.card == self.card()
    }
}

/// When the provider knows the outcome of `payment`.
pub fn settles_at(payment: &Payment) -> Time {
    let is_slow = TestCard::Slow.is_charged_by(payment) && !payment.present;
    if is_slow { payment.created_at + SLOW_CARD_DELAY } else { payment.created_at }
}

/// Whether `payment` succeeds. A refund always does.
pub fn pays(payment: &Payment) -> bool {
    let is_declined = TestCard::Declines.is_charged_by(payment)
        || (TestCard::DeclinesLater.is_charged_by(payment) && !payment.present);
    !is_declined
}

pub fn outcome(pays: bool) -> Outcome {
    if pays { Outcome::Succeeded } else { Outcome::Failed { code: "card_declined".into() } }
}
