//! `/v1/secret_keys`.

use serde::Serialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use crate::api::extract::{Body, Id, Query};
use crate::api::filters::{Dates, Filters};
use crate::api::input::Name;
use crate::api::wire::{Deleted, Paging, Timestamp};
use crate::api::{Json, Reply, Routes};
use crate::domain::merchant;
use crate::service::{Tenant, keys};

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_secret_keys, create_secret_key))
        .routes(routes!(revoke_secret_key))
}

#[derive(Serialize, ToSchema)]
pub struct SecretKey {
    secret_key_id: String,
    name: String,
    /// The key's last four characters.
    secret_key_hint: String,
    created_at: Timestamp,
}

impl From<&merchant::SecretKey> for SecretKey {
    fn from(key: &merchant::SecretKey) -> Self {
        Self {
            secret_key_id: key.id.to_string(),
            name: key.name.clone(),
            secret_key_hint: key.hint.clone(),
            created_at: Timestamp(key.created_at),
        }
    }
}

crate::list_of!(SecretKeyList, SecretKey);

#[derive(Serialize, ToSchema)]
pub struct IssuedKey {
    #[serde(flatten)]
    key: SecretKey,
    /// Shown this once.
    secret_key: String,
}

impl From<keys::IssuedKey> for IssuedKey {
    fn from(issued: keys::IssuedKey) -> Self {
        Self { key: (&issued.key).into(), secret_key: issued.secret }
    }
}

crate::input! {
    #[derive(ToSchema)]
    #[schema(examples(json!({"name": "Production"})))]
    struct NewSecretKey {
        name: Name,
    }
}

/// Create a secret key
#[utoipa::path(post, path = "/v1/secret_keys", tag = "Keys", request_body = NewSecretKey,
    responses((status = OK, body = IssuedKey)))]
async fn create_secret_key(tenant: Tenant, Body(new): Body<NewSecretKey>) -> Reply<IssuedKey> {
    Ok(Json(keys::create(&tenant, &new.name).await?.into()))
}

/// List the keys that have not been revoked
#[utoipa::path(get, path = "/v1/secret_keys", tag = "Keys", params(Dates, Paging),
    responses((status = OK, body = SecretKeyList)))]
async fn list_secret_keys(
    tenant: Tenant,
    Filters(dates): Filters<Dates>,
    Query(paging): Query<Paging>,
) -> Reply<SecretKeyList> {
    let (window, created) = (paging.window()?, dates.range());
    let live = keys::live(&tenant).await?.into_iter();
    let page =
        window.page(live.filter(|it| it.id.0 < window.bound() && created.contains(it.created_at)));
    Ok(Json(SecretKeyList::new(page, |it| it.id.0, |it| it.into())))
}

/// Revoke a secret key
///
/// It stops working on every server within a second. The last key cannot be revoked.
#[utoipa::path(delete, path = "/v1/secret_keys/{id}", tag = "Keys", params(("id" = String, Path)),
    responses((status = OK, body = Deleted)))]
async fn revoke_secret_key(tenant: Tenant, Id(id): Id) -> Reply<Deleted> {
    Ok(Json(Deleted::new(keys::revoke(&tenant, &id).await?)))
}
