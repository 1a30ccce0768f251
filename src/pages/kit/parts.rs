//! Small pieces of markup that pages share.

use maud::{Markup, Render, html};

/// What a colour says. It never says it alone: there are always words too.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Tone {
    Plain,
    Info,
    Good,
    Warn,
    Bad,
}

impl Tone {
    pub fn class(self) -> &'static str {
        match self {
            Self::Plain => "plain",
            Self::Info => "info",
            Self::Good => "good",
            Self::Warn => "warn",
            Self::Bad => "bad",
        }
    }
}

pub fn badge(tone: Tone, text: impl Render) -> Markup {
    html! { span.badge.(tone.class()) { (text) } }
}

pub fn notice(tone: Tone, content: impl Render) -> Markup {
    let role = if tone == Tone::Bad { "alert" } else { "status" };
    html! { div.notice.(tone.class()) role=(role) { (content) } }
}

/// Stands where a list would, and says what to do next.
pub fn empty(heading: &str, advice: impl Render) -> Markup {
    html! { div.empty { p.strong { (heading) } div.muted { (advice) } } }
}

/// One figure, with its name above and a remark below. Several go in a `div.stats`.
pub fn stat(name: &str, figure: impl Render, remark: impl Render) -> Markup {
    html! { div.stat { p.muted { (name) } p.figure { (figure) } p.muted.small { (remark) } } }
}

/// A bar that is filled to `part` of `whole`.
pub fn gauge(name: &str, part: i128, whole: i128) -> Markup {
    html! { progress aria-label=(name) max="1000" value=(part * 1000 / whole.max(1)) {} }
}

/// A labelled `input`, `select` or `textarea`. The hint may be empty.
pub fn field(label: &str, hint: &str, control: Markup) -> Markup {
    html! {
        label.field {
            span.label { (label) }
            (control)
            @if !hint.is_empty() { span.hint { (hint) } }
        }
    }
}

/// A table that scrolls sideways where it does not fit. A heading that starts with `>` is set to
/// the right, over cells of the class `num`; one that starts with `_` is for screen readers only.
pub fn table(name: &str, headings: &[&str], rows: Markup) -> Markup {
    html! {
        div.scroll role="group" aria-label=(name) tabindex="0" {
            table {
                thead { tr {
                    @for heading in headings {
                        th.num[heading.starts_with('>')] scope="col" {
                            span.unseen[heading.starts_with('_')] {
                                (heading.trim_start_matches(['>', '_']))
                            }
                        }
                    }
                } }
                tbody { (rows) }
            }
        }
    }
}

/// The merchant's name beside its initial.
pub fn brand(name: &str) -> Markup {
    let initial: String = name.chars().take(1).flat_map(char::to_uppercase).collect();
    html! { span.brand { span.initial aria-hidden="true" { (initial) } span { (name) } } }
}
