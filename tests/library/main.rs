//! Programs that were written against release 1's library still compile.
//!
//! The compiler makes these checks, so a break is an error in building this crate. Fix it in
//! `src/`: bring the item back, or leave a hidden alias or a forwarding method. The one exception
//! is a type that had to gain a field or a variant, which is named in `grown.rs`.

#[macro_use]
mod checks;
#[macro_use]
mod grown;

mod frozen;

// What a release allowed must keep compiling, whatever later lints and deprecations say of it.
#[allow(warnings, deprecated, clippy::all, clippy::restriction)]
#[rustfmt::skip]
mod by_hand;
#[allow(warnings, deprecated, clippy::all, clippy::restriction)]
#[rustfmt::skip]
mod release_1;
