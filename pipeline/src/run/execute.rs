//! Runs one task, here or on a worker, and measures it.

use std::time::Instant;

use hopdb_formats::disk::Disk;
use hopdb_formats::{Error, Result, limit_idle_memory, release_idle_memory};
use hopdb_stages::Context;

use crate::plan::task::Job;
use crate::plan::waves::Outcome;
use crate::report::record::Cost;
use crate::store::wave::Task;

/// A task that reads and writes less leaves too little in memory to be worth releasing. With
/// ample memory that holds for larger ones too, and what they leave spares the next its page faults.
const SMALL_TASK_BYTES: u64 = 256 << 10;

/// `malloc` can keep over 10M of freed memory, and a budget sets aside a 64th of itself for that.
/// Below this size, that is too little.
const TIGHT_MEMORY: usize = 1 << 30;

/// Runs `task`. A panic in it is an error.
pub(crate) fn execute(task: &Task, job: &Job<'_, '_>) -> Result<Outcome> {
    let Context { files, memory, journal, .. } = *job.context;
    if memory < TIGHT_MEMORY {
        limit_idle_memory();
    }
    let bytes_moved = || files.disk().bytes_read() + files.disk().bytes_written();
    let before = bytes_moved();
    let outcome = without_panic(|| {
        let outcome = task.run(job)?;
        journal.tidy(files).map(|()| outcome)
    });
    let small = if memory < TIGHT_MEMORY { SMALL_TASK_BYTES } else { memory as u64 / 128 };
    if bytes_moved() - before >= small {
        release_idle_memory();
    }
    outcome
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
