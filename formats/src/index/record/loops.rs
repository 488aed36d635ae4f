//! The inner loops that a join needs. Each kernel in `index::kernel` provides them.

use super::wide::Wide;
use crate::fixed_width::number;
use crate::{Length, Rank};

/// The length of a path that does not exist. Sums saturate at it, and no real sum reaches it.
pub const NO_PATH: Length = Length::MAX;

/// A kernel may load this many bytes past the end of a record. The file ends with as many zeros.
pub const OVERREAD: usize = 128;

/// The bytes of a dense part that a kernel takes at once.
pub const CHUNK: usize = 32;

/// The length of each nibble. That of an absent pivot stays the largest, since sums saturate.
pub const NIBBLE_LENGTHS: [u8; 16] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, u8::MAX];

/// A length of a byte, whose largest value stands for no path.
#[inline(always)]
pub fn from_byte(length: u8) -> Length {
    if length == u8::MAX { NO_PATH } else { length.into() }
}

pub trait Kernel: Copy {
    /// [`CHUNK`] lengths of a byte each.
    type Lengths: Copy;

    /// Runs `work` in a function of its own. What is inlined there has this kernel's instructions.
    fn apart<T>(self, work: impl FnOnce() -> T) -> T;

    fn load(self, lengths: [u8; CHUNK]) -> Self::Lengths;

    #[inline(always)]
    fn no_lengths(self) -> Self::Lengths {
        self.load([u8::MAX; CHUNK])
    }

    /// The [`NIBBLE_LENGTHS`] of the low and of the high halves of `bytes`, each longer by `away`.
    fn lengths(self, bytes: &[u8; CHUNK], away: u8) -> [Self::Lengths; 2];

    /// The lesser of two lengths, lane by lane.
    fn lesser(self, a: Self::Lengths, b: Self::Lengths) -> Self::Lengths;

    /// The saturated sum of two lengths, lane by lane.
    fn sum(self, a: Self::Lengths, b: Self::Lengths) -> Self::Lengths;

    /// The lesser of `least` and the sums of two chunks' low halves, and of their high ones.
    #[inline(always)]
    fn lesser_sum(
        self,
        least: Self::Lengths,
        a: [Self::Lengths; 2],
        b: [Self::Lengths; 2],
    ) -> Self::Lengths {
        self.lesser(least, self.lesser(self.sum(a[0], b[0]), self.sum(a[1], b[1])))
    }

    /// The least of all lanes.
    fn least(self, lengths: Self::Lengths) -> u8;

    /// The first position of `needle` in `haystack`.
    fn position<const W: usize>(self, needle: [u8; W], haystack: Pivots<'_, W>) -> Option<usize>;

    /// The first position in `haystack` that holds one of `needles`.
    fn first_match<const W: usize>(
        self,
        needles: Pivots<'_, W>,
        haystack: Pivots<'_, W>,
    ) -> Option<usize>;

    /// The least sum of distances to a common pivot.
    fn join_wide(self, a: &Wide<'_>, b: &Wide<'_>) -> Length;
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

    #[inline(always)]
    pub fn rank(self, position: usize) -> Rank {
        number(&self.padded[position * W..][..W]) as Rank
    }

    #[inline(always)]
    pub fn without_first(self, count: usize) -> Self {
        Pivots { padded: &self.padded[count * W..], len: self.len - count }
    }

    pub fn ranks(self) -> impl Iterator<Item = Rank> {
        self.items().iter().map(|pivot| number(pivot) as Rank)
    }
}
