//! What this server remembers. Every use checks a version in the database, so a stale entry costs
//! a retry and never a wrong answer.

use std::sync::Arc;

use quick_cache::sync::Cache as Lru;
use quick_cache::{OptionsBuilder, Weighter};
use serde_json::Value;

use super::MerchantConfig;
use crate::domain::account::Account;
use crate::domain::ids::{CustomerId, MerchantId};

const ACCOUNT_BYTES: u64 = 40 << 20;
const ALIASES: usize = 50_000;
const MERCHANTS: usize = 2_000;

pub(super) struct Cache {
    /// Only ever holds what has been committed.
    pub accounts: Lru<(MerchantId, CustomerId), Arc<Account>, BySize>,
    pub aliases: Lru<(MerchantId, String), CustomerId>,
    pub setups: Lru<MerchantId, Arc<MerchantConfig>>,
}

impl Default for Cache {
    fn default() -> Self {
        let options = OptionsBuilder::new()
            .estimated_items_capacity(ACCOUNT_BYTES as usize / 1024)
            .weight_capacity(ACCOUNT_BYTES)
            // The rest is for newcomers. It has to hold whole groups, or a full cache would drop
            // the accounts that a lane has just loaded before it decides on them.
            .hot_allocation(0.85)
            // By default they grow with the cores, and each one's room for newcomers shrinks.
            .shards(16)
            .build()
            .expect("both capacities are given");
        Self {
            accounts: Lru::with_options(options, BySize, <_>::default(), <_>::default()),
            aliases: Lru::new(ALIASES),
            setups: Lru::new(MERCHANTS),
        }
    }
}

impl Cache {
    pub fn keep_account(&self, merchant: MerchantId, account: Arc<Account>) {
        self.accounts.insert((merchant, account.id()), account);
    }
}

/// A rough count of an account's bytes.
#[derive(Clone)]
pub(super) struct BySize;

impl Weighter<(MerchantId, CustomerId), Arc<Account>> for BySize {
    fn weight(&self, _: &(MerchantId, CustomerId), account: &Arc<Account>) -> u64 {
        let metadata: usize = account.customer.metadata.iter().flatten().map(field_size).sum();
        (1024 * (2 + account.charges.len() + account.purchases.len())
            + 128 * account.holds.len()
            + metadata) as u64
    }
}

fn field_size((key, value): (&String, &Value)) -> usize {
    key.len() + size(value)
}

fn size(value: &Value) -> usize {
    64 + match value {
        Value::String(text) => text.len(),
        Value::Array(items) => items.iter().map(size).sum(),
        Value::Object(fields) => 512 + fields.iter().map(field_size).sum::<usize>(),
        _ => 0,
    }
}

#[cfg(test)]
mod tests {
    use uuid::Uuid;

    use super::*;
    use crate::domain::customer::Customer;
    use crate::service::real_time;

    #[test]
    fn a_cache_that_is_full_of_accounts_in_use_keeps_a_whole_group_of_new_ones() {
        let (cache, merchant) = (Cache::default(), MerchantId(Uuid::nil()));
        let id = |n: u128| CustomerId(Uuid::from_u128(n));
        let keep = |n: u128| {
            let account = Account::new(Customer::provisional(id(n), real_time()));
            cache.keep_account(merchant, Arc::new(account));
        };
        for n in 0..40_000 {
            keep(n);
            cache.accounts.get(&(merchant, id(n)));
        }
        let group = 40_000..41_000;
        group.clone().for_each(keep);
        assert!(cache.accounts.len() < 40_000);
        assert_eq!(
            group.filter(|n| cache.accounts.contains_key(&(merchant, id(*n)))).count(),
            1_000
        );
    }
}
