//! Group commit, for the calls that a merchant makes on every request of its own.
//!
//! Commands go to a lane by customer. A lane takes all that is waiting, with no timer, so a lone
//! command waits for nothing. It runs them in order of arrival, commits once, and then answers
//! everyone. Most groups are decided on cached accounts and written by one statement that checks
//! their versions ([`cached`]); the rest lock and load first ([`locked`]).

mod admission;
mod cached;
mod connection;
mod lane;
mod locked;
mod quota;
mod repeats;
mod submit;

use std::any::{Any, TypeId};
use std::collections::HashMap;
use std::sync::Arc;

use parking_lot::RwLock;
use sqlx::PgConnection;

pub(super) use quota::QuotaPermit;

use super::{Error, Result, Ruled};
use crate::domain::catalog::Catalog;
use crate::domain::decision::Decision;
use crate::domain::ids::{CustomerId, MerchantId};
use crate::domain::refusal::Refusal;

/// Merchants whose transactions one lane has open at once.
const SIDE_BY_SIDE: usize = 4;

/// Something to be done to one customer's account. Each type has lanes of its own, so that reads
/// never wait for a write to reach the disk.
pub trait Command: Send + Sync + 'static {
    type Answer: Clone + Send + Sync + 'static;

    /// Whether it seldom has anything to commit.
    const MOSTLY_READS: bool = false;

    /// Any of the customer's three ids. If it names nobody, the answer is `Customer::not_found`.
    fn customer(&self) -> &str;

    /// It may be run more than once, on decisions that are then thrown away. Whatever it changes
    /// is saved even if it refuses.
    fn run(&self, decision: &mut Decision<'_>) -> std::result::Result<Self::Answer, Refusal>;

    /// What makes this command count once for its merchant. A unique index whose name ends in
    /// `_request_id` must hold the key of each one that was accepted.
    fn key(&self) -> Option<&str> {
        None
    }

    /// The first answers to those of `keys` that have been seen.
    fn earlier(
        _connection: &mut PgConnection,
        _merchant: MerchantId,
        _keys: &[&str],
    ) -> impl Future<Output = Result<HashMap<String, Self::Answer>>> + Send {
        async { Ok(HashMap::new()) }
    }

    /// For a key that counts once only within a scope: this command, under a key that spells out
    /// its scope. It is asked for when the plain key has been seen. `named` is whom it names today.
    fn scoped(
        &self,
        _connection: &mut PgConnection,
        _merchant: MerchantId,
        _named: CustomerId,
    ) -> impl Future<Output = Result<Option<Self>>> + Send
    where
        Self: Sized,
    {
        async { Ok(None) }
    }

    /// Of a [scoped](Self::scoped) command: whether the first use of its plain key had its scope.
    fn shares_scope(&self, _first: &Self::Answer) -> bool {
        true
    }

    /// The answer to a command whose key has been seen. `named` is whom it names today.
    fn repeat(
        &self,
        first: &Self::Answer,
        _named: Option<CustomerId>,
        _catalog: &Catalog,
    ) -> std::result::Result<Self::Answer, Refusal> {
        Ok(first.clone())
    }
}

/// A command in a group.
struct Item<'a, C: Command> {
    merchant: MerchantId,
    customer: Option<CustomerId>,
    command: &'a C,
    /// Set only once it is final.
    answer: Option<Result<C::Answer>>,
}

fn run<C: Command>(command: &C, decision: &mut Decision<'_>) -> Ruled<C::Answer> {
    decision.require_named(command.customer())?;
    command.run(decision)
}

fn fail_the_rest<'a, 'b: 'a, C: Command>(
    items: impl IntoIterator<Item = &'a mut Item<'b, C>>,
    error: &Error,
) {
    for item in items.into_iter().filter(|item| item.answer.is_none()) {
        item.answer = Some(Err(error.clone()));
    }
}

/// The lanes of each type of command, made when it is first used.
#[derive(Default)]
pub(super) struct Registry {
    lanes: RwLock<HashMap<TypeId, Arc<dyn Any + Send + Sync>>>,
    admission: admission::Admission,
    quota: quota::PoolQuota,
}

impl Registry {
    fn of<C: Command>(&self) -> Arc<lane::Lanes<C>> {
        let known = self.lanes.read().get(&TypeId::of::<C>()).cloned();
        let lanes = known.unwrap_or_else(|| {
            let new = || Arc::new(lane::Lanes::<C>::new()) as _;
            self.lanes.write().entry(TypeId::of::<C>()).or_insert_with(new).clone()
        });
        lanes.downcast().expect("lanes are kept under their own command's type")
    }
}
