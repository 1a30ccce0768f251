//! What a customer buys: checkouts, changes of plan and proration.

mod activation;
mod checkout;
mod credit;
mod offer;
mod preview;
mod product;
mod proration;
mod purchase;
