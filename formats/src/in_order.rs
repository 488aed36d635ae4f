//! Threads that do jobs for one caller, who takes what they make in the order of the jobs.

use std::collections::VecDeque;
use std::thread;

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

impl<Job: Send + 'static, Made: Send + 'static> InOrder<Job, Made> {
    /// Starts at least one thread. Each does its jobs with a function that `worker` makes for it.
    pub fn start<Work>(threads: usize, worker: impl Fn() -> Work) -> Self
    where
        Work: FnMut(Job) -> Made + Send + 'static,
    {
        let (jobs, next_job) = bounded::<(Job, Sender<Made>)>(most_under_way(threads));
        for next_job in std::iter::repeat_n(next_job, threads.max(1)) {
            let mut work = worker();
            thread::spawn(move || {
                next_job.iter().try_for_each(|(job, made)| made.send(work(job))).is_ok()
            });
        }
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
