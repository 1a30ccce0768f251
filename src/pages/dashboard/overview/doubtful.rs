//! The notice of calls that were answered with a warning, which a program seldom passes on.

use maud::{Markup, html};

use crate::pages::kit::parts::Tone;
use crate::pages::kit::words;
use crate::service::doubtful_calls::{DAYS_SHOWN, DoubtfulCalls};

const MAX_LISTED: usize = 5;

pub fn notice(found: &[DoubtfulCalls]) -> Markup {
    let total: i64 = found.iter().map(|it| it.calls).sum();
    html! {
        @if total > 0 {
            div #doubtful-calls.notice.(Tone::Warn.class()).stack.tight role="status" {
                p {
                    strong { (words::counted(total, "doubtful call", "doubtful calls")) }
                    " in the last " (DAYS_SHOWN) " days. Each was answered with a warning, and may "
                    "not have been billed as you meant. Send the header "
                    code { "Basalt-Strict: true" } " to have such calls refused."
                }
                ul.causes {
                    @for it in found.iter().take(MAX_LISTED) {
                        li { (words::counted(it.calls, "call", "calls")) " to " code { (it.route) } ": " (it.cause) }
                    }
                    @if found.len() > MAX_LISTED {
                        li { "and " (words::counted(found.len() - MAX_LISTED, "other kind", "other kinds")) }
                    }
                }
            }
        }
    }
}
