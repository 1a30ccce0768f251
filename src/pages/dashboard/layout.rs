//! What stands around every page, and pieces that several pages share.

use axum::http::StatusCode;
use axum::response::Response;
use maud::{Markup, Render, html};

use super::cookies;
use super::posted::Flash;
use super::visit::Visit;
use crate::domain::calendar::Time;
use crate::pages::kit::parts::{Tone, badge, brand, notice};
use crate::pages::kit::{Asset, Page, words};

pub static STYLE: Asset = Asset::new("dashboard.css", include_str!("dashboard.css"));
pub static SCRIPT: Asset = Asset::new("dashboard.js", include_str!("dashboard.js"));

/// Rows on one page of a list.
pub const PAGE_SIZE: usize = 25;

/// Each group's heading, and its pages' labels and paths.
const NAVIGATION: [(&str, &[(&str, &str)]); 3] = [
    (
        "Billing",
        &[
            ("Overview", "/dashboard"),
            ("Customers", "/dashboard/customers"),
            ("Charges", "/dashboard/charges"),
            ("Exports", "/dashboard/exports"),
        ],
    ),
    (
        "Catalog",
        &[
            ("Meters", "/dashboard/meters"),
            ("Plans", "/dashboard/plans"),
            ("Products", "/dashboard/products"),
            ("Checkout links", "/dashboard/links"),
        ],
    ),
    (
        "Developers",
        &[
            ("Webhooks", "/dashboard/webhooks"),
            ("Keys", "/dashboard/keys"),
            ("Test clock", super::clock::PATH),
        ],
    ),
];

/// A page of the dashboard.
pub struct Screen<'a> {
    visit: &'a Visit,
    title: String,
    parent: Option<(String, String)>,
    lead: Markup,
    actions: Markup,
    status: StatusCode,
}

impl Visit {
    pub fn screen(&self, title: impl Into<String>) -> Screen<'_> {
        let (lead, actions, status) = (html! {}, html! {}, StatusCode::OK);
        Screen { visit: self, title: title.into(), parent: None, lead, actions, status }
    }
}

impl Screen<'_> {
    /// The page that this one is a part of.
    pub fn under(self, label: &str, path: &str) -> Self {
        Self { parent: Some((label.into(), path.into())), ..self }
    }

    /// A line below the title.
    pub fn lead(self, lead: impl Render) -> Self {
        Self { lead: lead.render(), ..self }
    }

    pub fn actions(self, actions: Markup) -> Self {
        Self { actions, ..self }
    }

    pub fn status(self, status: StatusCode) -> Self {
        Self { status, ..self }
    }

    pub fn render(self, content: Markup) -> Response {
        let Self { visit, title, parent, lead, actions, status } = self;
        let name = &visit.session.setup.merchant.name;
        let page = Page::new(format!("{title} · {name}")).with(&STYLE).with(&SCRIPT).status(status);
        let response = page.render(html! {
            a.skip href="#content" { "Skip to the content" }
            div.shell {
                (sidebar(visit))
                main #content .container.stack {
                    header.heading {
                        div.stack.tight {
                            @if let Some((label, path)) = &parent { a.parent href=(path) { (label) } }
                            h1 { (title) }
                            @if !lead.0.is_empty() { div.muted.row { (lead) } }
                        }
                        div.row { (actions) }
                    }
                    @if let Some(flash) = &visit.flash { (message(flash)) }
                    (content)
                }
            }
        });
        match visit.flash {
            Some(_) => cookies::clear(response, &visit.tenant().app, cookies::FLASH),
            None => response,
        }
    }
}

fn sidebar(visit: &Visit) -> Markup {
    let merchant = &visit.session.setup.merchant;
    let is_here = |path: &str| match path {
        "/dashboard" => visit.path == path,
        _ => visit.path.starts_with(path),
    };
    html! {
        header.sidebar {
            div.merchant {
                (brand(&merchant.name))
                @if visit.is_sandbox() { (badge(Tone::Warn, "Sandbox")) } @else { (badge(Tone::Good, "Live")) }
            }
            button.small popovertarget="menu" { "Menu" }
            div #menu popover {
                nav.tabs aria-label="Dashboard" {
                    @for (heading, pages) in NAVIGATION {
                        span.group { (heading) }
                        @for (label, path) in pages {
                            @if *path != super::clock::PATH || visit.is_sandbox() {
                                a href=(path) aria-current=[is_here(path).then_some("page")] { (label) }
                            }
                        }
                    }
                    a href="/docs" { "API reference" }
                }
                div.account {
                    @if let Some(clock) = merchant.clock {
                        p.muted.small { "The clock stands at " span.nowrap { (words::moment(clock)) } }
                    }
                    (visit.form("/dashboard/sign-out", html! { button.small { "Sign out" } }))
                }
            }
        }
    }
}

fn message(flash: &Flash) -> Markup {
    let content = html! {
        p { (flash.text) }
        @if let Some(text) = &flash.to_copy {
            div.row.to-copy {
                code { (text) }
                button.small type="button" data-copy=(text) { "Copy" }
                @if text.starts_with("http") { a.button.small href=(text) { "Open" } }
            }
        }
    };
    notice(if flash.is_bad { Tone::Bad } else { Tone::Good }, content)
}

pub fn card(heading: &str, aside: Markup, content: Markup) -> Markup {
    html! {
        section.card aria-label=(heading) {
            div.row.between { h2 { (heading) } (aside) }
            (content)
        }
    }
}

/// `path` with those of the parameters that have a value.
pub fn with_query(path: &str, parameters: &[(&str, Option<&str>)]) -> String {
    let given = parameters.iter().filter_map(|(name, value)| Some((name, (*value)?)));
    let query = url::form_urlencoded::Serializer::new(String::new()).extend_pairs(given).finish();
    if query.is_empty() { path.into() } else { format!("{path}?{query}") }
}

/// Links that choose one view of a page. Each is a label, an address, and whether it is shown now.
pub fn switch(name: &str, views: impl IntoIterator<Item = (String, String, bool)>) -> Markup {
    html! {
        nav.tabs.switch aria-label=(name) {
            @for (label, path, is_shown) in views {
                a href=(path) aria-current=[is_shown.then_some("true")] { (label) }
            }
        }
    }
}

/// The links below a list: back to its start, and on to what is older.
pub fn pager(newest: Option<String>, older: Option<String>) -> Markup {
    html! {
        @if newest.is_some() || older.is_some() {
            div.row.pager {
                @if let Some(path) = newest { a.button.small href=(path) { "Newest" } }
                @if let Some(path) = older { a.button.small href=(path) rel="next" { "Older" } }
            }
        }
    }
}

/// A table's cell for a time: the date, above the time of day.
pub fn when(time: Time) -> Markup {
    html! {
        td.when { (words::short_date(time)) " " span.note { (time.format("%H:%M UTC").to_string()) } }
    }
}

pub fn pair(name: &str, value: impl Render) -> Markup {
    html! { div { dt { (name) } dd { (value) } } }
}

/// An id, with a button that copies it.
pub fn copyable(text: &str) -> Markup {
    html! {
        span.copyable {
            code { (text) }
            button.small.quiet type="button" data-copy=(text) { "Copy" }
        }
    }
}
