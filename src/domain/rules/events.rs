//! Emitting events.

use crate::domain::calendar::Time;
use crate::domain::checkout::{Checkout, Order};
use crate::domain::event::{Event, Subject};
use crate::domain::ids::CheckoutId;
use crate::domain::product::credits;
use crate::domain::product::order::CheckoutNews;
use crate::domain::product::wallet::WalletNews;
use crate::domain::rules::prelude::*;

impl Decision<'_> {
    pub(super) fn emit(&mut self, kind: EventKind, subject: Subject) {
        let sequence = self.next_sequence();
        let customer_id = self.account.id();
        self.effects.events.push(Event {
            customer_id,
            sequence,
            kind,
            subject,
            created_at: self.now,
        });
    }

    pub(super) fn emit_customer(&mut self, kind: EventKind) {
        let customer = self.account.customer.clone();
        let subscription = self.subscription_details().map(Box::new);
        self.emit(kind, Subject::Customer { customer, subscription });
    }

    /// About the running subscription, if there is one.
    pub(super) fn emit_subscription(&mut self, kind: EventKind) {
        if let Some(details) = self.subscription_details() {
            self.emit(kind, Subject::Subscription(Box::new(details)));
        }
    }

    pub(super) fn emit_charge(&mut self, kind: EventKind, charge: ChargeIndex) {
        let charge = Box::new(self.account.charges[charge].clone());
        self.emit(kind, Subject::Charge(charge));
    }

    /// Tells of a checkout, if its order is of the product dialect.
    pub fn emit_checkout(
        &mut self,
        kind: EventKind,
        id: CheckoutId,
        order: &Order,
        expires_at: Option<Time>,
    ) {
        let Order::Product(order) = order else { return };
        let (product_id, plan_id) = (order.product_id(), order.item().map(|item| item.plan_id));
        let news = CheckoutNews { id, product_id, plan_id, price: order.price(), expires_at };
        self.emit(kind, Subject::Checkout(news));
    }

    /// The event has the moment of the expiry, however much later that is noticed.
    pub fn emit_expiry(&mut self, checkout: &Checkout) {
        let Checkout { id, order, expires_at, .. } = checkout;
        let now = std::mem::replace(&mut self.now, *expires_at);
        self.emit_checkout(EventKind::CheckoutExpired, *id, order, Some(*expires_at));
        self.now = now;
    }

    pub(super) fn emit_purchase(&mut self, kind: EventKind, at: PurchaseIndex) {
        self.emit(kind, Subject::Purchase(Box::new(self.purchase_details(at))));
    }

    pub(super) fn emit_wallet(&mut self, kind: EventKind, change: i64, reason: Option<&str>) {
        let news = WalletNews {
            customer: self.account.customer.clone(),
            change,
            balance: credits::from_dollars(self.account.balances.wallet),
            reason: reason.map(String::from),
        };
        self.emit(kind, Subject::Wallet(news));
    }
}
