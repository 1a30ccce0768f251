//! Charging the card: overage, declines, retries and refunds.

mod disputes;
mod overage;
mod purchase_declines;
mod refunds;
mod subscription_declines;
