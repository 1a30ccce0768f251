//! What the whole server shares. None of it is state that matters: any number can run at once.

use std::sync::Arc;

use chrono::{SubsecRound, Utc};
use sqlx::PgPool;
use sqlx::postgres::PgConnectOptions;
use tokio::sync::Notify;
use tokio_util::task::TaskTracker;
use tracing::Instrument;
use uuid::Uuid;

use super::access::Authenticator;
use super::cache::Cache;
use super::doubtful_calls::Unwritten;
use super::isolation::PassedOver;
use super::lanes::Registry;
use super::providers::Providers;
use super::{Error, Result, Tenant};
use crate::domain::calendar::Time;
use crate::domain::ids::{Ids, MerchantId};
use crate::settings::Settings;
use crate::store::{citus, database, silence};
use crate::vault::Vault;

/// Real time, to the millisecond that the wire shows, so that no value changes on a round trip.
pub fn real_time() -> Time {
    Utc::now().trunc_subsecs(3)
}

/// Ids follow real time, whatever a test clock says, so lists by id are newest first.
pub fn new_id<Id: From<Uuid>>() -> Id {
    Uuid::now_v7().into()
}

pub fn new_ids() -> Ids {
    Ids::from_seed(new_id())
}

#[derive(Clone)]
pub struct App(Arc<Shared>);

pub struct Shared {
    pub settings: Settings,
    /// Where browsers reach this server, with no slash at the end.
    pub public_url: String,
    pub vault: Vault,
    /// Wakes the worker when a commit has left it something to do.
    pub work_waiting: Notify,
    /// Work that outlives the call that started it. A shutdown waits for it.
    pub tasks: TaskTracker,
    pub(crate) pool: PgPool,
    pub(crate) doubtful_calls: Unwritten,
    pub(super) database: PgConnectOptions,
    /// On Citus, no statement may mix merchants.
    pub(super) is_distributed: bool,
    pub(super) cache: Cache,
    pub(super) authenticator: Authenticator,
    pub(super) lanes: Registry,
    pub(super) passed_over: PassedOver,
    pub(super) providers: Providers,
}

impl std::ops::Deref for App {
    type Target = Shared;

    fn deref(&self) -> &Shared {
        &self.0
    }
}

impl App {
    /// Connects to a database that has been migrated, and checks that it is this secret's.
    pub async fn open(settings: Settings, public_url: &str) -> anyhow::Result<Self> {
        let options = silence::named(database::options(&settings.database_url)?);
        let vault = Vault::new(&settings.secret);
        let pool = database::pool(options.clone(), settings.pool_size.max(2));
        let mut connection = pool.acquire().await?;
        let known = database::setting_or(&mut connection, "secret", vault.fingerprint()).await?;
        anyhow::ensure!(
            known == vault.fingerprint(),
            "this database was set up with another secret; set BASALT_SECRET to the one that its \
             other servers use, which is in the file `secret` of their data folder"
        );
        if !database::is_durable_by_default(&mut connection).await? {
            tracing::warn!(
                "synchronous_commit is off; basalt turns it on for its own connections, but behind \
                 a pooler in transaction mode you must turn it on for the role"
            );
        }
        Ok(Self(Arc::new(Shared {
            is_distributed: citus::is_distributed(&mut connection).await?,
            providers: Providers::new(&settings, options.clone())?,
            public_url: public_url.trim_end_matches('/').to_owned(),
            settings,
            vault,
            work_waiting: Notify::new(),
            tasks: TaskTracker::new(),
            pool,
            doubtful_calls: Unwritten::default(),
            database: options,
            cache: Cache::default(),
            authenticator: Authenticator::default(),
            lanes: Registry::default(),
            passed_over: PassedOver::default(),
        })))
    }

    /// For a merchant that the caller has already been shown to act for.
    pub fn tenant(&self, merchant: MerchantId) -> Tenant {
        Tenant::new(self.clone(), merchant)
    }

    pub async fn ready(&self) -> Result<()> {
        Ok(database::ping(&mut *self.pool.acquire().await?).await?)
    }

    /// While this runs, nothing waits long for a database that has gone silent.
    pub fn watch_for_silence(&self) -> impl Future<Output = ()> + use<> {
        silence::watch(self.database.clone())
    }

    /// Runs `work` to its end, even if the caller hangs up.
    pub async fn see_through<T: Send + 'static>(
        &self,
        work: impl Future<Output = Result<T>> + Send + 'static,
    ) -> Result<T> {
        let working = self.tasks.spawn(work.in_current_span());
        working.await.map_err(|error| Error::Internal(error.to_string()))?
    }
}
