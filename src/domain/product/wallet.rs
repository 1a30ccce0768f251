//! What an event says about the wallet.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::domain::customer::Customer;

/// The wallet just after something happened to it, in credits.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct WalletNews {
    pub customer: Arc<Customer>,
    /// Signed.
    pub change: i64,
    pub balance: i64,
    /// The merchant's for a grant; the decline's code for a failed auto-recharge.
    pub reason: Option<String>,
}
