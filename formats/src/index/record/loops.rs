//! The inner loops that a join needs. Each kernel in `index::kernel` provides them.

use super::wide::Wide;
use crate::index::table::number;
use crate::{Length, Rank};

/// The length of a path that does not exist. Sums saturate at it, and no real sum reaches it.
pub const NO_PATH: Length = Length::MAX;

/// What a dense nibble that is absent counts as. Twice it fits a byte, and no real sum reaches it.
pub const FAR: u8 = 100;

pub trait Kernel: Copy {
    /// The least sum of two nibbles at one place, or at least [`FAR`] if no place has both. The
    /// arrays have the same length, a multiple of 32.
    fn join_dense(self, a: &[u8], b: &[u8]) -> u8;

    /// The first position in `haystack` that holds one of `needles`.
    fn first_match<const W: usize>(
        self,
        needles: &[[u8; W]],
        haystack: Pivots<'_, W>,
    ) -> Option<usize>;

    /// The least sum of distances to a common pivot.
    fn join_wide(self, a: &Wide<'_>, b: &Wide<'_>) -> Length;
}

/// Something to be compiled once for each kernel, with the instructions that it may use.
pub trait Work {
    fn with(self, kernel: impl Kernel) -> Length;
}

/// A list of pivots of `W` bytes each.
#[derive(Clone, Copy)]
pub struct Pivots<'a, const W: usize> {
    /// The list, and the record's padding after it.
    pub padded: &'a [u8],
    pub len: usize,
}

impl<'a, const W: usize> Pivots<'a, W> {
    #[inline(always)]
    pub fn items(self) -> &'a [[u8; W]] {
        self.padded[..self.len * W].as_chunks().0
    }

    pub fn ranks(self) -> impl Iterator<Item = Rank> {
        self.items().iter().map(|pivot| number(pivot) as Rank)
    }
}
