//! The quick way through a lane: decide on cached accounts, and let one statement check that they
//! were current. Whatever this leaves unanswered goes the [`locked`](super::locked) way.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Instant;

use sqlx::PgConnection;

use super::{Command, Item};
use crate::domain::decision::{Change, Decision};
use crate::domain::ids::{CustomerId, MerchantId};
use crate::domain::refusal::Refusal;
use crate::service::{App, Error, Setup, new_ids, real_time};
use crate::store::accounts::{self, Basis, Version};
use crate::store::database;
use crate::store::entries::{self, Guard};

/// A lane's own connection. A pool would spend a round trip on taking it back after each group.
#[derive(Default)]
pub(super) struct Line(Option<(PgConnection, Instant)>);

impl Line {
    async fn take(&mut self, app: &App) -> sqlx::Result<PgConnection> {
        if let Some((mut connection, used)) = self.0.take()
            && database::is_alive(&mut connection, used.elapsed()).await
        {
            return Ok(connection);
        }
        database::connect_for_lane(&app.database).await
    }

    fn put_back<T>(&mut self, connection: PgConnection, result: &sqlx::Result<T>) {
        if !result.as_ref().is_err_and(database::is_outage) {
            self.0 = Some((connection, Instant::now()));
        }
    }
}

/// One customer's commands, decided and not yet confirmed.
struct Draft<C: Command> {
    setup: Arc<Setup>,
    change: Change,
    answers: Vec<(usize, Result<C::Answer, Refusal>)>,
}

impl<C: Command> Draft<C> {
    fn confirm(self, items: &mut [Item<'_, C>]) {
        for (at, answer) in self.answers {
            items[at].answer = Some(answer.map_err(Error::from));
        }
    }
}

pub(super) async fn run<C: Command>(app: &App, line: &mut Line, items: &mut [Item<'_, C>]) {
    let cold = cold_accounts(app, items);
    if !cold.is_empty()
        && let Err(error @ Error::Unavailable(_)) = Box::pin(warm(app, cold)).await
    {
        return super::fail_the_rest(items, &error);
    }
    let (reads, writes): (Vec<_>, Vec<_>) =
        drafts(app, items).into_iter().partition(|it| it.change.is_empty);
    let mut result = Ok(());
    if !writes.is_empty() {
        result = write(app, line, writes, items).await;
    }
    if !reads.is_empty() && result.is_ok() {
        result = check(app, line, reads, items).await;
    }
    // After an outage nobody knows whether the write was committed, so it must not be run again.
    if let Err(error) = result.map_err(Error::from) {
        super::fail_the_rest(items, &error);
    }
}

fn cold_accounts<C: Command>(
    app: &App,
    items: &[Item<'_, C>],
) -> BTreeMap<MerchantId, Vec<CustomerId>> {
    let mut cold: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for key in items.iter().filter_map(|item| Some((item.merchant, item.customer?))) {
        if !app.cache.accounts.contains_key(&key) {
            cold.entry(key.0).or_default().push(key.1);
        }
    }
    cold
}

/// Loading without a lock costs one trip and no write, and the versions are checked all the same.
async fn warm(
    app: &App,
    cold: BTreeMap<MerchantId, Vec<CustomerId>>,
) -> crate::service::Result<()> {
    let mut connection = app.pool.acquire().await?;
    for (merchant, customers) in cold {
        for account in accounts::load(&mut connection, merchant, &customers).await? {
            app.cache.keep_account(merchant, Arc::new(account));
        }
        if !app.cache.setups.contains_key(&merchant) {
            app.tenant(merchant).setup_in(&mut connection).await?;
        }
    }
    Ok(())
}

fn drafts<C: Command>(app: &App, items: &[Item<'_, C>]) -> Vec<Draft<C>> {
    let owner = |at: &usize| (items[*at].merchant, items[*at].customer);
    let mut order: Vec<usize> = (0..items.len()).collect();
    order.sort_by_key(owner);
    let real = real_time();
    let draft = |places: &[usize]| {
        let (merchant, customer) = owner(&places[0]);
        let account = app.cache.accounts.get(&(merchant, customer?))?;
        // The two are cached apart, so the account may know of a plan that the catalog does not.
        let setup = app.cache.setups.get(&merchant).filter(|it| it.catalog.serves(&account))?;
        let mut decision =
            Decision::begin(account, &setup.catalog, setup.merchant.time(real), new_ids());
        let answers: Vec<_> =
            places.iter().map(|at| (*at, items[*at].run(&mut decision))).collect();
        let change = decision.finish();
        // An accepted key is checked by its unique index. A refused one may have been accepted
        // before, and then has that first answer coming, which only a look-up can tell.
        let needs_look_up = answers.iter().any(|(at, answer)| {
            items[*at].command.key().is_some() && (answer.is_err() || change.is_empty)
        });
        (!needs_look_up && change.is_only_entries()).then_some(Draft { setup, change, answers })
    };
    order.chunk_by(|a, b| owner(a) == owner(b)).filter_map(draft).collect()
}

/// Fails only in an outage.
async fn write<C: Command>(
    app: &App,
    line: &mut Line,
    drafts: Vec<Draft<C>>,
    items: &mut [Item<'_, C>],
) -> sqlx::Result<()> {
    let changes: Vec<_> = drafts.iter().map(|it| (&it.setup.merchant, &it.change)).collect();
    let mut connection = line.take(app).await?;
    let result = entries::write(&mut connection, &changes, Guard::Versions).await;
    line.put_back(connection, &result);
    match result {
        Ok(()) => {
            for draft in drafts {
                app.cache.keep_account(draft.setup.merchant.id, draft.change.after.clone());
                draft.confirm(items);
            }
        }
        Err(error) if database::is_outage(&error) => return Err(error),
        Err(error) if entries::is_stale(&error) || database::is_race(&error) => {}
        Err(error) => tracing::warn!(%error, "a group failed, and is tried again in parts"),
    }
    Ok(())
}

async fn check<C: Command>(
    app: &App,
    line: &mut Line,
    drafts: Vec<Draft<C>>,
    items: &mut [Item<'_, C>],
) -> sqlx::Result<()> {
    let basis = |Draft { setup, change, .. }: &Draft<C>| Basis {
        merchant: setup.merchant.id,
        merchant_version: setup.merchant.version,
        account: Version { customer_id: change.after.id(), version: change.after.version },
    };
    let bases: Vec<Basis> = drafts.iter().map(basis).collect();
    let mut connection = line.take(app).await?;
    let result = accounts::still_current(&mut connection, &bases).await;
    line.put_back(connection, &result);
    let mut drafts: Vec<_> = drafts.into_iter().map(Some).collect();
    for place in result? {
        if let Some(draft) = drafts.get_mut(place as usize).and_then(Option::take) {
            draft.confirm(items);
        }
    }
    Ok(())
}
