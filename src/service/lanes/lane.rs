//! A lane: its queue, and the task that empties it.

use std::collections::{HashMap, VecDeque};
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use futures_util::FutureExt;
use parking_lot::Mutex;
use tokio::sync::oneshot;

use super::admission::Ticket;
use super::connection::LaneConnection;
use super::submit::Routed;
use super::{Command, Item, cached, locked};
use crate::domain::ids::MerchantId;
use crate::service::{App, Error, Result};
use crate::store::database::SILENCE;

/// A group stops growing here, which bounds its statement and how long its locks are held.
pub(super) const GROUP_LIMIT: usize = 1_000;

/// The commands of one call, which several lanes may share.
pub(super) struct Call<C> {
    pub merchant: MerchantId,
    pub commands: Vec<C>,
    pub _ticket: Ticket,
}

type Answers<C> = Vec<(usize, Result<<C as Command>::Answer>)>;

/// One lane's part of a call.
struct Job<C: Command> {
    call: Arc<Call<C>>,
    routed: Vec<Routed>,
    reply: oneshot::Sender<Answers<C>>,
}

struct Queue<C: Command> {
    jobs: HashMap<MerchantId, VecDeque<Job<C>>>,
    /// The merchants with jobs, in the order of their turns.
    quota: VecDeque<MerchantId>,
    /// The lane's connection while it rests. Whoever takes it runs the lane.
    resting: Option<LaneConnection>,
}

impl<C: Command> Queue<C> {
    fn push(&mut self, job: Job<C>) {
        let jobs = self.jobs.entry(job.call.merchant).or_default();
        if jobs.is_empty() {
            self.quota.push_back(job.call.merchant);
        }
        jobs.push_back(job);
    }

    /// Takes a job from each merchant in turn, so that one's backlog does not delay another's call.
    fn take_group(&mut self) -> Vec<Job<C>> {
        let (mut group, mut size) = (Vec::new(), 0);
        while size < GROUP_LIMIT
            && let Some(merchant) = self.quota.pop_front()
        {
            let jobs = self.jobs.entry(merchant).or_default();
            group.extend(jobs.pop_front().inspect(|job| size += job.routed.len()));
            match jobs.is_empty() {
                true => drop(self.jobs.remove(&merchant)),
                false => self.quota.push_back(merchant),
            }
        }
        group
    }
}

pub(super) struct Lanes<C: Command> {
    all: Vec<Arc<Mutex<Queue<C>>>>,
    /// How many of them take calls with one command.
    for_single_calls: usize,
}

impl<C: Command> Lanes<C> {
    /// A statement costs as much as ten of its rows, so single calls do best in few lanes with large
    /// groups. Batches fill any number, and with two one computes while the other waits for the disk.
    pub fn new() -> Self {
        let cores = std::thread::available_parallelism().map_or(2, usize::from);
        let for_single_calls = (cores / 2).clamp(1, 8);
        let queue = |_| Queue {
            jobs: HashMap::new(),
            quota: VecDeque::new(),
            resting: Some(LaneConnection::default()),
        };
        let lanes = (0..for_single_calls.max(2)).map(queue);
        Self { all: lanes.map(Mutex::new).map(Arc::new).collect(), for_single_calls }
    }

    pub fn push(
        &self,
        app: &App,
        call: &Arc<Call<C>>,
        routed: impl Iterator<Item = Routed>,
    ) -> Vec<oneshot::Receiver<Answers<C>>> {
        let lanes = if call.commands.len() == 1 { self.for_single_calls } else { self.all.len() };
        let mut parts = vec![Vec::new(); lanes];
        for (at, customer) in routed {
            // An id's low bits are random.
            let lane = customer.map_or(0, |id| id.0.as_u128() as usize % lanes);
            parts[lane].push((at, customer));
        }
        let parts = self.all.iter().zip(parts).filter(|(_, routed)| !routed.is_empty());
        let hand_over = |(lane, routed): (&Arc<Mutex<Queue<C>>>, _)| {
            let (reply, answers) = oneshot::channel();
            let mut queue = lane.lock();
            queue.push(Job { call: call.clone(), routed, reply });
            if let Some(connection) = queue.resting.take() {
                app.tasks.spawn(drain(app.clone(), lane.clone(), connection));
            }
            answers
        };
        parts.map(hand_over).collect()
    }
}

async fn drain<C: Command>(app: App, lane: Arc<Mutex<Queue<C>>>, mut connection: LaneConnection) {
    // Lets the calls that have already arrived join the first group.
    tokio::task::yield_now().await;
    loop {
        let group = {
            let mut queue = lane.lock();
            let group = queue.take_group();
            if group.is_empty() {
                queue.resting = Some(connection);
                return;
            }
            group
        };
        // A panic costs its group a 500; the lane has to live on.
        if AssertUnwindSafe(serve(&app, &mut connection, group)).catch_unwind().await.is_err() {
            connection = LaneConnection::default();
        }
        // A commit gives the next group time to gather, and a yield would leave the database idle.
        // A read comes back so soon that statements would cost more than their rows.
        if C::MOSTLY_READS {
            tokio::task::yield_now().await;
        }
    }
}

async fn serve<C: Command>(app: &App, connection: &mut LaneConnection, group: Vec<Job<C>>) {
    let mut items: Vec<Item<C>> = Vec::with_capacity(group.len());
    for Job { call, routed, .. } in &group {
        let merchant = call.merchant;
        let item = |&(at, customer): &Routed| Item {
            merchant,
            customer,
            command: &call.commands[at],
            answer: None,
        };
        items.extend(routed.iter().map(item));
    }
    metrics::histogram!("basalt_group_size").record(u32::try_from(items.len()).unwrap_or(u32::MAX));
    let running = async {
        cached::run(app, connection, &mut items).await;
        if items.iter().any(|item| item.answer.is_none()) {
            Box::pin(locked::run(app, &mut items)).await;
        }
    };
    if tokio::time::timeout(SILENCE, running).await.is_err() {
        super::fail_the_rest(&mut items, &Error::silence());
    }

    let answers: Vec<_> = items.into_iter().map(|item| item.answer).collect();
    let mut answers = answers.into_iter();
    for Job { routed, reply, .. } in group {
        let own =
            routed.iter().zip(&mut answers).filter_map(|((at, _), answer)| Some((*at, answer?)));
        // A caller who has hung up still had their command carried out.
        let _ = reply.send(own.collect());
    }
}

#[cfg(test)]
mod tests {
    use super::super::admission::Admission;
    use super::*;
    use crate::domain::decision::Decision;
    use crate::domain::refusal::Refusal;

    struct Nothing;

    impl Command for Nothing {
        type Answer = ();

        fn customer(&self) -> &str {
            ""
        }

        fn run(&self, _: &mut Decision<'_>) -> std::result::Result<(), Refusal> {
            Ok(())
        }
    }

    fn job(merchant: MerchantId) -> Job<Nothing> {
        let ticket = Admission::default().admit(merchant, 1, 1).unwrap();
        let call = Arc::new(Call { merchant, commands: vec![Nothing], _ticket: ticket });
        Job { call, routed: vec![(0, None)], reply: oneshot::channel().0 }
    }

    #[test]
    fn a_call_behind_another_merchants_backlog_is_in_the_next_group() {
        let [flood, quiet] = [1, 2].map(|n| MerchantId(uuid::Uuid::from_u128(n)));
        let mut queue = Queue { jobs: HashMap::new(), quota: VecDeque::new(), resting: None };
        (0..3 * GROUP_LIMIT).for_each(|_| queue.push(job(flood)));
        queue.push(job(quiet));
        let group = queue.take_group();
        assert_eq!(group.len(), GROUP_LIMIT);
        assert!(group.iter().any(|job| job.call.merchant == quiet));
    }
}
