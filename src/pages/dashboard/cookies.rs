//! The dashboard's two cookies: the sign-in, and a message for the next page.

use axum::http::header::{COOKIE, SET_COOKIE};
use axum::http::{HeaderMap, HeaderValue};
use axum::response::Response;
use cookie::time::Duration;
use cookie::{Cookie, SameSite};

use crate::service::App;

pub const SESSION: &str = "basalt_session";
pub const FLASH: &str = "basalt_flash";

pub fn read<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    let lines = headers.get_all(COOKIE).iter().filter_map(|line| line.to_str().ok());
    lines.flat_map(Cookie::split_parse).flatten().find(|it| it.name() == name)?.value_raw()
}

/// `Lax` lets a link from elsewhere open a page, and no page changes anything by being opened.
pub fn set(mut response: Response, app: &App, name: &str, value: &str, seconds: i64) -> Response {
    let cookie = Cookie::build((name, value))
        .path("/dashboard")
        .max_age(Duration::seconds(seconds))
        .http_only(true)
        .same_site(SameSite::Lax)
        .secure(app.public_url.starts_with("https:"))
        .to_string();
    response
        .headers_mut()
        .extend(HeaderValue::try_from(cookie).ok().map(|cookie| (SET_COOKIE, cookie)));
    response
}

pub fn clear(response: Response, app: &App, name: &str) -> Response {
    set(response, app, name, "", 0)
}
