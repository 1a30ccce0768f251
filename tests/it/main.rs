//! basalt from the outside: the real binary, over HTTP, on a real PostgreSQL.
//! `support` explains how to write a test.

mod api;
mod cluster;
mod credit;
mod demo;
mod guides;
mod monitoring;
mod pages;
mod products;
mod reliability;
mod sdks;
mod stripe;
pub mod support;
mod webhooks;
