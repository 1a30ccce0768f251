//! Any change to an account that a merchant can read makes an event.

use basalt::domain::account::Account;
use basalt::domain::charge::Charge;
use basalt::domain::credit::subscription::Subscription;
use basalt::domain::decision::Change;
use basalt::domain::event::Subject;
use basalt::domain::payment::PaymentStatus;
use basalt::domain::product::purchase::Purchase;

/// Balances are left out: their entries are what their events are made from.
pub fn check(before: &Account, change: &Change) {
    let emitted = |is_about: &dyn Fn(&Subject) -> bool| {
        change.effects.events.iter().any(|it| is_about(&it.subject))
    };
    let settings = |it: &Account| it.buyer.auto_recharge.map(|it| it.settings);
    if change.records.customer.is_some() || settings(before) != settings(&change.after) {
        assert!(emitted(&|it| matches!(it, Subject::Customer { .. })), "no event for the customer");
    }
    for after in &change.records.subscriptions {
        if before.subscription.as_ref().map(shown_of_subscription)
            != Some(shown_of_subscription(after))
        {
            let is_about = |it: &Subject| matches!(it, Subject::Subscription(it) if it.subscription.id == after.id);
            assert!(emitted(&is_about), "no event for {after:?}");
        }
    }
    for after in &change.records.purchases {
        let known = before.purchases.iter().find(|it| it.id == after.id);
        if known.is_none_or(|known| shown_of_purchase(known) != shown_of_purchase(after)) {
            let is_about =
                |it: &Subject| matches!(it, Subject::Purchase(it) if it.purchase.id == after.id);
            assert!(emitted(&is_about), "no event for {after:?}");
        }
    }
    for after in &change.records.charges {
        let known = before.charges.iter().find(|it| it.id == after.id);
        if known.map(outcomes).unwrap_or_default() != outcomes(after) {
            let is_about = |it: &Subject| matches!(it, Subject::Charge(it) if it.id == after.id);
            assert!(emitted(&is_about), "no event for {after:?}");
        }
    }
}

pub fn shown_of_subscription(it: &Subscription) -> Subscription {
    Subscription { auto_top_up_resting: false, ..*it }
}

fn shown_of_purchase(it: &Purchase) -> impl PartialEq {
    (
        it.status,
        it.span.map(|span| (span.cycle, span.until)),
        &it.pending_change,
        &it.cancellation,
        it.ended_at,
    )
}

fn outcomes(it: &Charge) -> (bool, bool, Option<String>, usize) {
    let settled =
        it.refunds.iter().filter(|refund| refund.status != PaymentStatus::Pending).count();
    (
        it.paid.is_some(),
        it.first_declined_at.is_some(),
        it.dispute_status().map(|it| it.to_string()),
        settled,
    )
}
