//! How a build is observed. `tests/freeze` records a release with this, and the guards observe this
//! build in the same way.

pub mod calls;
pub mod commands;
pub mod database;
pub mod files;
pub mod surface;
