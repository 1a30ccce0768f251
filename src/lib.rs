//! basalt: a multi-tenant billing server. `docs/architecture.md` is the map.

pub mod api;
pub mod commands;
mod compat;
pub mod demo;
pub mod domain;
pub mod embedded;
mod http;
mod limits;
pub mod pages;
pub mod payments;
pub mod server;
pub mod service;
pub mod settings;
pub mod store;
pub mod vault;
pub mod worker;
