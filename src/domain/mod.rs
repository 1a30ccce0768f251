//! The billing rules as pure functions. Nothing here does I/O or reads a clock.
//!
//! `rules/` holds the rules, by topic. The other modules are the records and values that they work on.
//!
//! A [`decision::Decision`] starts from a customer's [`account::Account`], the merchant's
//! [`catalog::Catalog`] and the time. Commands are its methods, and what they did comes out as one
//! [`decision::Change`], which the service saves in one transaction.

pub mod account;
pub(crate) mod audit;
pub mod calendar;
pub mod catalog;
pub mod charge;
pub mod checkout;
pub mod credit;
pub mod currency;
pub mod customer;
pub mod decimal;
pub mod decision;
pub(crate) mod doubt;
pub mod email;
mod erasure;
pub mod event;
pub(crate) mod free_json;
pub mod ids;
pub(crate) mod index;
pub mod ledger;
pub mod merchant;
pub mod money;
pub mod paging;
pub mod payment;
pub mod product;
pub mod quantity;
pub mod refund;
pub mod refusal;
mod rules;
pub mod tiers;
pub(crate) mod time_zone;
pub(crate) mod tokens;
pub mod webhook;
pub mod word;

#[doc(hidden)]
pub mod collection {}
