//! What happens to a subscription or a purchase over time.

mod credit;
mod customer;
mod periods;
mod product;

pub(super) use product::Ending;
