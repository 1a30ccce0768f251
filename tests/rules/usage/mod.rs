//! What usage costs, and when it is allowed.

mod admission;
mod late_usage;
mod limits;
mod metered;
mod pricing;
