//! Handing commands to their lanes, and gathering the answers.

use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::sync::Arc;

use super::lane::Call;
use super::{Command, Item, locked};
use crate::domain::customer::Customer;
use crate::domain::ids::CustomerId;
use crate::service::{Error, Result, Tenant};
use crate::store::customers;

/// A command's place in its call, and the customer that it is thought to name.
pub(super) type Routed = (usize, Option<CustomerId>);

fn unanswered() -> Error {
    Error::Internal("a lane dropped a command".into())
}

impl Tenant {
    pub async fn submit<C: Command>(&self, command: C) -> Result<C::Answer> {
        self.submit_all(vec![command]).await?.pop().ok_or_else(unanswered)?
    }

    /// Runs commands as if one after the other, and answers when all are on disk.
    pub async fn submit_all<C: Command>(&self, commands: Vec<C>) -> Result<Vec<Result<C::Answer>>> {
        if commands.is_empty() {
            return Ok(Vec::new());
        }
        let ticket = self.app.lanes.admission.admit(
            self.id,
            commands.len(),
            self.app.settings.max_waiting,
        )?;
        let call = Arc::new(Call { merchant: self.id, commands, _ticket: ticket });
        if self.is_keyed() {
            // Boxed, as the other rare steps are, or every call would allocate room for its state.
            return Box::pin(self.run_alone(&call.commands)).await;
        }
        let mut answers: Vec<Option<Result<C::Answer>>> = vec![None; call.commands.len()];
        for stretch in stretches(&call.commands) {
            let routed = self.route(&call.commands, stretch.clone(), true).await?;
            self.dispatch(&call, routed, &mut answers).await;
            // An alias that was remembered may since have passed to another customer.
            let doubtful: Vec<usize> =
                stretch.filter(|at| missed_by_alias(&call.commands[*at], &answers[*at])).collect();
            if !doubtful.is_empty() {
                let mut routed = self.route(&call.commands, doubtful.into_iter(), false).await?;
                routed.retain(|(_, customer)| customer.is_some());
                self.dispatch(&call, routed, &mut answers).await;
            }
        }
        Ok(answers.into_iter().map(|answer| answer.unwrap_or_else(|| Err(unanswered()))).collect())
    }

    /// A call with an `Idempotency-Key` shares its transaction with its answer, not with neighbours.
    async fn run_alone<C: Command>(&self, commands: &[C]) -> Result<Vec<Result<C::Answer>>> {
        let routed = self.route(commands, 0..commands.len(), false).await?;
        let item = |(at, customer): Routed| Item {
            merchant: self.id,
            customer,
            command: &commands[at],
            answer: None,
        };
        let items: Vec<Item<C>> = routed.into_iter().map(item).collect();
        locked::attempt(self, &items.iter().collect::<Vec<_>>()).await
    }

    async fn route<C: Command>(
        &self,
        commands: &[C],
        places: impl Iterator<Item = usize>,
        remembered: bool,
    ) -> Result<Vec<Routed>> {
        let aliases = &self.app.cache.aliases;
        let recall =
            |key: &str| remembered.then(|| aliases.get(&(self.id, key.to_owned()))).flatten();
        let name = |key: &str| CustomerId::parse(key).or_else(|| recall(key));
        let mut routed: Vec<Routed> =
            places.map(|at| (at, name(commands[at].customer()))).collect();
        let unknown =
            routed.iter().filter(|(_, id)| id.is_none()).map(|(at, _)| commands[*at].customer());
        let unknown: Vec<&str> = unknown.collect();
        if !unknown.is_empty() {
            let found = Box::pin(self.look_up(&unknown)).await?;
            for (at, id) in routed.iter_mut().filter(|(_, id)| id.is_none()) {
                *id = found.get(commands[*at].customer()).copied();
            }
            found.into_iter().for_each(|(alias, id)| aliases.insert((self.id, alias), id));
        }
        Ok(routed)
    }

    async fn look_up(&self, aliases: &[&str]) -> Result<HashMap<String, CustomerId>> {
        Ok(customers::by_alias(&mut *self.read().await?, self.id, aliases).await?)
    }

    async fn dispatch<C: Command>(
        &self,
        call: &Arc<Call<C>>,
        routed: Vec<Routed>,
        answers: &mut [Option<Result<C::Answer>>],
    ) {
        for reply in self.app.lanes.of::<C>().push(&self.app, call, routed) {
            for (at, answer) in reply.await.unwrap_or_default() {
                answers[at] = Some(answer);
            }
        }
    }
}

fn missed_by_alias<C: Command>(command: &C, answer: &Option<Result<C::Answer>>) -> bool {
    matches!(answer, Some(Err(Error::Refused(refusal))) if *refusal == Customer::not_found())
        && CustomerId::parse(command.customer()).is_none()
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
