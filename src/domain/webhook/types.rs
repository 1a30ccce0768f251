//! What each format calls each kind of event.

use super::Format;
use crate::domain::event::EventKind;
use crate::domain::word::Word;

/// SolvaPay's types that release 1 never sent. An endpoint may ask for them all the same.
pub const NEVER_SENT: [&str; 8] = [
    "customer.credit.adjusted",
    "purchase.renewal_reminder",
    "purchase.refunded",
    "payment.refund_pending",
    "payment.canceled",
    "payment.dispute_closed",
    "payout.paid",
    "payout.failed",
];

/// Those of [`NEVER_SENT`] that nothing here causes.
pub(crate) fn unsent() -> impl Iterator<Item = &'static str> {
    NEVER_SENT.into_iter().filter(|name| kind_named(name).is_none())
}

/// Which formats have a kind of event.
enum In {
    Lava,
    Solvapay,
    Both,
    /// With the name that SolvaPay has for it.
    BothAs(&'static str),
}

fn row(kind: EventKind) -> (In, &'static str) {
    use EventKind::*;
    use In::{Both, BothAs, Lava, Solvapay};
    match kind {
        CustomerCreated => (Both, "A customer was created."),
        CustomerUpdated => (Both, "A customer's details, card or auto-recharge changed."),
        CustomerDeleted => (Both, "A customer was deleted."),
        BalanceUpdated => (Lava, "A balance moved. At most one a second for a customer."),
        SubscriptionCreated => (Lava, "A subscription started."),
        SubscriptionRenewed => (Lava, "A new cycle began."),
        SubscriptionUpgraded => (Lava, "It moved to a dearer plan."),
        SubscriptionDowngraded => (Lava, "A scheduled downgrade took effect."),
        ChangeScheduled => (Lava, "A cancellation or a downgrade was scheduled."),
        ChangeDropped => (Lava, "A scheduled change was dropped."),
        SubscriptionPastDue => (Lava, "A renewal or an overage charge was declined."),
        SubscriptionRecovered => (Lava, "What was past due was paid."),
        SubscriptionUpdated => (Lava, "Its auto top-up changed, or a cycle began while past due."),
        SubscriptionEnded => (Lava, "A subscription ended."),
        CreditsAdded => (Lava, "Credit was bought or given."),
        CreditsLow => (Lava, "A fifth of the last grant is left."),
        CreditsExhausted => (Lava, "No credit is left."),
        ChargeSucceeded => (BothAs("payment.succeeded"), "A charge was paid."),
        ChargeDeclined => (BothAs("payment.failed"), "An attempt at a charge was declined."),
        ChargeRefunded => (BothAs("payment.refunded"), "All or part of a charge was refunded."),
        ChargeRefundFailed => (BothAs("payment.refund_failed"), "A refund did not go through."),
        ChargeDisputed => (BothAs("payment.disputed"), "The cardholder disputed a charge."),
        ChargeDisputeClosed => (BothAs("payment.dispute_closed"), "A dispute was won or lost."),
        ChargeVoided => (BothAs("payment.canceled"), "A declined charge was voided."),
        PurchaseCreated => (Solvapay, "A purchase was made."),
        PurchaseActivated => (Solvapay, "A suspended purchase got a card, and began billing."),
        PurchaseUpdated => (Solvapay, "A plan change was scheduled or dropped, or a debt paid."),
        PurchaseTrialEnding => (Solvapay, "A trial is about to end."),
        PurchaseTrialConverted => (Solvapay, "A trial ended, and billing began."),
        PurchaseSuspended => (Solvapay, "A trial ended with no card to charge."),
        PurchasePastDue => (Solvapay, "A charge for the purchase was declined."),
        PurchaseCancellationScheduled => (Solvapay, "A cancellation was scheduled."),
        PurchaseCancelled => (Solvapay, "A purchase ended by cancellation."),
        PurchaseReactivated => (Solvapay, "A scheduled cancellation was dropped."),
        PurchaseExpired => (Solvapay, "A purchase ran out, or gave way to another."),
        PurchaseRenewed => (Solvapay, "A new period began."),
        PurchasePlanChanged => (Solvapay, "A purchase of another plan took over."),
        UsageRecorded => (Solvapay, "Usage was recorded. At most one a second for a customer."),
        UsageCharged => (Solvapay, "A period's usage was billed."),
        UsageReset => (Solvapay, "A period's count of usage began again."),
        WalletToppedUp => (Solvapay, "Credits were bought."),
        WalletGranted => (Solvapay, "Credits were given."),
        WalletDebited => (Solvapay, "Usage took credits. At most one a second for a customer."),
        WalletLow => (Solvapay, "A fifth of the last deposit is left."),
        WalletExhausted => (Solvapay, "The wallet no longer buys a unit."),
        WalletRechargeFailed => (Solvapay, "An automatic top-up was declined."),
        CheckoutCreated => (Solvapay, "A checkout for a product or for credits was opened."),
        CheckoutCompleted => (Solvapay, "A checkout for a product or for credits was completed."),
        CheckoutExpired => (Solvapay, "A checkout for a product or for credits ran out of time."),
        ProductCreated => (Solvapay, "A product was created."),
        ProductUpdated => (Solvapay, "A product changed."),
        ProductArchived => (Solvapay, "A product was deleted."),
        PlanCreated => (Solvapay, "A product's plan was created."),
        PlanUpdated => (Solvapay, "A product's plan changed."),
        PlanArchived => (Solvapay, "A product's plan was archived or deleted."),
    }
}

pub fn description(kind: EventKind) -> &'static str {
    row(kind).1
}

impl Format {
    /// `None` if this format has no such event.
    pub fn name_of(self, kind: EventKind) -> Option<&'static str> {
        match (self, row(kind).0) {
            (Self::Lava, In::Solvapay) | (Self::Solvapay, In::Lava) => None,
            (Self::Solvapay, In::BothAs(name)) => Some(name),
            _ => Some(kind.as_str()),
        }
    }

    /// This format if it has such an event, and else the one that does.
    pub fn or_own(self, kind: EventKind) -> Self {
        match row(kind).0 {
            In::Lava => Self::Lava,
            In::Solvapay => Self::Solvapay,
            In::Both | In::BothAs(_) => self,
        }
    }

    /// As [`Self::name_of`], falling back on the other format's name.
    pub fn any_name_of(self, kind: EventKind) -> &'static str {
        self.name_of(kind).unwrap_or(kind.as_str())
    }

    /// The events that are sent in this format.
    pub fn event_names(self) -> Vec<&'static str> {
        EventKind::ALL.iter().filter_map(|kind| self.name_of(*kind)).collect()
    }

    pub fn knows(self, name: &str) -> bool {
        self.event_names().contains(&name) || (self == Self::Solvapay && NEVER_SENT.contains(&name))
    }
}

/// The kind that either format calls `name`.
pub fn kind_named(name: &str) -> Option<EventKind> {
    let is_named = |kind: &EventKind| Format::ALL.iter().any(|it| it.name_of(*kind) == Some(name));
    EventKind::ALL.iter().copied().find(is_named)
}
