//! What must hold of basalt's parsers, whatever they are given. `scripts/fuzz.sh` runs it.
//!
//! The parsers' own files are compiled in, under the names that they have in basalt. Instrumenting
//! the whole server instead would take many times as long.

pub mod bodies;
pub mod numbers;
pub mod signatures;
pub mod tokens;

#[allow(unused)]
#[path = "../../../src/api"]
mod api {
    pub mod input;
    pub mod wire;
}
// basalt's own lints cover it. Some would fire here only because the module is private.
#[allow(unused, clippy::all)]
#[path = "../../../src/domain/mod.rs"]
mod domain;
#[allow(unused)]
#[path = "../../../src/cli/duration.rs"]
mod duration;
#[allow(unused)]
#[path = "../../../src/limits.rs"]
mod limits;
#[allow(unused)]
#[path = "../../../src/payments/stripe/notice.rs"]
mod stripe_notice;
#[path = "../../../src/vault/signing.rs"]
mod vault;
#[allow(unused)]
#[path = "../../../src/service/webhooks/signature.rs"]
mod webhook_signature;

/// A pattern that is compiled once.
#[macro_export]
macro_rules! pattern {
    ($text:literal) => {{
        static PATTERN: std::sync::LazyLock<regex_lite::Regex> =
            std::sync::LazyLock::new(|| regex_lite::Regex::new($text).unwrap());
        &*PATTERN
    }};
}

/// The first `N` bytes of the input, with zeros if it is shorter.
fn first<const N: usize>(input: &[u8]) -> [u8; N] {
    std::array::from_fn(|at| input.get(at).copied().unwrap_or_default())
}
