//! Times, amounts and refusals, as tests write them.

use std::fmt::Debug;

use basalt::domain::calendar::Time;
use basalt::domain::money::Amount;
use basalt::domain::refusal::{Reason, Refusal};

/// Parses `2027-03-01`, `2027-03-01T10:00` or any RFC 3339 time.
pub fn at(time: &str) -> Time {
    let full = match time.len() {
        10 => format!("{time}T00:00:00Z"),
        16 => format!("{time}:00Z"),
        _ => time.to_owned(),
    };
    full.parse().unwrap_or_else(|error| panic!("bad time {time}: {error}"))
}

pub fn dollars(amount: &str) -> Amount {
    amount.parse().unwrap_or_else(|error| panic!("bad amount {amount}: {error:?}"))
}

/// An amount without trailing zeros: `2.5`, `25`.
pub fn trimmed(amount: Amount) -> String {
    amount.to_string().trim_end_matches('0').trim_end_matches('.').to_owned()
}

pub trait Each<T> {
    /// One field of every item.
    fn each<Field>(self, field: impl FnMut(T) -> Field) -> Vec<Field>;
}

impl<T> Each<T> for Vec<T> {
    fn each<Field>(self, field: impl FnMut(T) -> Field) -> Vec<Field> {
        self.into_iter().map(field).collect()
    }
}

/// Assertions on a command that must be refused.
pub trait Refused: Sized {
    fn refused_as_one_of(self, reasons: &[Reason]) -> Refusal;

    /// Refused for lack of money, with this code.
    #[track_caller]
    fn refused(self, code: &str) {
        assert_eq!(self.refused_as_one_of(&[Reason::Money]).code, code);
    }

    #[track_caller]
    fn conflicts(self) {
        self.refused_as_one_of(&[Reason::Conflict]);
    }

    #[track_caller]
    fn not_found(self) {
        self.refused_as_one_of(&[Reason::NotFound]);
    }

    /// Refused as invalid, whichever field is at fault.
    #[track_caller]
    fn rejected(self) {
        self.refused_as_one_of(&[Reason::Invalid]);
    }

    /// Refused as invalid because of this field.
    #[track_caller]
    fn invalid(self, field: &str) {
        let issues = self.refused_as_one_of(&[Reason::Invalid]).issues;
        assert!(issues.iter().any(|issue| issue.path.join(".") == field), "{issues:?}");
    }
}

impl<T: Debug> Refused for Result<T, Refusal> {
    #[track_caller]
    fn refused_as_one_of(self, reasons: &[Reason]) -> Refusal {
        let refusal = self.expect_err("expected a refusal");
        assert!(reasons.contains(&refusal.reason), "expected {reasons:?}, but {refusal:?}");
        refusal
    }
}
