//! The quick way through a lane: decide on cached accounts, and let one statement check that they
//! were current. Whatever this leaves unanswered goes the [`locked`](super::locked) way.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use futures_util::{StreamExt, stream};
use sqlx::PgConnection;

use super::connection::LaneConnection;
use super::{Command, Item, SIDE_BY_SIDE};
use crate::domain::decision::{Change, Decision};
use crate::domain::ids::{CustomerId, MerchantId};
use crate::domain::refusal::Refusal;
use crate::service::{App, Error, MerchantConfig, new_ids, real_time};
use crate::store::accounts::{self, Basis, Version};
use crate::store::database;
use crate::store::entries::{self, Guard};

/// One customer's commands, decided and not yet confirmed.
struct PendingGroup<C: Command> {
    config: Arc<MerchantConfig>,
    change: Change,
    answers: Vec<(usize, Result<C::Answer, Refusal>)>,
}

impl<C: Command> PendingGroup<C> {
    fn merchant(&self) -> MerchantId {
        self.config.merchant.id
    }

    fn basis(&self) -> Basis {
        let account = &self.change.after;
        Basis {
            merchant: self.merchant(),
            merchant_version: self.config.merchant.version,
            account: Version { customer_id: account.id(), version: account.version },
        }
    }

    fn confirm(self, app: &App, items: &mut [Item<'_, C>]) {
        if !self.change.is_empty {
            app.cache.keep_account(self.merchant(), self.change.after);
        }
        for (at, answer) in self.answers {
            items[at].answer = Some(answer.map_err(Error::from));
        }
    }
}

pub(super) async fn run<C: Command>(
    app: &App,
    connection: &mut LaneConnection,
    items: &mut [Item<'_, C>],
) {
    let cold = cold_accounts(app, items);
    if !cold.is_empty()
        && let Err(error @ Error::Unavailable(_)) = Box::pin(warm(app, cold)).await
    {
        return super::fail_the_rest(items, &error);
    }
    let (reads, writes): (Vec<_>, Vec<_>) =
        groups(app, items).into_iter().partition(|it| it.change.is_empty);
    for groups in [writes, reads].into_iter().filter(|groups| !groups.is_empty()) {
        if app.is_distributed {
            Box::pin(send_by_merchant(app, groups, items)).await;
            continue;
        }
        match send_on_connection(app, connection, groups).await {
            Ok(current) => current.into_iter().for_each(|pending| pending.confirm(app, items)),
            // Nobody knows whether a write was committed, so it must not be run again.
            Err(outage) => return super::fail_the_rest(items, &outage.into()),
        }
    }
}

async fn send_on_connection<C: Command>(
    app: &App,
    connection: &mut LaneConnection,
    groups: Vec<PendingGroup<C>>,
) -> sqlx::Result<Vec<PendingGroup<C>>> {
    let mut taken = connection.take(app).await?;
    let current = send(&mut taken, groups).await?;
    connection.put_back(taken);
    Ok(current)
}

/// On Citus each merchant's part goes to its own node, and an outage there fails that part alone.
async fn send_by_merchant<C: Command>(
    app: &App,
    groups: Vec<PendingGroup<C>>,
    items: &mut [Item<'_, C>],
) {
    let mut parts: BTreeMap<MerchantId, Vec<PendingGroup<C>>> = BTreeMap::new();
    for pending in groups {
        parts.entry(pending.merchant()).or_default().push(pending);
    }
    let sending = parts.into_iter().map(async |(merchant, part)| {
        (merchant, async { send(&mut *app.pool.acquire().await?, part).await }.await)
    });
    let mut sending = stream::iter(sending.collect::<Vec<_>>()).buffer_unordered(SIDE_BY_SIDE);
    while let Some((merchant, sent)) = sending.next().await {
        match sent.map_err(Error::from) {
            Ok(current) => current.into_iter().for_each(|pending| pending.confirm(app, items)),
            Err(outage) => {
                super::fail_the_rest(
                    items.iter_mut().filter(|it| it.merchant == merchant),
                    &outage,
                );
            }
        }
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
        // One that does not load goes the locked way, and is reported there.
        let loaded = accounts::load_each(&mut connection, merchant, &customers).await?;
        for account in loaded.into_iter().filter_map(|(_, account)| account.ok()) {
            app.cache.keep_account(merchant, Arc::new(account));
        }
        if !app.cache.setups.contains_key(&merchant) {
            app.tenant(merchant).config_in(&mut connection).await?;
        }
    }
    Ok(())
}

fn groups<C: Command>(app: &App, items: &[Item<'_, C>]) -> Vec<PendingGroup<C>> {
    let owner = |at: &usize| (items[*at].merchant, items[*at].customer);
    let mut order: Vec<usize> = (0..items.len()).collect();
    order.sort_by_key(owner);
    let real = real_time();
    let pending = |places: &[usize]| {
        let (merchant, customer) = owner(&places[0]);
        let account = app.cache.accounts.get(&(merchant, customer?))?;
        // The two are cached apart, so the account may know of a plan that the catalog does not.
        let config = app.cache.setups.get(&merchant).filter(|it| it.catalog.serves(&account))?;
        let mut decision =
            Decision::begin(account, &config.catalog, config.merchant.time(real), new_ids());
        let answers: Vec<_> =
            places.iter().map(|at| (*at, super::run(items[*at].command, &mut decision))).collect();
        let change = decision.finish();
        // An accepted key is checked by its unique index. A refused one may have been accepted
        // before, and then has that first answer coming, which only a look-up can tell.
        let needs_look_up = answers.iter().any(|(at, answer)| {
            items[*at].command.key().is_some() && (answer.is_err() || change.is_empty)
        });
        (!needs_look_up && change.is_only_entries()).then_some(PendingGroup {
            config,
            change,
            answers,
        })
    };
    // An account whose decision panics goes the locked way, where it fails alone.
    let guarded = |places| catch_unwind(AssertUnwindSafe(|| pending(places))).ok().flatten();
    order.chunk_by(|a, b| owner(a) == owner(b)).filter_map(guarded).collect()
}

/// Sends drafts that all write or all read, and gives those that were current. Fails only in an outage.
async fn send<C: Command>(
    connection: &mut PgConnection,
    mut groups: Vec<PendingGroup<C>>,
) -> sqlx::Result<Vec<PendingGroup<C>>> {
    let result = if groups.iter().all(|pending| pending.change.is_empty) {
        let bases: Vec<Basis> = groups.iter().map(PendingGroup::basis).collect();
        let outdated = accounts::outdated(connection, &bases).await;
        outdated.map(|outdated| groups.retain(|pending| !outdated.includes(&pending.basis())))
    } else {
        let changes: Vec<_> = groups.iter().map(|it| (&it.config.merchant, &it.change)).collect();
        entries::write(connection, &changes, Guard::Versions).await
    };
    match result {
        Ok(()) => return Ok(groups),
        Err(error) if database::is_outage(&error) => return Err(error),
        Err(error) if database::is_race(&error) => {}
        Err(error) => tracing::warn!(%error, "a group failed, and is tried again in parts"),
    }
    Ok(Vec::new())
}
