//! Charging the card: overage, declines, retries and refunds.

mod overage;
mod purchase_declines;
mod subscription_declines;
