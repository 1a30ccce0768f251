//! How subscriptions and purchases begin, renew and end.

mod cancellations;
mod cycles;
mod dropped_fees;
mod events;
pub mod examples;
mod fees;
mod free_access;
mod notice;
mod plan_edits;
mod subscription_endings;
mod trials;
