//! How subscriptions and purchases begin, renew and end.

mod cancellations;
mod cycles;
pub mod examples;
mod fees;
mod plan_edits;
mod subscription_endings;
mod trials;
