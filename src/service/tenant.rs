//! One merchant's way to the database.

use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use sqlx::pool::PoolConnection;
use sqlx::{PgConnection, Postgres};
use tokio::sync::{Mutex, OwnedMappedMutexGuard, OwnedMutexGuard};

use super::lanes::QuotaPermit;
use super::{App, Result, new_ids, real_time};
use crate::domain::calendar::Time;
use crate::domain::catalog::Catalog;
use crate::domain::ids::MerchantId;
use crate::domain::merchant::Merchant;
use crate::domain::refusal::Refusal;
use crate::store::{catalog, merchants};

pub type Transaction = sqlx::Transaction<'static, Postgres>;

/// A merchant and its catalog.
#[derive(Debug, Clone)]
pub struct MerchantConfig {
    pub merchant: Merchant,
    pub catalog: Arc<Catalog>,
}

impl MerchantConfig {
    pub fn now(&self) -> Time {
        self.merchant.time(real_time())
    }
}

/// Every use case starts from one of these, so none can name another merchant's data.
///
/// When a call has an `Idempotency-Key`, its last transaction is not committed but *parked*, and
/// is committed together with the answer. Such a call must do its writing in that transaction.
#[derive(Clone)]
pub struct Tenant {
    pub app: App,
    pub id: MerchantId,
    parking: Option<Parking>,
}

#[derive(Clone, Default)]
struct Parking {
    transaction: Arc<Mutex<Option<Transaction>>>,
    turn: Arc<parking_lot::Mutex<Option<QuotaPermit>>>,
}

/// A connection. In a keyed call it sees what that call has written.
pub enum TenantConnection {
    Pooled(PoolConnection<Postgres>),
    Parked(OwnedMappedMutexGuard<Option<Transaction>, Transaction>),
}

impl Deref for TenantConnection {
    type Target = PgConnection;

    fn deref(&self) -> &PgConnection {
        match self {
            Self::Pooled(connection) => connection,
            Self::Parked(transaction) => transaction,
        }
    }
}

impl DerefMut for TenantConnection {
    fn deref_mut(&mut self) -> &mut PgConnection {
        match self {
            Self::Pooled(connection) => connection,
            Self::Parked(transaction) => transaction,
        }
    }
}

impl Tenant {
    pub(super) fn new(app: App, id: MerchantId) -> Self {
        Self { app, id, parking: None }
    }

    pub(super) fn keyed(&self) -> Self {
        Self { parking: Some(Parking::default()), ..self.clone() }
    }

    /// For steps that must be on disk before the call goes on, such as those before a provider is
    /// called. Only a use case that is safe to repeat in itself may use it.
    pub fn unkeyed(&self) -> Self {
        Self::new(self.app.clone(), self.id)
    }

    pub fn is_keyed(&self) -> bool {
        self.parking.is_some()
    }

    pub(super) async fn unpark(&self) -> Option<Transaction> {
        self.parking.as_ref()?.transaction.lock().await.take()
    }

    /// A parked transaction still has its connection, so its turn lasts until it is committed.
    pub(super) fn keep_while_parked(&self, turn: QuotaPermit) {
        if let Some(parking) = &self.parking {
            *parking.turn.lock() = Some(turn);
        }
    }

    /// Drop it before asking for another connection or a transaction.
    pub async fn connection(&self) -> Result<TenantConnection> {
        if let Some(Parking { transaction, .. }) = &self.parking
            && let Ok(parked) =
                OwnedMutexGuard::try_map(transaction.clone().lock_owned().await, Option::as_mut)
        {
            return Ok(TenantConnection::Parked(parked));
        }
        Ok(TenantConnection::Pooled(self.app.pool.acquire().await?))
    }

    /// For when the parked transaction turns out not to be the one that earns the answer.
    pub(super) async fn commit_parked(&self) -> Result<()> {
        let _turn = self.parking.as_ref().and_then(|parking| parking.turn.lock().take());
        if let Some(parked) = self.unpark().await {
            parked.commit().await?;
        }
        Ok(())
    }

    pub async fn begin(&self) -> Result<Transaction> {
        self.commit_parked().await?;
        Ok(self.app.pool.begin().await?)
    }

    pub async fn commit(&self, transaction: Transaction) -> Result<()> {
        match &self.parking {
            Some(parking) => *parking.transaction.lock().await = Some(transaction),
            None => transaction.commit().await?,
        }
        Ok(())
    }

    /// The merchant and its catalog as they are now.
    pub async fn config(&self) -> Result<Arc<MerchantConfig>> {
        let mut connection = self.connection().await?;
        let committed = matches!(connection, TenantConnection::Pooled(_));
        self.load_config(&mut connection, committed).await
    }

    /// As [`Self::config`], in a transaction that has not changed the merchant.
    pub async fn config_in(&self, connection: &mut PgConnection) -> Result<Arc<MerchantConfig>> {
        self.load_config(connection, true).await
    }

    async fn load_config(
        &self,
        connection: &mut PgConnection,
        committed: bool,
    ) -> Result<Arc<MerchantConfig>> {
        let merchant = merchants::find(connection, self.id).await?;
        let merchant = merchant.ok_or_else(|| Refusal::not_found("Merchant"))?;
        let catalog = match self.app.cache.setups.get(&self.id) {
            Some(known) if known.merchant == merchant => return Ok(known),
            Some(known) if known.merchant.catalog_version == merchant.catalog_version => {
                known.catalog.clone()
            }
            // It may be newer than the version just read, which the next check then replaces.
            _ => Arc::new(catalog::load(connection, self.id).await?),
        };
        let config = Arc::new(MerchantConfig { merchant, catalog });
        if committed {
            self.app.cache.setups.insert(self.id, config.clone());
        }
        Ok(config)
    }

    /// Takes the turn to change the merchant or its catalog.
    pub async fn edit(&self) -> Result<Edit> {
        let mut transaction = self.begin().await?;
        merchants::lock(&mut transaction, self.id).await?;
        let config = self.config_in(&mut transaction).await?;
        Ok(Edit {
            tenant: self.clone(),
            transaction,
            now: config.now(),
            merchant: config.merchant.clone(),
            catalog: config.catalog.clone(),
        })
    }
}

/// A change to a merchant or its catalog. Committing it makes every server's cache stale.
pub struct Edit {
    tenant: Tenant,
    pub transaction: Transaction,
    pub now: Time,
    /// Saved as it is left.
    pub merchant: Merchant,
    /// As it was before this edit.
    pub catalog: Arc<Catalog>,
}

impl Edit {
    pub async fn commit(mut self) -> Result<Merchant> {
        self.merchant.version = new_ids().next_version(self.merchant.version);
        merchants::save(&mut self.transaction, &self.merchant).await?;
        self.tenant.commit(self.transaction).await?;
        Ok(self.merchant)
    }

    pub async fn commit_catalog(mut self) -> Result<()> {
        // Random as other versions are, but small, because it also numbers the catalog's events.
        self.merchant.catalog_version += rand::random_range(1..=4096);
        self.commit().await.map(drop)
    }
}
