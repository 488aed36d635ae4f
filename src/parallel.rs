//! The loop over [`InOrder`] for work that is a range of items.
//!
//! The threads last for one call. A pool such as Rayon's would outlive it, and hang the children of
//! a Python process that forks afterwards. This module is no part of the stable API.

use std::num::NonZeroUsize;
use std::ops::Range;
use std::thread;

use hopdb_formats::in_order::InOrder;

/// More would only wait for their results to be used.
const MOST_THREADS: usize = 64;

/// `wanted`, or else one thread for each core.
pub fn thread_count(wanted: Option<NonZeroUsize>) -> usize {
    let threads = wanted.or_else(|| thread::available_parallelism().ok());
    threads.map_or(1, NonZeroUsize::get).min(MOST_THREADS)
}

/// Cuts `items` into pieces of `piece_len`, and runs `work` on them on up to `threads` threads. The
/// calling thread passes the results to `consume` in order, and stops at its first error.
pub fn map_in_order<T: Send, E>(
    items: Range<usize>,
    piece_len: usize,
    threads: usize,
    work: impl Fn(Range<usize>) -> T + Sync,
    mut consume: impl FnMut(T) -> Result<(), E>,
) -> Result<(), E> {
    let piece_len = piece_len.max(1);
    let pieces = items.len().div_ceil(piece_len);
    let run = |piece: usize| {
        let start = items.start + piece * piece_len;
        work(start..items.end.min(start + piece_len))
    };
    let threads = threads.min(pieces);
    if threads <= 1 {
        return (0..pieces).map(run).try_for_each(consume);
    }
    thread::scope(|scope| {
        let mut workers = InOrder::start_scoped(scope, threads, &run);
        let mut waiting = 0..pieces;
        (0..pieces).try_for_each(|piece| {
            while !workers.is_full()
                && let Some(next) = waiting.next()
            {
                workers.give(next);
            }
            // If the system would not start a worker, the pieces fall to this thread.
            consume(workers.take().ok().flatten().unwrap_or_else(|| run(piece)))
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_come_in_order_until_the_first_error() {
        for threads in [1, 2, 7] {
            let mut seen = Vec::new();
            let consume = |piece: Range<usize>| {
                seen.extend(piece.clone());
                if piece.contains(&500) { Err("stop") } else { Ok(()) }
            };
            assert_eq!(map_in_order(4..9999, 3, threads, |piece| piece, consume), Err("stop"));
            assert_eq!(seen, Vec::from_iter(4..502));
        }
    }
}
