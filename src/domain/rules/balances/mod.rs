//! The ledger, and what adds to or takes from a balance apart from usage.

mod adjustment;
mod auto_recharge;
mod auto_top_up;
mod grants;
mod ledger;
mod wallet;
