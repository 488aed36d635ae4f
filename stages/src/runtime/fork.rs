//! Runs a few independent pieces of work on the task's threads.

use std::panic::resume_unwind;
use std::thread::{ScopedJoinHandle, scope};

use hopdb_formats::Result;

use crate::Context;

/// Runs both, side by side if there are two threads. Together they must fit the memory.
pub(crate) fn both<A, B: Send>(
    context: &Context<'_>,
    first: impl FnOnce() -> Result<A>,
    second: impl FnOnce() -> Result<B> + Send,
) -> Result<(A, B)> {
    if context.threads < 2 {
        return Ok((first()?, second()?));
    }
    scope(|scope| {
        let second = scope.spawn(second);
        let first = first();
        let second = joined(second);
        Ok((first?, second?))
    })
}

/// What `work` makes of each of `items`, in order. The threads take them in turns.
pub(crate) fn map<T: Sync, R: Send>(
    context: &Context<'_>,
    items: &[T],
    work: impl Fn(&T) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    let threads = context.threads.min(items.len()).max(1);
    let share =
        |first: usize| items.iter().skip(first).step_by(threads).map(&work).collect::<Vec<_>>();
    let mut shares: Vec<_> = scope(|scope| {
        let others: Vec<_> = (1..threads).map(|first| scope.spawn(move || share(first))).collect();
        [share(0)].into_iter().chain(others.into_iter().map(joined)).map(Vec::into_iter).collect()
    });
    (0..items.len()).filter_map(|item| shares[item % threads].next()).collect()
}

fn joined<T>(thread: ScopedJoinHandle<'_, T>) -> T {
    thread.join().unwrap_or_else(|panic| resume_unwind(panic))
}
