//! Who is looking at a page.

use axum::extract::{FromRequestParts, Path};
use axum::http::Method;
use axum::http::request::Parts;
use axum::response::{IntoResponse, Response};
use serde::de::DeserializeOwned;

use super::posted::Flash;
use super::{cookies, sign_in};
use crate::domain::calendar::Time;
use crate::domain::catalog::Catalog;
use crate::domain::merchant::{Mode, Sealed};
use crate::pages::kit::PageError;
use crate::service::dashboard::sessions::{self, Session};
use crate::service::{App, Error, Tenant};

/// A call with a valid sign-in. Any other is sent to sign in.
pub struct Visit {
    pub session: Session,
    /// What the form that led here has to say.
    pub flash: Option<Flash>,
    pub path: String,
}

impl Visit {
    pub fn tenant(&self) -> &Tenant {
        &self.session.tenant
    }

    pub fn catalog(&self) -> &Catalog {
        &self.session.setup.catalog
    }

    pub fn now(&self) -> Time {
        self.session.setup.now()
    }

    pub fn is_sandbox(&self) -> bool {
        self.session.setup.merchant.mode == Mode::Sandbox
    }
}

impl FromRequestParts<App> for Visit {
    type Rejection = Response;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self, Response> {
        let secret = cookies::read(&parts.headers, cookies::SESSION).unwrap_or_default();
        let session = sessions::resume(app, secret).await.map_err(|error| match error {
            Error::Unauthenticated => {
                let wanted = parts.uri.path_and_query().filter(|_| parts.method == Method::GET);
                sign_in::redirect(wanted.map(|it| it.as_str()))
            }
            error => PageError::from(error).into_response(),
        })?;
        let flash = cookies::read(&parts.headers, cookies::FLASH)
            .and_then(|sealed| app.vault.open(session.tenant.id, &Sealed(sealed.into())))
            .and_then(|opened| serde_json::from_slice(&opened).ok());
        Ok(Self { session, flash, path: parts.uri.path().to_owned() })
    }
}

/// The ids in a path. One that no record could have is a page that does not exist.
pub struct Id<T = String>(pub T);

impl<T: DeserializeOwned + Send> FromRequestParts<App> for Id<T> {
    type Rejection = PageError;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self, PageError> {
        match Path::from_request_parts(parts, app).await {
            Ok(Path(id)) if !parts.uri.path().contains("%00") => Ok(Self(id)),
            _ => Err(PageError::not_found()),
        }
    }
}
