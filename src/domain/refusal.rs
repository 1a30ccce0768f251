//! Why a command was not carried out.

/// The kinds of refusal. Each dialect gives them their status and their form.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reason {
    Invalid,
    Money,
    Forbidden,
    NotFound,
    Conflict,
}

/// One bad field.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Issue {
    pub path: Vec<String>,
    pub message: String,
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Refusal {
    pub reason: Reason,
    /// Stable, for programs.
    pub code: &'static str,
    pub message: String,
    pub issues: Vec<Issue>,
}

impl Refusal {
    fn new(reason: Reason, code: &'static str, message: impl Into<String>) -> Self {
        Self { reason, code, message: message.into(), issues: Vec::new() }
    }

    /// One bad field. `path` has dots between its steps, and `cause` reads on from it.
    pub fn invalid(path: &str, cause: impl std::fmt::Display) -> Self {
        let mut issues = Issues::default();
        issues.add(path, cause);
        issues.into_refusal()
    }

    /// A request that is well formed, but that the product dialect returns a 400.
    pub fn unfit(code: &'static str, message: impl Into<String>) -> Self {
        Self::new(Reason::Invalid, code, message)
    }

    pub fn money(code: &'static str, message: impl Into<String>) -> Self {
        Self::new(Reason::Money, code, message)
    }

    pub fn forbidden(code: &'static str, message: impl Into<String>) -> Self {
        Self::new(Reason::Forbidden, code, message)
    }

    /// `what` is the kind of record, capitalised: `"Customer"`.
    pub fn not_found(what: &str) -> Self {
        Self::new(Reason::NotFound, "not_found", format!("{what} not found"))
    }

    pub fn conflict(code: &'static str, message: impl Into<String>) -> Self {
        Self::new(Reason::Conflict, code, message)
    }

    /// Says which field of the request led to this refusal.
    pub fn at(mut self, path: &str) -> Self {
        self.issues.push(Issue { path: steps(path), message: self.message.clone() });
        self
    }

    /// Says that the bad fields are inside the one at `path`.
    pub fn under(mut self, path: &str) -> Self {
        for issue in &mut self.issues {
            issue.path.splice(..0, steps(path));
            if self.reason == Reason::Invalid {
                issue.message = format!("{path}.{}", issue.message);
            }
        }
        self
    }
}

fn steps(path: &str) -> Vec<String> {
    path.split('.').filter(|step| !step.is_empty()).map(String::from).collect()
}

/// Collects every bad field, so that a caller can mend them all at once.
#[derive(Debug, Default)]
pub struct Issues(Vec<Issue>);

impl Issues {
    /// A body of a megabyte must not become an answer of many.
    const MAX: usize = 100;

    /// `path` has dots between its steps, and `cause` reads on from it: `"must be above 0"`.
    pub fn add(&mut self, path: &str, cause: impl std::fmt::Display) {
        if self.0.len() < Self::MAX {
            let subject = if path.is_empty() { "The body" } else { path };
            self.0.push(Issue { path: steps(path), message: format!("{subject} {cause}") });
        }
    }

    pub fn require(&mut self, holds: bool, path: &str, cause: &str) {
        if !holds {
            self.add(path, cause);
        }
    }

    pub(crate) fn limit_length(&mut self, path: &str, text: Option<&str>, max: usize) {
        if text.is_some_and(|text| text.chars().count() > max) {
            self.add(path, format!("must be {max} characters at most"));
        }
    }

    pub fn finish(self) -> Result<(), Refusal> {
        if self.0.is_empty() { Ok(()) } else { Err(self.into_refusal()) }
    }

    pub fn into_refusal(self) -> Refusal {
        let messages: Vec<&str> = self.0.iter().take(5).map(|it| it.message.as_str()).collect();
        let refusal = Refusal::new(Reason::Invalid, "invalid_request", messages.join("; "));
        Refusal { issues: self.0, ..refusal }
    }
}
