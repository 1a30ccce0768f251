//! The billing rules, by topic. Each is a method of [`Decision`](super::decision::Decision).

mod balances;
mod collection;
mod events;
mod lifecycle;
mod lookup;
mod orders;
mod prelude;
mod usage;
