//! Worker threads whose results come back in the order of their jobs.
//!
//! The caller gives one job at a time and takes one result at a time, so it need not know the jobs
//! beforehand, and only a few results are ever held. This is the general helper for ordered parallel
//! work: the others each say why they cannot use it.

use std::collections::VecDeque;
use std::thread::{self, Scope};

use crossbeam_channel::{Receiver, Sender, bounded};

use crate::{Error, Result};

/// The threads end when it is dropped.
pub struct InOrder<Job, Made> {
    jobs: Sender<(Job, Sender<Made>)>,
    under_way: VecDeque<Receiver<Made>>,
    threads: usize,
}

/// The most jobs that are under way for `threads`: enough that none of them waits for the caller.
pub const fn most_under_way(threads: usize) -> usize {
    2 * threads + 1
}

impl<Job: Send, Made: Send> InOrder<Job, Made> {
    /// Starts the threads. Each does its jobs with a function that `worker` makes for it.
    pub fn start<Work>(threads: usize, worker: impl Fn() -> Work) -> Self
    where
        Work: FnMut(Job) -> Made + Send + 'static,
        Job: 'static,
        Made: 'static,
    {
        Self::spawning(threads, |jobs| {
            let work = worker();
            thread::spawn(move || serve(jobs, work));
        })
    }

    /// Starts threads whose `work` may borrow. If the system starts none, every job fails.
    pub fn start_scoped<'scope>(
        scope: &'scope Scope<'scope, '_>,
        threads: usize,
        work: &'scope (impl Fn(Job) -> Made + Sync),
    ) -> Self
    where
        Job: 'scope,
        Made: 'scope,
    {
        Self::spawning(threads, |jobs| {
            let _ = thread::Builder::new().spawn_scoped(scope, move || serve(jobs, work));
        })
    }

    fn spawning(threads: usize, spawn: impl FnMut(Receiver<(Job, Sender<Made>)>)) -> Self {
        let (jobs, next_job) = bounded(most_under_way(threads));
        std::iter::repeat_n(next_job, threads).for_each(spawn);
        InOrder { jobs, under_way: VecDeque::new(), threads }
    }

    /// Whether something must be taken before the next job is given.
    pub fn is_full(&self) -> bool {
        self.under_way.len() >= most_under_way(self.threads)
    }

    /// Hands `job` to the next thread that is free.
    pub fn give(&mut self, job: Job) {
        let (made, awaited) = bounded(1);
        // If the threads are gone, `take` says so.
        let _ = self.jobs.send((job, made));
        self.under_way.push_back(awaited);
    }

    /// Waits for the oldest job, if any is under way.
    pub fn take(&mut self) -> Result<Option<Made>> {
        let made = self.under_way.pop_front().map(|awaited| awaited.recv());
        made.transpose().map_err(|_| Error::Internal("a worker thread stopped".into()))
    }
}

fn serve<Job, Made>(jobs: Receiver<(Job, Sender<Made>)>, mut work: impl FnMut(Job) -> Made) {
    let _ = jobs.iter().try_for_each(|(job, made)| made.send(work(job)));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_job_that_ends_last_is_still_taken_first() {
        let (ended, has_ended) = bounded(1);
        let mut workers = InOrder::start(2, || {
            let (ended, has_ended) = (ended.clone(), has_ended.clone());
            move |job: u32| {
                match job {
                    0 => has_ended.recv().unwrap(),
                    4 => ended.send(()).unwrap(),
                    _ => {}
                }
                10 * job
            }
        });
        (0..5).for_each(|job| workers.give(job));
        assert!(workers.is_full());
        let made = Vec::from_iter(std::iter::from_fn(|| workers.take().unwrap()));
        assert_eq!(made, [0, 10, 20, 30, 40]);
    }

    #[test]
    fn a_panic_is_an_error_in_its_jobs_place() {
        let mut workers = InOrder::start(1, || |job: u32| assert_ne!(job, 1, "on purpose"));
        (0..3).for_each(|job| workers.give(job));
        assert!(matches!(workers.take(), Ok(Some(()))));
        assert!(matches!(workers.take(), Err(Error::Internal(_))));
    }
}
