//! The names that nearly every rule uses.

pub(super) use super::collection::price::{Price, Sale, price};
pub(super) use crate::domain::charge::{Charge, ChargeKind, Line, LineKind, Purpose};
pub(super) use crate::domain::decision::Decision;
pub(super) use crate::domain::event::EventKind;
pub(super) use crate::domain::ids::{ChargeId, PaymentId, SubscriptionId};
pub(super) use crate::domain::index::{ChargeIndex, PurchaseIndex};
pub(super) use crate::domain::ledger::{Balances, Cause, EntryKind};
pub(super) use crate::domain::money::Amount;
pub(super) use crate::domain::refusal::Refusal;
