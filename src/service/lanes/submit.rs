//! Handing commands to their lanes, and gathering the answers.

use std::collections::HashSet;
use std::ops::Range;
use std::sync::Arc;

use super::admission::Ticket;
use super::lane::Call;
use super::locked::{self, Keep};
use super::{Command, Item};
use crate::domain::customer::Customer;
use crate::domain::ids::CustomerId;
use crate::service::{Error, Result, Tenant};
use crate::store::customers;

/// A command's place in its call, and the customer that it is thought to name.
pub(super) type Routed = (usize, Option<CustomerId>);

type Answers<C> = Vec<Result<<C as Command>::Answer>>;

fn unanswered() -> Error {
    Error::Internal("a lane dropped a command".into())
}

impl Tenant {
    /// Runs a command, and answers when it is on disk.
    pub async fn submit<C: Command>(&self, command: C) -> Result<C::Answer> {
        let only = |mut answers: Answers<C>| answers.pop().ok_or_else(unanswered)?;
        if self.is_keyed() {
            // Boxed, as the other rare steps are, or every call would allocate room for its state.
            return only(Box::pin(self.run_alone(vec![command], Keep::Each)).await?);
        }
        let call = self.admit(vec![command])?;
        let command = &call.commands[0];
        if let Some(id) = CustomerId::parse(command.customer()) {
            return only(self.dispatch(&call, &[Some(id)]).await);
        }
        let (aliases, alias) = (&self.app.cache.aliases, (self.id, command.customer().to_owned()));
        if let Some(id) = aliases.get(&alias) {
            let answer = only(self.dispatch(&call, &[Some(id)]).await);
            // The alias may have passed to another customer since it was remembered.
            if !matches!(&answer, Err(Error::Refused(it)) if *it == Customer::not_found()) {
                return answer;
            }
            aliases.remove(&alias);
        }
        let named = Box::pin(self.identify(&call.commands)).await?;
        if let [Some(id)] = named[..] {
            aliases.insert(alias, id);
        }
        only(self.dispatch(&call, &named).await)
    }

    /// Runs commands as if one after the other, and answers when all are on disk.
    pub async fn submit_all<C: Command>(&self, commands: Vec<C>) -> Result<Answers<C>> {
        if commands.is_empty() {
            return Ok(Vec::new());
        }
        if self.is_keyed() {
            return self.run_alone(commands, Keep::Each).await;
        }
        let call = self.admit(commands)?;
        // No remembered alias is used: a command sent again for a stale one would lose its turn.
        let named = self.identify(&call.commands).await?;
        Ok(self.dispatch(&call, &named).await)
    }

    /// As [`Self::submit_all`], but if any command is refused, none has an effect.
    pub async fn submit_whole<C: Command>(&self, commands: Vec<C>) -> Result<Answers<C>> {
        self.run_alone(commands, Keep::AllOrNone).await
    }

    pub(super) fn ticket(&self, commands: usize) -> Result<Ticket> {
        self.app.lanes.admission.admit(self.id, commands, self.app.settings.max_waiting)
    }

    fn admit<C>(&self, commands: Vec<C>) -> Result<Arc<Call<C>>> {
        Ok(Arc::new(Call { merchant: self.id, _ticket: self.ticket(commands.len())?, commands }))
    }

    /// Gives a call a transaction of its own: to share with its stored answer, if it has an
    /// `Idempotency-Key`, or to be rolled back without its neighbours.
    async fn run_alone<C: Command>(&self, commands: Vec<C>, keep: Keep) -> Result<Answers<C>> {
        let tenant = self.clone();
        self.within_quota(commands.len(), async move {
            let named = tenant.identify(&commands).await?;
            let item =
                |(command, customer)| Item { merchant: tenant.id, customer, command, answer: None };
            let items: Vec<Item<C>> = commands.iter().zip(named).map(item).collect();
            locked::attempt(&tenant, &items.iter().collect::<Vec<_>>(), keep).await
        })
        .await
    }

    /// Whom each command names just now.
    async fn identify<C: Command>(&self, commands: &[C]) -> Result<Vec<Option<CustomerId>>> {
        let mut named: Vec<_> =
            commands.iter().map(|it| CustomerId::parse(it.customer())).collect();
        let by_alias = commands.iter().map(C::customer).zip(&mut named);
        let (aliases, places): (Vec<_>, Vec<_>) = by_alias.filter(|(_, id)| id.is_none()).unzip();
        if !aliases.is_empty() {
            let found =
                customers::by_alias(&mut *self.connection().await?, self.id, &aliases).await?;
            for (alias, id) in aliases.into_iter().zip(places) {
                *id = found.get(alias).copied();
            }
        }
        Ok(named)
    }

    async fn dispatch<C: Command>(
        &self,
        call: &Arc<Call<C>>,
        named: &[Option<CustomerId>],
    ) -> Answers<C> {
        let mut answers = vec![None; named.len()];
        for stretch in stretches(&call.commands) {
            let routed = stretch.map(|at| (at, named[at]));
            for reply in self.app.lanes.of::<C>().push(&self.app, call, routed) {
                for (at, answer) in reply.await.unwrap_or_default() {
                    answers[at] = Some(answer);
                }
            }
        }
        answers.into_iter().map(|answer| answer.unwrap_or_else(|| Err(unanswered()))).collect()
    }
}

/// Cuts commands wherever a key comes again. Different customers' commands run side by side, and
/// only a shared key makes their order matter.
fn stretches<C: Command>(commands: &[C]) -> Vec<Range<usize>> {
    let (mut cuts, mut start) = (Vec::new(), 0);
    if commands.len() > 1 {
        let mut seen = HashSet::with_capacity(commands.len());
        for (at, key) in commands.iter().enumerate().filter_map(|(at, it)| Some((at, it.key()?))) {
            if !seen.insert(key) {
                cuts.push(start..at);
                start = at;
                seen = HashSet::from([key]);
            }
        }
    }
    cuts.push(start..commands.len());
    cuts
}
