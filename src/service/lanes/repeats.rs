//! The keys of a transaction's commands that have been used, before it or earlier in it.

use std::collections::{HashMap, HashSet};

use sqlx::PgConnection;

use super::{Command, Item};
use crate::domain::catalog::Catalog;
use crate::domain::ids::{CustomerId, MerchantId};
use crate::service::{Result, Ruled};
use crate::store::customers;

pub(super) struct Repeats<C: Command> {
    first_answers: HashMap<String, C::Answer>,
    /// A repeat is answered with no decision, so nothing else would notice that the alias by which
    /// it was routed has passed to another customer.
    aliases: HashMap<String, CustomerId>,
    /// Of the commands that may be repeats, by their positions.
    scoped: HashMap<usize, C>,
}

impl<C: Command> Repeats<C> {
    pub async fn look_up(
        connection: &mut PgConnection,
        merchant: MerchantId,
        items: &[&Item<'_, C>],
    ) -> Result<Self> {
        let commands: Vec<&C> = items.iter().map(|item| item.command).collect();
        let first_answers = first_answers(connection, merchant, &commands).await?;
        let mut keys: HashSet<&str> = first_answers.keys().map(String::as_str).collect();
        let is_suspect = |at: &usize| commands[*at].key().is_some_and(|key| !keys.insert(key));
        let suspects: Vec<usize> = (0..commands.len()).filter(is_suspect).collect();
        let mut repeats = Self { first_answers, aliases: HashMap::new(), scoped: HashMap::new() };

        let names = suspects.iter().map(|at| commands[*at].customer());
        let aliases: Vec<&str> = names.filter(|name| CustomerId::parse(name).is_none()).collect();
        if !aliases.is_empty() {
            repeats.aliases = customers::by_alias(connection, merchant, &aliases).await?;
        }
        for at in suspects {
            if let Some(named) = repeats.named(commands[at])
                && let Some(scoped) = commands[at].scoped(connection, merchant, named).await?
            {
                repeats.scoped.insert(at, scoped);
            }
        }
        let scoped: Vec<&C> = repeats.scoped.values().collect();
        let more = self::first_answers(connection, merchant, &scoped).await?;
        repeats.first_answers.extend(more);
        Ok(repeats)
    }

    fn named(&self, command: &C) -> Option<CustomerId> {
        let name = command.customer();
        CustomerId::parse(name).or_else(|| self.aliases.get(name).copied())
    }

    /// What stands in for the command at `at`, if its key was first used in another scope.
    pub fn scoped(&mut self, at: usize, command: &C) -> Option<C> {
        let first = self.first_answers.get(command.key()?)?;
        self.scoped.remove(&at).filter(|scoped| !scoped.shares_scope(first))
    }

    /// The answer to `command`, if it is a repeat.
    pub fn answer(&self, command: &C, catalog: &Catalog) -> Option<Ruled<C::Answer>> {
        let first = self.first_answers.get(command.key()?)?;
        Some(command.repeat(first, self.named(command), catalog))
    }

    pub fn remember(&mut self, command: &C, answer: &C::Answer) {
        if let Some(key) = command.key() {
            self.first_answers.insert(key.to_owned(), answer.clone());
        }
    }
}

async fn first_answers<C: Command>(
    connection: &mut PgConnection,
    merchant: MerchantId,
    commands: &[&C],
) -> Result<HashMap<String, C::Answer>> {
    let keys: Vec<&str> = commands.iter().filter_map(|command| command.key()).collect();
    if keys.is_empty() { Ok(HashMap::new()) } else { C::earlier(connection, merchant, &keys).await }
}
