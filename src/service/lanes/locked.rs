//! The sure way through a lane: lock and load, look up keys, decide, and commit, merchant by merchant.

use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, HashMap};

use futures_util::future::join_all;

use super::repeats::Repeats;
use super::{Command, Item, SIDE_BY_SIDE};
use crate::domain::customer::Customer;
use crate::domain::ids::MerchantId;
use crate::service::isolation::caught;
use crate::service::{App, Error, Result, Tenant, retrying};

/// What is committed when some of a transaction's commands are refused.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Keep {
    Each,
    AllOrNone,
}

/// Answers every item that has no answer yet.
pub(super) async fn run<C: Command>(app: &App, items: &mut [Item<'_, C>]) {
    let mut by_merchant: BTreeMap<MerchantId, Vec<&mut Item<C>>> = BTreeMap::new();
    for item in items.iter_mut().filter(|item| item.answer.is_none()) {
        by_merchant.entry(item.merchant).or_default().push(item);
    }
    let mut parts: Vec<_> =
        by_merchant.into_iter().map(|(id, items)| (app.tenant(id), items)).collect();
    for parts in parts.chunks_mut(SIDE_BY_SIDE) {
        join_all(parts.iter_mut().map(|(tenant, items)| answer(tenant, items))).await;
    }
}

async fn answer<C: Command>(tenant: &Tenant, items: &mut [&mut Item<'_, C>]) {
    let shared: Vec<&Item<C>> = items.iter().map(|item| &**item).collect();
    let (mut parts, mut answers) = (vec![&shared[..]], Vec::with_capacity(shared.len()));
    while let Some(part) = parts.pop() {
        match attempt(tenant, part, Keep::Each).await {
            Ok(own) => answers.extend(own),
            Err(error @ Error::Unavailable(_)) => {
                answers.resize(shared.len(), Err(error));
                break;
            }
            Err(error) if part.len() == 1 => answers.push(Err(error)),
            // Something in it cannot be loaded, decided or stored. Alone, it fails nobody else.
            Err(_) => {
                let (first, second) = part.split_at(part.len() / 2);
                parts.extend([second, first]);
            }
        }
    }
    for (item, answer) in items.iter_mut().zip(answers) {
        item.answer = Some(answer);
    }
}

/// Runs one merchant's items in one transaction.
pub(super) async fn attempt<C: Command>(
    tenant: &Tenant,
    items: &[&Item<'_, C>],
    keep: Keep,
) -> Result<Vec<Result<C::Answer>>> {
    let transacting = retrying(|| transact(tenant, items, keep));
    match items {
        [Item { customer: Some(customer), .. }] => tenant.alone(*customer, transacting).await,
        _ => caught(transacting).await,
    }
}

async fn transact<C: Command>(
    tenant: &Tenant,
    items: &[&Item<'_, C>],
    keep: Keep,
) -> Result<Vec<Result<C::Answer>>> {
    let customers: Vec<_> = items.iter().filter_map(|item| item.customer).collect();
    let mut work = tenant.lock(&customers).await?;
    let mut repeats = Repeats::look_up(work.connection(), tenant.id, items).await?;
    let catalog = work.setup.catalog.clone();
    let mut decisions = HashMap::new();
    let mut answers = Vec::with_capacity(items.len());
    for (at, item) in items.iter().enumerate() {
        let scoped = repeats.scoped(at, item.command);
        let command = scoped.as_ref().unwrap_or(item.command);
        if let Some(answer) = repeats.answer(command, &catalog) {
            answers.push(answer.map_err(Error::from));
            continue;
        }
        let decision = item.customer.and_then(|id| match decisions.entry(id) {
            Entry::Occupied(begun) => Some(begun.into_mut()),
            Entry::Vacant(place) => Some(place.insert(work.begin(&catalog, id)?)),
        });
        let answer =
            decision.map_or_else(|| Err(Customer::not_found()), |it| super::run(command, it));
        if let Ok(answer) = &answer {
            repeats.remember(command, answer);
        }
        answers.push(answer.map_err(Error::from));
    }
    if keep == Keep::AllOrNone && answers.iter().any(Result::is_err) {
        return Ok(answers);
    }
    for decision in decisions.into_values() {
        work.keep(decision);
    }
    work.commit().await?;
    Ok(answers)
}
