//! Runs one task, here or on a worker, and measures it.

use std::time::Instant;

use hopdb_formats::disk::Disk;
use hopdb_formats::{Error, Result, limit_idle_memory, release_idle_memory};

use crate::plan::task::Job;
use crate::plan::waves::Outcome;
use crate::report::record::Cost;
use crate::store::wave::Task;

/// A task that reads and writes less leaves too little in memory to be worth releasing.
const SMALL_TASK_BYTES: u64 = 256 << 10;

/// A task with more memory comes from a budget that has room for what `malloc` keeps. That
/// can be over 10M, and the part of the margin that is left for it is a 64th of the budget.
const TIGHT_MEMORY: usize = 1 << 30;

/// Runs `task`, and says what it cost. A panic in it is an error.
pub(crate) fn execute(task: &Task, job: &Job<'_, '_>) -> Result<(Outcome, Cost)> {
    if job.context.memory < TIGHT_MEMORY {
        limit_idle_memory();
    }
    let stopwatch = Stopwatch::start(job.context.files.disk());
    let outcome = without_panic(|| {
        let outcome = task.run(job)?;
        job.context.journal.tidy(job.context.files).map(|()| outcome)
    });
    let cost = stopwatch.cost();
    if cost.bytes_read + cost.bytes_written >= SMALL_TASK_BYTES {
        release_idle_memory();
    }
    Ok((outcome?, stopwatch.cost()))
}

/// Runs `work`, and turns a panic in it into an error.
pub(crate) fn without_panic<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let message = panic
            .downcast_ref::<String>()
            .map(String::as_str)
            .or(panic.downcast_ref::<&str>().copied());
        Err(Error::Internal(message.unwrap_or("a stage panicked").into()))
    })
}

/// Measures what a task costs.
pub(crate) struct Stopwatch<'a> {
    disk: &'a Disk,
    start: Instant,
    read: u64,
    written: u64,
}

impl<'a> Stopwatch<'a> {
    pub fn start(disk: &'a Disk) -> Self {
        Stopwatch {
            disk,
            start: Instant::now(),
            read: disk.bytes_read(),
            written: disk.bytes_written(),
        }
    }

    /// The cost so far.
    pub fn cost(&self) -> Cost {
        let bytes_read = self.disk.bytes_read() - self.read;
        let bytes_written = self.disk.bytes_written() - self.written;
        Cost { seconds: self.start.elapsed().as_secs_f64(), bytes_read, bytes_written }
    }
}
