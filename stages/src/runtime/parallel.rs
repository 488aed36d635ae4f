//! Spreads a pass over the owners across threads, and keeps its output in order.
//!
//! ```text
//! caller --jobs--> workers --one bounded channel a job--> caller's sink
//! ```
//!
//! A job is a range of owners. The caller drains the jobs' channels in turn, so the sink sees what
//! one thread would have produced, and no more than a fixed amount waits in between.
//!
//! Unlike with [`InOrder`](hopdb_formats::in_order::InOrder), a job's output is a stream, since one
//! hub's may exceed the memory, and each job is sized by how the earlier ones went.

use std::collections::VecDeque;
use std::ops::{ControlFlow, Range};
use std::panic::resume_unwind;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, bounded};
use hopdb_formats::labels::Labels;
use hopdb_formats::{Error, Rank, Result};

use crate::Context;

/// Workers hand on their output in messages of about this size.
pub(crate) const MESSAGE_BYTES: usize = 48 << 10;

const JOBS_PER_WORKER: usize = 3;

/// A checkpoint comes only at the end of a job, and a crash loses the jobs after it.
const LONGEST_JOB: Duration = Duration::from_secs(5);

/// Passes a message to the sink. It fails once the sink has stopped.
pub(crate) type Emit<'a, T> = &'a mut dyn FnMut(T) -> Result<()>;

/// A pass over some owners.
pub(crate) struct OwnerPass<'a> {
    context: &'a Context<'a>,
    /// The owners at which a job may start, and the end.
    cuts: Vec<Rank>,
    metered: bool,
    longest_job: Duration,
}

struct OwnerRange<T> {
    owners: Range<Rank>,
    output: Sender<Message<T>>,
}

enum Message<T> {
    Made(T),
    /// Ends the job. If its channel closes without this, the worker has failed.
    Took(Duration),
}

impl<'a> OwnerPass<'a> {
    /// A pass whose jobs read about equally much of `inputs`.
    pub fn new(context: &'a Context<'a>, owners: Range<Rank>, inputs: &[&Labels]) -> Self {
        let mut cuts: Vec<_> = inputs.iter().flat_map(|labels| labels.cuts(8192)).collect();
        cuts.retain(|cut| owners.contains(cut));
        cuts.extend([owners.start, owners.end.max(owners.start)]);
        cuts.sort_unstable();
        cuts.dedup();
        OwnerPass { context, cuts, metered: false, longest_job: LONGEST_JOB }
    }

    /// Makes the task's meter follow this pass.
    pub fn metered(self) -> Self {
        OwnerPass { metered: true, ..self }
    }

    /// Lets jobs also start at `cuts`, which must be among the owners.
    pub fn also_cut_at(mut self, cuts: Vec<Rank>) -> Self {
        self.cuts.extend(cuts);
        self.cuts.sort_unstable();
        self.cuts.dedup();
        self
    }

    /// What a job can emit before its worker has to wait for the jobs before it.
    pub fn job_bytes(context: &Context<'_>) -> usize {
        (queue_depth(context) - 1) * MESSAGE_BYTES
    }

    /// The most memory that waits in a pass's channels, or is being filled for them.
    pub fn queue_bytes(context: &Context<'_>) -> usize {
        (JOBS_PER_WORKER * queue_depth(context) + 1) * context.threads * (MESSAGE_BYTES * 4 / 3)
    }

    /// Runs the pass. Each worker makes its state with `start`, given its first owner, and then
    /// gets ranges of owners in rising order. `sink` may end the pass early.
    pub fn run<W, T: Send>(
        &self,
        start: impl Fn(Rank) -> Result<W> + Sync,
        work: impl Fn(&mut W, Range<Rank>, Emit<'_, T>) -> Result<()> + Sync,
        mut sink: impl FnMut(T) -> Result<ControlFlow<()>>,
    ) -> Result<()> {
        let threads = self.context.threads.min(self.cuts.len() / 3);
        if threads < 2 {
            return self.run_here(start(self.cuts[0])?, &work, &mut sink);
        }
        let (jobs, next_job) = bounded(JOBS_PER_WORKER * threads);
        std::thread::scope(|scope| {
            let workers: Vec<_> = std::iter::repeat_n(next_job, threads)
                .map(|next_job| scope.spawn(|| serve(next_job, &start, &work)))
                .collect();
            let mut result = self.deal(jobs, threads, &mut sink);
            for worker in workers {
                let served = worker.join().unwrap_or_else(|panic| resume_unwind(panic));
                // `deal` only sees that a worker is gone. The worker knows why.
                if let (Err(Error::Internal(_)), Err(cause)) = (&result, served) {
                    result = Err(cause);
                }
            }
            result
        })
    }

    fn run_here<W, T>(
        &self,
        mut state: W,
        work: &impl Fn(&mut W, Range<Rank>, Emit<'_, T>) -> Result<()>,
        sink: &mut impl FnMut(T) -> Result<ControlFlow<()>>,
    ) -> Result<()> {
        let last = self.cuts.len() - 1;
        let mut stopped = false;
        let widest = last.div_ceil(64);
        let mut job = 0..widest.min(4);
        while !job.is_empty() {
            let start = Instant::now();
            let owners = self.cuts[job.start]..self.cuts[job.end];
            let result = work(&mut state, owners, &mut |message| {
                stopped = sink(message)?.is_break();
                if stopped { Err(Error::Cancelled) } else { Ok(()) }
            });
            if stopped {
                break;
            }
            result?;
            self.report(job.end);
            let stride = self.cuts_in_time(&job, start.elapsed()).min(widest).min(2 * job.len());
            job = job.end..last.min(job.end + stride);
        }
        Ok(())
    }

    /// Hands out the jobs and drains them in order. Returning closes every channel, which is what
    /// stops the workers.
    fn deal<T>(
        &self,
        jobs: Sender<OwnerRange<T>>,
        threads: usize,
        sink: &mut impl FnMut(T) -> Result<ControlFlow<()>>,
    ) -> Result<()> {
        let lost = || Error::Internal("a worker thread stopped".into());
        let last = self.cuts.len() - 1;
        let depth = queue_depth(self.context);
        let widest = (last / (16 * threads)).max(1);
        let mut dealt = 0;
        let mut stride = widest.min(4);
        let mut under_way = VecDeque::new();
        loop {
            while dealt < last && under_way.len() < JOBS_PER_WORKER * threads {
                // Jobs shrink towards the end, so that the workers finish together.
                let end = dealt + stride.min((last - dealt).div_ceil(2 * threads));
                let (output, messages) = bounded(depth);
                jobs.send(OwnerRange { owners: self.cuts[dealt]..self.cuts[end], output })
                    .map_err(|_| lost())?;
                under_way.push_back((dealt..end, messages));
                dealt = end;
            }
            let Some((job, messages)) = under_way.pop_front() else { return Ok(()) };
            let mut count = 0;
            let took = loop {
                match messages.recv().map_err(|_| lost())? {
                    Message::Took(time) => break time,
                    Message::Made(message) => {
                        count += 1;
                        if sink(message)?.is_break() {
                            return Ok(());
                        }
                    }
                }
            };
            self.report(job.end);
            // A job whose output overflows its channel makes its worker wait for those before it.
            let fitting = job.len() * (depth - 1) / (count + 1);
            stride = fitting.clamp(1, widest.min(2 * stride)).min(self.cuts_in_time(&job, took));
        }
    }

    /// How many cuts a job may span, if they cost as much as those of `job`.
    fn cuts_in_time(&self, job: &Range<usize>, took: Duration) -> usize {
        ((job.len() as f64 * self.longest_job.div_duration_f64(took)) as usize).max(1)
    }

    fn report(&self, cuts_passed: usize) {
        if self.metered {
            self.context.meter.set(cuts_passed as f32 / self.cuts.len() as f32);
        }
    }
}

fn serve<W, T>(
    jobs: Receiver<OwnerRange<T>>,
    start: &impl Fn(Rank) -> Result<W>,
    work: &impl Fn(&mut W, Range<Rank>, Emit<'_, T>) -> Result<()>,
) -> Result<()> {
    let mut state = None;
    for OwnerRange { owners, output } in jobs {
        let state = match &mut state {
            Some(state) => state,
            None => state.insert(start(owners.start)?),
        };
        let start = Instant::now();
        let mut unheard = false;
        let result = work(state, owners, &mut |message| {
            unheard = output.send(Message::Made(message)).is_err();
            if unheard { Err(Error::Cancelled) } else { Ok(()) }
        });
        if unheard || result.map(|()| output.send(Message::Took(start.elapsed())))?.is_err() {
            break;
        }
    }
    Ok(())
}

fn queue_depth(context: &Context<'_>) -> usize {
    (context.memory / 16 / (JOBS_PER_WORKER * context.threads * MESSAGE_BYTES)).clamp(4, 64)
}

#[cfg(test)]
mod tests {
    use hopdb_formats::disk::Disk;
    use hopdb_formats::run::RunFiles;

    use super::*;
    use crate::{Limits, Meter};

    /// A pass over a thousand owners, with a cut at every other.
    fn with_pass<T>(threads: usize, test: impl FnOnce(OwnerPass<'_>) -> T) -> T {
        let files = RunFiles::new(Disk::default(), ".".as_ref(), String::new());
        let limits = &Limits::default();
        let meter = &Meter::default();
        let journal = &crate::Journal::default();
        let context =
            Context { files: &files, memory: 0, threads, limits, meter: meter.start(), journal };
        let cuts = (0..1000).step_by(2).collect();
        test(OwnerPass::new(&context, 0..1000, &[]).also_cut_at(cuts).metered())
    }

    /// Emits each owner, and fails or panics at `bad`. The sink stops at `enough`.
    fn pass(threads: usize, bad: Rank, panics: bool, enough: Rank) -> Result<Vec<Rank>> {
        let mut seen = Vec::new();
        let work = |(): &mut (), mut owners: Range<Rank>, emit: Emit<'_, Rank>| {
            owners.try_for_each(|owner| {
                assert!(!(panics && owner == bad), "on purpose");
                if owner == bad { Err(Error::Refused("on purpose".into())) } else { emit(owner) }
            })
        };
        let sink = |owner| {
            seen.push(owner);
            Ok(if owner == enough { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        };
        with_pass(threads, |pass| pass.run(|_| Ok(()), work, sink))?;
        Ok(seen)
    }

    #[test]
    fn jobs_that_take_too_long_shrink_to_one_cut() {
        let widest_late_job = |threads, longest_job| {
            let mut jobs = Vec::new();
            let work = |(): &mut (), owners, emit: Emit<'_, Range<Rank>>| emit(owners);
            let sink = |owners| {
                jobs.push(owners);
                Ok(ControlFlow::Continue(()))
            };
            let run =
                |pass: OwnerPass<'_>| OwnerPass { longest_job, ..pass }.run(|_| Ok(()), work, sink);
            with_pass(threads, run).unwrap();
            jobs.iter().filter(|job| job.start > 100).map(Range::len).max().unwrap()
        };
        for threads in [1, 2] {
            assert_eq!(widest_late_job(threads, Duration::ZERO), 2);
            assert!(widest_late_job(threads, Duration::MAX) > 10);
        }
    }

    #[test]
    fn output_keeps_its_order_and_any_stop_ends_every_thread() {
        const NEVER: Rank = Rank::MAX;
        for threads in [1, 2, 5] {
            assert_eq!(pass(threads, NEVER, false, NEVER).unwrap(), Vec::from_iter(0..1000));
            for at in [0, 333, 999] {
                assert_eq!(pass(threads, NEVER, false, at).unwrap(), Vec::from_iter(0..=at));
                assert!(matches!(pass(threads, at, false, NEVER), Err(Error::Refused(_))));
                assert!(std::panic::catch_unwind(|| pass(threads, at, true, NEVER)).is_err());
            }
        }
    }
}
