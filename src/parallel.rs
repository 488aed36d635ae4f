//! Work on several threads whose results are used in order.
//!
//! The threads last for one call. A pool such as Rayon's would outlive it, and hang the children of
//! a Python process that forks afterwards. This module is no part of the stable API.

use std::num::NonZeroUsize;
use std::ops::Range;
use std::thread;

use crossbeam_channel::bounded;

/// The finished pieces that a thread may be ahead by.
const PIECES_AHEAD: usize = 2;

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
        let start_worker = |first: usize| {
            let (sender, results) = bounded(PIECES_AHEAD);
            let own_pieces = (first..pieces).step_by(threads);
            let worker = move || own_pieces.map(run).all(|result| sender.send(result).is_ok());
            let _ = thread::Builder::new().spawn_scoped(scope, worker);
            results
        };
        let workers: Vec<_> = (0..threads).map(start_worker).collect();
        // The pieces of a worker that the system would not start fall to this thread.
        let result_of =
            |piece: usize| workers[piece % threads].recv().unwrap_or_else(|_| run(piece));
        (0..pieces).map(result_of).try_for_each(&mut consume)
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
