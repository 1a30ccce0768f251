//! The types that have gained a field or a variant since release 1, which breaks callers who build
//! them by literal or match them in full. The docs' compatibility promise lists the same types.
//!
//! Add a line such as `domain::plan::Plan,` with the path that the failed `unless_grown!` check
//! gives. What the type had in release 1 is still checked. A type that release 1's simulation builds
//! or matches in full cannot grow, listed or not.

grown! {
    domain::charge::Charge,
    domain::event::EventKind,
    domain::product::buyer::PlanHistory,
    domain::product::purchase::Purchase,
    domain::product::usage::UsageEvent,
}
