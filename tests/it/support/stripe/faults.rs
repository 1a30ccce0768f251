//! The calls that basalt makes to Stripe, and what can go wrong with one.

use tokio_util::sync::CancellationToken;

use crate::support::PATIENCE;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Step {
    CheckKey,
    CreateCustomer,
    ReadCustomer,
    CreateSetup,
    ReadSetup,
    ReadCard,
    CreatePayment,
    Confirm,
    ReadPayment,
    Cancel,
    ListRefunds,
    Refund,
    ListDisputes,
}

impl Step {
    pub(super) fn of(method: &str, path: &str) -> Option<Step> {
        Some(match (method, path.split('/').skip(2).collect::<Vec<_>>().as_slice()) {
            ("GET", ["customers"]) => Step::CheckKey,
            ("POST", ["customers"]) => Step::CreateCustomer,
            ("GET", ["customers", _]) => Step::ReadCustomer,
            ("POST", ["setup_intents"]) => Step::CreateSetup,
            ("GET", ["setup_intents", _]) => Step::ReadSetup,
            ("GET", ["payment_methods", _]) => Step::ReadCard,
            ("POST", ["payment_intents"]) => Step::CreatePayment,
            ("POST", ["payment_intents", _, "confirm"]) => Step::Confirm,
            ("GET", ["payment_intents", _]) => Step::ReadPayment,
            ("POST", ["payment_intents", _, "cancel"]) => Step::Cancel,
            ("GET", ["refunds"]) => Step::ListRefunds,
            ("POST", ["refunds"]) => Step::Refund,
            ("GET", ["disputes"]) => Step::ListDisputes,
            _ => return None,
        })
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Fault {
    /// The connection closes, and nothing was done.
    DropRequest,
    /// The connection closes after the work was done.
    DropAnswer,
    /// 429.
    Busy,
    /// A 500 with nothing done, which the call's idempotency key gets from then on.
    Breaks,
    /// The same 500, though the work was done.
    BreaksAfterwards,
    /// A 400 about the merchant's account, not about the payment.
    AccountBlocked,
    /// The request arrives only when the trap is released.
    HoldRequest,
    /// The work is done, and the answer leaves only when the trap is released.
    HoldAnswer,
}

/// A fault that has been set for a call.
#[derive(Clone, Default)]
pub struct Trap {
    pub(super) sprung: CancellationToken,
    pub(super) released: CancellationToken,
    pub(super) finished: CancellationToken,
}

impl Trap {
    pub fn has_sprung(&self) -> bool {
        self.sprung.is_cancelled()
    }

    /// Waits until the call has been made.
    pub async fn sprung(&self) {
        let sprung = tokio::time::timeout(PATIENCE, self.sprung.cancelled());
        sprung.await.expect("basalt never made the call");
    }

    /// Lets a held call go on, and waits until Stripe is done with it.
    pub async fn release(&self) {
        self.sprung().await;
        self.released.cancel();
        self.finished.cancelled().await;
    }

    pub(super) async fn hold(&self) {
        self.sprung.cancel();
        self.released.cancelled().await;
    }
}
