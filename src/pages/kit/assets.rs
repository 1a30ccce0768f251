//! Stylesheets and scripts, built into the binary.

use axum::Router;
use axum::http::header::{CACHE_CONTROL, CONTENT_TYPE, X_CONTENT_TYPE_OPTIONS};
use axum::response::{IntoResponse, Response};
use axum::routing::get;

pub(super) static STYLE: Asset = Asset::new("kit.css", include_str!("kit.css"));
pub(super) static SCRIPT: Asset = Asset::new("kit.js", include_str!("kit.js"));
pub(super) static ICON: Asset = Asset::new("icon.svg", include_str!("icon.svg"));

/// What every page loads.
pub static ASSETS: [&Asset; 3] = [&STYLE, &SCRIPT, &ICON];

pub struct Asset {
    name: &'static str,
    text: &'static str,
    fingerprint: u64,
}

impl Asset {
    /// `name` ends in `.css`, `.js` or `.svg`.
    pub const fn new(name: &'static str, text: &'static str) -> Self {
        Self { name, text, fingerprint: fnv1a(text.as_bytes()) }
    }

    /// Changes with the content, so that a browser may keep what it has fetched.
    pub fn url(&self) -> String {
        format!("/assets/{}?{}", self.name, self.version())
    }

    fn version(&self) -> String {
        format!("v={:016x}", self.fingerprint)
    }

    pub(super) fn is_style(&self) -> bool {
        self.name.ends_with(".css")
    }

    fn serve(&self, query: Option<&str>) -> Response {
        let kind = match self.name.rsplit('.').next() {
            Some("css") => "text/css; charset=utf-8",
            Some("svg") => "image/svg+xml",
            _ => "text/javascript; charset=utf-8",
        };
        // During a rolling upgrade, an old server is asked for the new version.
        let is_current = query == Some(self.version().as_str());
        let cache = if is_current { "public, max-age=31536000, immutable" } else { "no-store" };
        let headers =
            [(CONTENT_TYPE, kind), (CACHE_CONTROL, cache), (X_CONTENT_TYPE_OPTIONS, "nosniff")];
        (headers, self.text).into_response()
    }
}

pub fn asset_routes<S: Clone + Send + Sync + 'static>(assets: &[&'static Asset]) -> Router<S> {
    assets.iter().fold(Router::new(), |router, &asset| {
        let serve = move |uri: axum::http::Uri| async move { asset.serve(uri.query()) };
        router.route(&format!("/assets/{}", asset.name), get(serve))
    })
}

const fn fnv1a(bytes: &[u8]) -> u64 {
    let (mut hash, mut at) = (0xcbf2_9ce4_8422_2325_u64, 0);
    while at < bytes.len() {
        hash = (hash ^ bytes[at] as u64).wrapping_mul(0x0100_0000_01b3);
        at += 1;
    }
    hash
}
