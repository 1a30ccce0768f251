//! What the operator does with merchants.

use sqlx::PgConnection;
use uuid::Uuid;

use super::{App, Result, Tenant, keys, new_id, real_time};
use crate::domain::merchant::{Merchant, Mode};
use crate::domain::paging::{Page, Window};
pub(crate) use crate::store::merchants::MerchantCriteria;
use crate::store::{database, merchants};

/// A new merchant, and its first key.
pub async fn create(app: &App, name: &str, mode: Mode) -> Result<(Merchant, String)> {
    let mut transaction = app.pool.begin().await?;
    let created = insert(&mut transaction, name, mode).await?;
    transaction.commit().await?;
    Ok(created)
}

/// On a database that has never had a merchant, creates a sandbox one and gives its key. Of several
/// servers that start together, one does.
pub async fn create_first(app: &App) -> Result<Option<String>> {
    let mut transaction = app.pool.begin().await?;
    let mine = Uuid::new_v4().to_string();
    if database::setting_or(&mut transaction, "first_start", &mine).await? != mine {
        return Ok(None);
    }
    let (_, secret) = insert(&mut transaction, "Sandbox", Mode::Sandbox).await?;
    transaction.commit().await?;
    Ok(Some(secret))
}

async fn insert(
    connection: &mut PgConnection,
    name: &str,
    mode: Mode,
) -> Result<(Merchant, String)> {
    let merchant = Merchant {
        id: new_id(),
        name: name.into(),
        mode,
        clock: None,
        suspended: false,
        rate_limit: None,
        stripe: None,
        watches_balances: false,
        version: 0,
        catalog_version: 0,
        created_at: real_time(),
    };
    merchants::save(connection, &merchant).await?;
    let issued = keys::issue(connection, &merchant, "First key", merchant.created_at).await?;
    Ok((merchant, issued.secret))
}

pub async fn list(app: &App, window: Window<Uuid>) -> Result<Page<Merchant>> {
    list_matching(app, MerchantCriteria::default(), window).await
}

pub(crate) async fn list_matching(
    app: &App,
    criteria: MerchantCriteria,
    window: Window<Uuid>,
) -> Result<Page<Merchant>> {
    Ok(merchants::list_matching(&mut *app.pool.acquire().await?, criteria, window).await?)
}

pub async fn update(tenant: &Tenant, change: impl FnOnce(&mut Merchant)) -> Result<Merchant> {
    let mut edit = tenant.edit().await?;
    change(&mut edit.merchant);
    let merchant = edit.commit().await?;
    tenant.app.authenticator.forget_keys();
    Ok(merchant)
}
