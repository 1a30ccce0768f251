//! What surrounds every state of a checkout: who is selling, and the way out.

use maud::{Markup, html};
use url::Url;

use super::{SCRIPT, STYLE, Visit};
use crate::domain::merchant::Mode;
use crate::pages::kit::parts::{Tone, badge, brand};
use crate::pages::kit::{Page, origin_of};

pub fn bare_page(title: String, embedded: bool) -> Page {
    Page::new(title).with(&STYLE).with(&SCRIPT).class(if embedded { "embedded" } else { "hosted" })
}

/// The host page draws no way out of the frame, so every state needs this.
pub fn close_button() -> Markup {
    html! { button.quiet.close type="button" data-post="cancel" aria-label="Close" { "×" } }
}

/// A merchant's address, if it is one that a browser would load and not run.
pub fn web_address(url: Option<&String>) -> Option<String> {
    let url = Url::parse(url?).ok()?;
    matches!(url.scheme(), "http" | "https").then(|| url.into())
}

impl Visit {
    /// The product dialect names no origin, so there it is that of the address to return to.
    fn origin(&self) -> Option<String> {
        let checkout = &self.session.checkout;
        origin_of(checkout.origin_url.as_ref().or(checkout.success_url.as_ref())?)
    }

    pub(super) fn blank_page(&self, heading: &str) -> Page {
        let title = format!("{heading} · {}", self.session.setup.merchant.name);
        let page = bare_page(title, self.embedded);
        match self.origin() {
            Some(origin) => page.framed_by(&origin),
            None => page,
        }
    }

    pub(super) fn sheet(&self, content: Markup) -> Markup {
        let (checkout, merchant) = (&self.session.checkout, &self.session.setup.merchant);
        let back = web_address(checkout.cancel_url.as_ref());
        html! {
            main.sheet data-session=(checkout.id) data-origin=[self.origin()] {
                header {
                    div.row {
                        (brand(&merchant.name))
                        @if merchant.mode == Mode::Sandbox { (badge(Tone::Warn, "Test mode")) }
                    }
                    @if self.embedded {
                        (close_button())
                    } @else if let Some(url) = back.filter(|_| checkout.completed_at.is_none()) {
                        a.button.quiet.small href=(url) { "Go back" }
                    }
                }
                (content)
            }
        }
    }
}
