//! Credit plans: a recurring fee that includes credit, which metered requests draw.

pub mod adjustment;
pub(crate) mod carryover;
pub mod change;
pub mod holds;
pub mod meter;
pub mod order;
pub mod plan;
pub mod request;
pub mod subscription;
pub mod top_up;
pub mod usage;

#[doc(hidden)]
pub mod boundary {}

#[doc(hidden)]
pub mod ending {}
