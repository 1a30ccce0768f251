//! What subscribing to a plan would do.

/// What subscribing to a plan means for a customer.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PlanChange {
    Start,
    /// Now, for the full fee. With `restarts`, a new cycle begins too.
    Upgrade {
        restarts: bool,
    },
    /// At the boundary, with no charge now.
    Downgrade,
    /// Their own plan again, which drops what was pending.
    Stay,
}
