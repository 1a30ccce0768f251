//! A transaction over locked accounts: load, decide, save.

use std::collections::HashMap;
use std::sync::Arc;

use sqlx::PgConnection;

use super::products::capacity;
use super::tenant::Transaction;
use super::{MerchantConfig, Result, Tenant, new_id, new_ids, retrying};
use crate::domain::account::Account;
use crate::domain::calendar::Time;
use crate::domain::catalog::Catalog;
use crate::domain::charge::Charge;
use crate::domain::credit::subscription::SubscriptionDetails;
use crate::domain::customer::Customer;
use crate::domain::decision::{Change, Decision};
use crate::domain::ids::CustomerId;
use crate::domain::refusal::Refusal;
use crate::store::accounts::{self, Version};
use crate::store::changes;

pub struct UnitOfWork {
    tenant: Tenant,
    transaction: Transaction,
    pub setup: Arc<MerchantConfig>,
    /// The merchant's time, read once the locks were had.
    pub now: Time,
    /// Locked, and not yet decided on. Each account gets one decision.
    accounts: HashMap<CustomerId, Arc<Account>>,
    changes: Vec<Change>,
}

/// An account as it stands, with all that is needed to show it.
#[derive(Debug, Clone)]
pub struct Snapshot {
    pub account: Arc<Account>,
    pub setup: Arc<MerchantConfig>,
    pub now: Time,
}

impl Snapshot {
    pub fn subscription_details(&self) -> Option<SubscriptionDetails> {
        self.account.subscription_details(&self.setup.catalog, self.now)
    }

    /// For asking the rules a question, such as a quote. Nothing that it decides is saved.
    pub fn dry_run(&self) -> Decision<'_> {
        Decision::begin(self.account.clone(), &self.setup.catalog, self.now, new_ids())
    }
}

impl Tenant {
    /// Begins work on these customers. Ids that are not this merchant's are left out.
    pub async fn lock(&self, customers: &[CustomerId]) -> Result<UnitOfWork> {
        let mut transaction = self.begin().await?;
        let versions = accounts::lock(&mut transaction, self.id, customers).await?;
        self.work_on(transaction, &versions).await
    }

    /// Begins work on accounts that `transaction` has locked.
    pub async fn work_on(
        &self,
        mut transaction: Transaction,
        locked: &[Version],
    ) -> Result<UnitOfWork> {
        let cache = &self.app.cache;
        let (mut accounts, mut missing) = (HashMap::with_capacity(locked.len()), Vec::new());
        for Version { customer_id, version } in locked {
            match cache.accounts.get(&(self.id, *customer_id)).filter(|it| it.version == *version) {
                Some(account) => drop(accounts.insert(*customer_id, account)),
                None => missing.push(*customer_id),
            }
        }
        if !missing.is_empty() {
            let loaded = accounts::load(&mut transaction, self.id, &missing).await?;
            accounts.extend(loaded.into_iter().map(|account| (account.id(), Arc::new(account))));
        }
        // After the accounts, so that it has every plan that they refer to.
        let config = self.config_in(&mut transaction).await?;
        let now = config.now();
        Ok(UnitOfWork {
            tenant: self.clone(),
            transaction,
            setup: config,
            now,
            accounts,
            changes: Vec::new(),
        })
    }

    /// Runs one command on one customer, and commits what it decides.
    pub async fn decide<T: Send>(
        &self,
        customer: CustomerId,
        command: impl Fn(&mut Decision<'_>) -> std::result::Result<T, Refusal> + Sync,
    ) -> Result<(T, Snapshot)> {
        let deciding = retrying(|| async {
            let mut work = self.lock(&[customer]).await?;
            let decided = work.decide(customer, &command)?;
            work.commit().await?;
            Ok(decided)
        });
        self.alone(customer, deciding).await
    }

    /// Applies to these customers what time has done, in one transaction.
    pub(super) async fn catch_up(&self, customers: &[CustomerId]) -> Result<Vec<Snapshot>> {
        retrying(|| async { self.lock(customers).await?.catch_up_and_commit().await }).await
    }
}

impl UnitOfWork {
    pub fn connection(&mut self) -> &mut PgConnection {
        &mut self.transaction
    }

    /// The accounts that are locked and not yet decided on.
    pub fn customers(&self) -> Vec<CustomerId> {
        self.accounts.keys().copied().collect()
    }

    /// Those accounts as they are stored, with no time applied.
    pub fn accounts(&self) -> impl Iterator<Item = &Arc<Account>> {
        self.accounts.values()
    }

    /// Adds a provisional customer, ready to be decided on.
    pub async fn create_customer(&mut self) -> Result<CustomerId> {
        let customer = Customer::provisional(new_id(), self.now);
        accounts::create(&mut self.transaction, self.tenant.id, &customer).await?;
        let id = customer.id;
        self.accounts.insert(id, Arc::new(Account::new(customer)));
        Ok(id)
    }

    /// Shows a decision a closed charge, which accounts are loaded without.
    pub fn bring(&mut self, charge: Charge) {
        if let Some(account) = self.accounts.get_mut(&charge.customer_id)
            && account.charges.iter().all(|known| known.id != charge.id)
        {
            Arc::make_mut(account).charges.push(charge);
        }
    }

    /// Starts the decision on one account. `catalog` is this work's.
    pub fn begin<'a>(
        &mut self,
        catalog: &'a Catalog,
        customer: CustomerId,
    ) -> Option<Decision<'a>> {
        let account = self.accounts.remove(&customer)?;
        Some(Decision::begin(account, catalog, self.now, new_ids()))
    }

    /// Keeps a decision for the commit.
    pub fn keep(&mut self, decision: Decision<'_>) -> Snapshot {
        let change = decision.finish();
        let account = change.after.clone();
        self.changes.push(change);
        Snapshot { account, setup: self.setup.clone(), now: self.now }
    }

    /// Runs one command on one account. If it is refused, nothing of it is kept.
    pub fn decide<T>(
        &mut self,
        customer: CustomerId,
        command: impl FnOnce(&mut Decision<'_>) -> std::result::Result<T, Refusal>,
    ) -> Result<(T, Snapshot)> {
        let catalog = self.setup.catalog.clone();
        let mut decision = self.begin(&catalog, customer).ok_or_else(Customer::not_found)?;
        let answer = command(&mut decision)?;
        Ok((answer, self.keep(decision)))
    }

    /// Applies to every account what time has done.
    pub fn catch_up(&mut self) -> Result<Vec<Snapshot>> {
        self.customers().into_iter().map(|id| Ok(self.decide(id, |_| Ok(()))?.1)).collect()
    }

    /// For accounts that were thought to be due. One that is not would be found again and again, so
    /// its `due_at` is put right.
    pub(super) async fn catch_up_and_commit(mut self) -> Result<Vec<Snapshot>> {
        let caught_up = self.catch_up()?;
        for change in self.changes.iter().filter(|change| change.is_empty) {
            accounts::reschedule(&mut self.transaction, self.tenant.id, &change.after).await?;
        }
        self.commit().await.map(|()| caught_up)
    }

    pub async fn commit(self) -> Result<()> {
        let Self { tenant, mut transaction, setup: config, changes, .. } = self;
        changes::save(&mut transaction, &config.merchant, &changes).await?;
        capacity::confirm(&mut transaction, tenant.id, &changes).await?;
        tenant.commit(transaction).await?;
        let cache = &tenant.app.cache;
        for change in &changes {
            match tenant.is_keyed() {
                true => drop(cache.accounts.remove(&(tenant.id, change.after.id()))),
                false => cache.keep_account(tenant.id, change.after.clone()),
            }
        }
        // A payment at a checkout is made by the call that is waiting for it.
        let mut payments = changes.iter().flat_map(|change| &change.effects.payments);
        if payments.any(|payment| !payment.present) {
            tenant.app.work_waiting.notify_one();
        }
        Ok(())
    }
}
