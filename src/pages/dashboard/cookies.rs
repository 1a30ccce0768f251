//! The dashboard's two cookies: the sign-in, and a message for the next page.

use axum::http::header::{COOKIE, SET_COOKIE};
use axum::http::{HeaderMap, HeaderValue};
use axum::response::Response;

use crate::service::App;

pub const SESSION: &str = "basalt_session";
pub const FLASH: &str = "basalt_flash";

pub fn read<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    let lines = headers.get_all(COOKIE).iter().filter_map(|line| line.to_str().ok());
    let mut pairs = lines.flat_map(|line| line.split(';')).filter_map(|it| it.split_once('='));
    pairs.find(|(key, _)| key.trim() == name).map(|(_, value)| value.trim())
}

/// `Lax` lets a link from elsewhere open a page, and no page changes anything by being opened.
pub fn set(mut response: Response, app: &App, name: &str, value: &str, seconds: i64) -> Response {
    let secure = if app.public_url.starts_with("https:") { "; Secure" } else { "" };
    let cookie = format!(
        "{name}={value}; Path=/dashboard; Max-Age={seconds}; HttpOnly; SameSite=Lax{secure}"
    );
    response
        .headers_mut()
        .extend(HeaderValue::try_from(cookie).ok().map(|cookie| (SET_COOKIE, cookie)));
    response
}

pub fn clear(response: Response, app: &App, name: &str) -> Response {
    set(response, app, name, "", 0)
}
