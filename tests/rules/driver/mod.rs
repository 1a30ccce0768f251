//! Drives `basalt::domain` as the services and the worker do, and checks the ledger after every
//! decision.
//!
//! | To | Use |
//! |---|---|
//! | move the clock, edit the catalog, add customers | [`Scenario`] |
//! | describe a credit plan | [`credit_plan`] |
//! | describe a product plan | [`monthly`], [`hybrid`], [`pre_paid`], [`post_paid`], [`one_time`] |
//! | subscribe, buy, use, cancel, and read the outcome | [`Customer`] |
//! | make a payment fail or take time | [`TestCard`] |
//! | expect a refusal | [`Refused`] |

mod checkout;
mod credit_plans;
mod customer;
mod invariants;
mod product_plans;
mod provider;
mod purchases;
mod records;
mod scenario;
mod subscriptions;
mod values;

pub use basalt::domain::credit::meter::{RateType, TierType};
pub use basalt::domain::credit::plan::{BillingInterval, Overage, Rollover, UpgradeCycle};
pub use basalt::domain::credit::subscription::PendingChange;
pub use basalt::domain::product::limits::Denial;
pub use basalt::domain::product::terms::{BillingCycle, BillingStrategy, ProrationMethod};
pub use basalt::domain::refund::DisputeStatus;
pub use basalt::domain::refusal::Reason;
pub use credit_plans::{CreditPlan, CreditTerms, credit_plan};
pub use customer::Customer;
pub use product_plans::{ProductTerms, hybrid, monthly, one_time, post_paid, pre_paid};
pub use provider::TestCard;
pub use scenario::Scenario;
pub use subscriptions::{Usage, drawn, usage_on};
pub use values::{Each, Refused, at, dollars, trimmed};
