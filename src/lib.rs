//! basalt: a multi-tenant billing server.

pub mod embedded;

pub mod domain;
