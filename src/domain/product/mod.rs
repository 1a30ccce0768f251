//! Products: recurring, usage-based, hybrid and one-time plans, their purchases, and the wallet.

pub mod activation;
pub mod allowance;
pub mod buyer;
pub mod cancellation;
pub mod change;
pub mod credits;
pub mod deal;
pub mod dunning;
pub mod ending;
pub(crate) mod late;
pub mod limits;
pub mod listing;
pub mod mcp;
pub mod offer;
pub mod order;
pub mod period;
pub mod plan;
pub mod proration;
pub mod purchase;
pub mod recharge;
pub mod takings;
pub mod terms;
pub mod usage;
pub mod validation;
pub mod wallet;
