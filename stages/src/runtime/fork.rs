//! Runs a few independent pieces of work on the task's threads.
//!
//! Unlike with [`InOrder`](hopdb_formats::in_order::InOrder), the caller gets all results at the end,
//! so a slow piece never holds up the others. It does no piece itself: a new thread is often put on
//! its parent's core, and would wait there for as long as a short pass takes.

use std::panic::resume_unwind;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread::{ScopedJoinHandle, scope};

use hopdb_formats::Result;

use crate::Context;

/// Runs both, side by side if there are two threads. Together they must fit the memory.
pub(crate) fn both<A: Send, B: Send>(
    context: &Context<'_>,
    first: impl FnOnce() -> Result<A> + Send,
    second: impl FnOnce() -> Result<B> + Send,
) -> Result<(A, B)> {
    if context.threads < 2 {
        return Ok((first()?, second()?));
    }
    scope(|scope| {
        let (first, second) = (scope.spawn(first), scope.spawn(second));
        let (first, second) = (joined(first), joined(second));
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
    let mut made = match context.threads.min(items.len()) {
        ..2 => take_turns(),
        threads => scope(|scope| {
            let workers: Vec<_> = (0..threads).map(|_| scope.spawn(take_turns)).collect();
            workers.into_iter().flat_map(joined).collect()
        }),
    };
    made.sort_unstable_by_key(|(place, _)| *place);
    made.into_iter().map(|(_, result)| result).collect()
}

fn joined<T>(thread: ScopedJoinHandle<'_, T>) -> T {
    thread.join().unwrap_or_else(|panic| resume_unwind(panic))
}
