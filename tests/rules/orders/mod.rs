//! What a checkout sells, what it costs, and what changing plan does.

mod bundles;
mod currencies;
mod giveaways;
mod plan_fees;
mod previews;
mod product_checkouts;
mod proration;
mod purchase_changes;
mod subscription_changes;
