//! The one thread that changes the index and replaces its snapshot.
//!
//! The changes that arrive during an update wait, and make the next one together. So they share its
//! syncs, and a change that comes alone waits for nothing.

use std::collections::VecDeque;
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};
use hopdb::{Event, Update};
use tokio::sync::oneshot;

use super::changes::{Change, mergeable};
use super::current::Version;
use super::follow::{Follower, Writer};
use super::reply::Refusal;

/// Changes whose clients have left stay in the queue, so the limit on connections does not bound it.
const MOST_WAITING: usize = 1024;

/// How often the file is looked at.
const POLL: Duration = Duration::from_millis(50);

pub struct Keeper {
    follower: Follower,
    arrivals: Receiver<Waiting>,
    memory: Option<u64>,
    /// Each update would repeat that a rebuild is due.
    last_notice: String,
}

/// The way to the keeper.
pub struct ChangeQueue(Sender<Waiting>);

struct Waiting {
    change: Change,
    client: oneshot::Sender<Result<Version, Refusal>>,
}

impl ChangeQueue {
    /// Ends once the change is durable and visible. To drop the future withdraws a change that has not
    /// been begun.
    pub async fn make(&self, change: Change) -> Result<Version, Refusal> {
        let (client, outcome) = oneshot::channel();
        let queued = self.0.try_send(Waiting { change, client });
        queued
            .map_err(|_| Refusal::unavailable("too many changes wait for the update under way"))?;
        outcome.await.map_err(Refusal::internal)?
    }

    pub fn waiting(&self) -> usize {
        self.0.len()
    }
}

impl Keeper {
    pub fn new(follower: Follower, memory: Option<u64>) -> (Self, ChangeQueue) {
        let (queue, arrivals) = crossbeam_channel::bounded(MOST_WAITING);
        (Keeper { follower, arrivals, memory, last_notice: String::new() }, ChangeQueue(queue))
    }

    /// Returns when the queue is gone.
    pub fn run(mut self) {
        loop {
            let first = match self.arrivals.recv_timeout(POLL) {
                Ok(first) => Some(first),
                Err(RecvTimeoutError::Timeout) => None,
                Err(RecvTimeoutError::Disconnected) => return,
            };
            self.follower.look(Writer::Anyone);
            let mut line: VecDeque<_> = first.into_iter().chain(self.arrivals.try_iter()).collect();
            while !line.is_empty() {
                line.retain(|waiting| !waiting.client.is_closed());
                let count = mergeable(line.iter().map(|waiting| &waiting.change));
                self.settle(line.drain(..count).collect());
            }
        }
    }

    /// If the changes fail together, each half is tried, so that only the faulty ones fail.
    fn settle(&mut self, mut group: Vec<Waiting>) {
        if group.is_empty() {
            return;
        }
        match self.commit(&group) {
            Ok(()) => {
                self.follower.look(Writer::Server);
                for waiting in group {
                    let _ = waiting.client.send(self.visible_version());
                }
            }
            Err(refusal) if group.len() == 1 => _ = group.remove(0).client.send(Err(refusal)),
            Err(_) => {
                let later = group.split_off(group.len() / 2);
                self.settle(group);
                self.settle(later);
            }
        }
    }

    fn commit(&mut self, group: &[Waiting]) -> Result<(), Refusal> {
        let Keeper { follower, memory, last_notice, .. } = self;
        if let Some(problem) = follower.current.get().problem {
            return Err(Refusal::unavailable(format!("no change is made while {problem}")));
        }
        let reword = follower.reword;
        let mut update = Update::new(&follower.source.path).on_event(|event| match event {
            Event::Warning(text) => tracing::warn!(event = "warning", "{}", reword(text)),
            Event::Notice(text) if text != last_notice => {
                tracing::info!(event = "notice", "{}", reword(text));
                text.clone_into(last_notice);
            }
            _ => {}
        });
        if let Some(bytes) = *memory {
            update = update.memory(bytes);
        }
        group.iter().fold(update, |update, waiting| waiting.change.join(update)).run()?;
        follower.metrics.commits.add(1);
        follower.metrics.changes.add(group.len() as u64);
        Ok(())
    }

    fn visible_version(&self) -> Result<Version, Refusal> {
        let served = self.follower.current.get();
        if let Some(problem) = &served.problem {
            return Err(Refusal::unavailable(format!("the change is made, but {problem}")));
        }
        Ok(served.into_snapshot()?.version())
    }
}
