//! The frame of a page, and the headers that confine it.

use std::fmt::Write;

use axum::http::header::{
    CACHE_CONTROL, CONTENT_SECURITY_POLICY, REFERRER_POLICY, X_CONTENT_TYPE_OPTIONS,
};
use axum::http::{HeaderValue, StatusCode};
use axum::response::{IntoResponse, Redirect, Response};
use maud::{DOCTYPE, Markup, html};
use url::Url;

use super::assets::{Asset, ICON, SCRIPT, STYLE};

/// By default a page loads only this server's assets, and cannot be framed or cached.
pub struct Page {
    title: String,
    status: StatusCode,
    class: &'static str,
    assets: Vec<&'static Asset>,
    outside_script: Option<String>,
    outside_origins: Vec<String>,
    ancestors: String,
}

impl Page {
    pub fn new(title: impl Into<String>) -> Self {
        Self {
            title: title.into(),
            status: StatusCode::OK,
            class: "",
            assets: vec![&STYLE, &SCRIPT],
            outside_script: None,
            outside_origins: Vec::new(),
            ancestors: "'none'".into(),
        }
    }

    pub fn status(self, status: StatusCode) -> Self {
        Self { status, ..self }
    }

    /// A class for the `html` element.
    pub fn class(self, class: &'static str) -> Self {
        Self { class, ..self }
    }

    /// Adds a stylesheet or a script.
    pub fn with(mut self, asset: &'static Asset) -> Self {
        self.assets.push(asset);
        self
    }

    /// Loads a payment provider's script, which may reach `origins` and frame them.
    pub fn with_outside_script(self, url: &str, origins: Vec<String>) -> Self {
        Self { outside_script: Some(url.into()), outside_origins: origins, ..self }
    }

    /// Lets one site frame the page: an [`origin_of`], or `*` for a page with nothing to protect.
    pub fn framed_by(self, origin: &str) -> Self {
        Self { ancestors: origin.into(), ..self }
    }

    pub fn render(self, body: Markup) -> Response {
        let (styles, scripts): (Vec<&Asset>, Vec<&Asset>) =
            self.assets.iter().partition(|asset| asset.is_style());
        let document = html! {
            (DOCTYPE)
            html lang="en" class=(self.class) {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    meta name="robots" content="noindex";
                    title { (self.title) }
                    link rel="icon" href=(ICON.url());
                    @for style in styles { link rel="stylesheet" href=(style.url()); }
                    @for script in scripts { script type="module" src=(script.url()) {} }
                    @if let Some(url) = &self.outside_script { script #provider async src=(url) {} }
                }
                body { (body) }
            }
        };
        let policy = HeaderValue::try_from(self.policy());
        let headers = [
            (CONTENT_SECURITY_POLICY, policy.unwrap_or(HeaderValue::from_static(NOTHING))),
            (CACHE_CONTROL, HeaderValue::from_static("no-store")),
            // A page's address may be its secret.
            (REFERRER_POLICY, HeaderValue::from_static("same-origin")),
            (X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff")),
        ];
        (self.status, headers, document).into_response()
    }

    fn policy(&self) -> String {
        let mut policy = format!(
            "default-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors {}",
            self.ancestors
        );
        let outside: String = self.outside_origins.iter().flat_map(|it| [" ", it]).collect();
        for kind in ["script", "connect", "frame", "img"] {
            let _ = write!(policy, "; {kind}-src 'self'{outside}");
        }
        // A provider's script styles the elements that it mounts.
        let inline = if self.outside_script.is_some() { " 'unsafe-inline'" } else { "" };
        let _ = write!(policy, "; style-src 'self'{inline}");
        policy
    }
}

const NOTHING: &str = "default-src 'none'; frame-ancestors 'none'";

/// The origin of a web address, if it has one that can stand in a policy as one literal source.
pub fn origin_of(url: &str) -> Option<String> {
    let url = Url::parse(url).ok().filter(|url| matches!(url.scheme(), "http" | "https"))?;
    let origin = url.origin().ascii_serialization();
    // A host may hold `*`, `;` or `,`, which mean something else in a policy.
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "-._:/[]".contains(c);
    origin.chars().all(is_plain).then_some(origin)
}

/// The answer to a form that worked. `path` is on this server, with users' text percent-encoded.
pub fn see_other(path: &str) -> Response {
    ([(CACHE_CONTROL, "no-store")], Redirect::to(path)).into_response()
}

#[cfg(test)]
mod tests {
    use super::origin_of;

    #[test]
    fn an_origin_is_one_literal_source() {
        let shop = Some("https://shop.example".to_owned());
        assert_eq!(origin_of("https://Shop.example:443/pricing?a=b"), shop);
        for url in ["https://*.example", "https://a;script-src", "javascript:alert(1)", "shop"] {
            assert_eq!(origin_of(url), None, "{url}");
        }
    }
}
