//! Doubts: signs that a call does not mean what it says, though it can be carried out.
//!
//! A doubtful call is answered with a warning, or refused if its caller asked for strictness.

use std::fmt::{self, Display};

use super::refusal::{Issues, Refusal};

/// A field's name is the caller's text, and ends up in a header.
const MAX_PATH_CHARS: usize = 100;

crate::words! {
    /// In rising order of what it is likely to cost the merchant.
    pub(crate) enum DoubtKind {
        UnknownField = "unknown_field",
        Disagreement = "disagreement",
        UnusedFilter = "unused_filter",
        ReusedKey = "reused_key",
        TokenCounts = "token_counts",
        MissingUnit = "missing_unit",
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Doubt {
    pub kind: DoubtKind,
    /// The field, with dots between its steps. Empty for the body as a whole.
    pub path: String,
    /// Reads on from the field's name.
    pub cause: String,
}

impl Doubt {
    pub fn new(kind: DoubtKind, path: &str, cause: impl Display) -> Self {
        Self { kind, path: path.chars().take(MAX_PATH_CHARS).collect(), cause: cause.to_string() }
    }

    pub fn unknown_field(path: &str) -> Self {
        Self::new(DoubtKind::UnknownField, path, "is not a known field")
    }

    /// The same doubt, about a field inside the one at `outer`.
    pub fn under(self, outer: &str) -> Self {
        match outer {
            "" => self,
            _ => Self { path: format!("{outer}.{}", self.path), ..self },
        }
    }

    /// What a strict caller gets: a 400 that names each field in doubt, if any is.
    pub fn refuse<'a>(doubts: impl IntoIterator<Item = &'a Self>) -> Result<(), Refusal> {
        let mut issues = Issues::default();
        doubts.into_iter().for_each(|doubt| issues.add(&doubt.path, &doubt.cause));
        issues.finish()
    }
}

impl Display for Doubt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let subject = if self.path.is_empty() { "The body" } else { &self.path };
        write!(f, "{subject} {}", self.cause)
    }
}
