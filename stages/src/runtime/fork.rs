//! Runs a few independent pieces of work on the task's threads.
//!
//! Unlike with [`InOrder`](hopdb_formats::in_order::InOrder), the caller is one of the workers, and
//! gets all results at the end. So a task has no more threads than its memory was planned for, and
//! a slow piece never holds up the others.

use std::panic::resume_unwind;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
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

/// What `work` makes of each of `items`, in order. A thread that is free takes the next.
pub(crate) fn map<T: Sync, R: Send>(
    context: &Context<'_>,
    items: &[T],
    work: impl Fn(&T) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    let next = AtomicUsize::new(0);
    let take_turns = || {
        let mut made = Vec::new();
        loop {
            let place = next.fetch_add(1, Relaxed);
            let Some(item) = items.get(place) else { return made };
            let result = work(item);
            if result.is_err() {
                next.store(items.len(), Relaxed);
            }
            made.push((place, result));
        }
    };
    let mut made: Vec<_> = scope(|scope| {
        let threads = context.threads.min(items.len());
        let others: Vec<_> = (1..threads).map(|_| scope.spawn(take_turns)).collect();
        take_turns().into_iter().chain(others.into_iter().flat_map(joined)).collect()
    });
    made.sort_unstable_by_key(|(place, _)| *place);
    made.into_iter().map(|(_, result)| result).collect()
}

fn joined<T>(thread: ScopedJoinHandle<'_, T>) -> T {
    thread.join().unwrap_or_else(|panic| resume_unwind(panic))
}
