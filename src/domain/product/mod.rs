//! Products: recurring, usage-based, hybrid and one-time plans, their purchases, and the wallet.

mod accrual;
pub mod activation;
pub mod allowance;
pub mod change;
pub mod credits;
mod fees;
pub(crate) mod late;
pub mod limits;
pub mod listing;
pub mod mcp;
pub mod offer;
pub mod order;
pub mod plan;
pub mod priced_offer;
pub mod profile;
pub mod proration;
pub mod purchase;
pub mod recharge;
pub mod revenue;
pub mod terms;
pub mod usage;
pub mod validation;
pub mod wallet;

#[doc(hidden)]
pub mod cancellation {}

#[doc(hidden)]
pub mod dunning {}

#[doc(hidden)]
pub mod ending {}

#[doc(hidden)]
pub mod period {}

#[doc(hidden)]
pub use self::priced_offer as deal;
#[doc(hidden)]
pub use self::profile as buyer;
#[doc(hidden)]
pub use self::revenue as takings;
