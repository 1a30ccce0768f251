//! The `basalt` command as an operator meets it: starting, stopping, refusing, and keeping data.

mod admin_script;
mod backup;
mod first_start;
mod home;
mod refusals;
mod restart;
mod secrecy;
mod settings;
#[path = "../it/support/mod.rs"]
pub mod support;
