//! What release 1 stored, answered and offered, which every later build must keep.
//!
//! `tests/fixtures/release-1` was written by release 1's own binary, with `scripts/fixture.sh`, and
//! is never edited. A difference that is meant is declared in [`corrections`].

pub mod capture;
mod corrections;
mod databases;
mod migrations;
mod openapi;
mod operator;
mod samples;
#[path = "../it/support/mod.rs"]
pub mod support;
mod surface;

const RELEASE_1: &str = "release-1";
