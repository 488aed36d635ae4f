//! When the system may read more of an index than was asked for.
//!
//! A cold query needs a few scattered pages, and reading ahead would fetch megabytes for each. But
//! many queries are served far sooner by long reads, which can also bring huge pages where no small one
//! is cached yet. So an index starts without reading ahead, and each use earns it some bytes. Once
//! they add up to the file's size, reading all of it costs no more than each use was allowed.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

/// What a pair that is announced earns.
pub(super) const PAIR_BYTES: u64 = 64 << 10;

/// What a block or a record earns when it is read. A pair takes about eight.
pub(super) const PIECE_BYTES: u64 = PAIR_BYTES / 8;

/// How the system reads the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Reading {
    /// Only the pages that are needed.
    Pages,
    /// Also their neighbours, as it does by default.
    Ahead,
    /// In huge pages, for good.
    Whole,
}

/// Decides on the [`Reading`] of one open file.
pub(super) struct ReadAhead {
    size: u64,
    earned: AtomicU64,
    is_whole: AtomicBool,
    memory: fn() -> Option<u64>,
}

impl ReadAhead {
    /// For a file of `size` bytes. `memory` is asked only once the file is worth reading whole.
    pub fn new(size: u64, memory: fn() -> Option<u64>) -> Self {
        ReadAhead { size, earned: AtomicU64::new(0), is_whole: AtomicBool::new(false), memory }
    }

    /// Counts `bytes`. Returns true once, when the file is to be read whole. One that the memory
    /// cannot hold never is: each query would push out what the last ones have read.
    #[inline]
    pub fn earn(&self, bytes: u64) -> bool {
        // Once that is decided, threads share the counter without writing to it.
        if self.earned.load(Relaxed) >= self.size {
            return false;
        }
        let bytes = bytes.min(self.size);
        let before = self.earned.fetch_add(bytes, Relaxed);
        let is_due = (before..before + bytes).contains(&(self.size - 1));
        if !is_due || (self.memory)().is_some_and(|memory| self.size > memory / 4 * 3) {
            return false;
        }
        self.is_whole.store(true, Relaxed);
        true
    }

    pub fn is_whole(&self) -> bool {
        self.is_whole.load(Relaxed)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_is_read_whole_once_its_pairs_have_earned_that() {
        let read_ahead = ReadAhead::new(1000 * PAIR_BYTES, || Some(1 << 30));
        let due = (1..=3000).filter(|_| read_ahead.earn(PAIR_BYTES));
        assert_eq!(Vec::from_iter(due), [1000]);
        assert!(read_ahead.is_whole());
    }

    #[test]
    fn a_file_larger_than_the_memory_is_never_read_whole() {
        let read_ahead = ReadAhead::new(2 << 30, || Some(1 << 30));
        assert!(!read_ahead.earn(u64::MAX) && !read_ahead.earn(PAIR_BYTES));
        assert!(!read_ahead.is_whole());
    }
}
