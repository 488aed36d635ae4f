//! A group: some entries of one owner, in the order of their pivots.
//!
//! ```text
//! level = distance:u8 first_word:u8 words:u8 narrow:u16 wide:u16
//!         bitmap:u64{words} pivot:u16{narrow} pivot:u32{wide}
//! pairs = 0:u8 pivot_width:u8 distance_width:u8 count:u16 0:u16
//!         pivot{count} distance{count}
//! ```
//!
//! Stepping by distance writes levels, where all entries have one distance and the top pivots are a
//! bitmap. Everything else writes pairs.
//!
//! In memory, a level may have its bitmap in a later block of 2,048 pivots. The top five bits of
//! `wide` are that block's number. No run has such groups.

use std::ops::Range;

use crate::fixed_width::integer;
use crate::{Length, Rank, Result};

/// The pivots that a level may hold as a bitmap.
pub const TOP: Rank = 2048;
/// The words of that bitmap.
pub const TOP_WORDS: usize = TOP as usize / 64;
/// A set of top pivots.
pub type TopSet = [u64; TOP_WORDS];
/// The pivots that fit 16 bits.
pub const NARROW: Rank = 1 << 16;
/// The longest distance of a level.
pub const MAX_LEVEL: Length = 254;
/// Levels can be grown along links of at most this length.
pub const LONGEST_STEP: Length = 32;
/// The most entries of a group.
pub const MAX_GROUP: usize = TOP as usize + MAX_LISTED;

/// The most entries of a group, its bitmap aside. They fit a record at the widest widths.
pub(super) const MAX_LISTED: usize = 1024;
pub(super) const HEADER: usize = 7;
const WIDE_BITS: u32 = 11;

/// This many pivots of one block are quicker to join as a bitmap, which is at most twice their size.
const DENSE: usize = 64;

/// A view of an encoded group.
#[derive(Clone, Copy)]
pub enum Group<'a> {
    /// Entries of one distance.
    Level(Level<'a>),
    /// Entries with a distance each.
    Pairs(Pairs<'a>),
}

/// Entries of one distance. Bitmap, `narrow` and `wide` follow each other in pivot order.
#[derive(Clone, Copy)]
pub struct Level<'a> {
    /// The distance of every entry.
    pub distance: u8,
    /// The bitmap starts at the pivot `64 * first_word`.
    pub first_word: usize,
    /// The bitmap.
    pub words: &'a [[u8; 8]],
    /// Pivots below [`NARROW`].
    pub narrow: &'a [[u8; 2]],
    /// The other pivots.
    pub wide: &'a [[u8; 4]],
}

/// Entries with a distance each.
#[derive(Clone, Copy)]
pub struct Pairs<'a> {
    pivot_width: usize,
    distance_width: usize,
    pivots: &'a [u8],
    distances: &'a [u8],
}

/// The header of either kind of group: the three `u8` and the two `u16` of the layout above.
#[inline(always)]
pub(super) fn header(bytes: [u8; 3], counts: [usize; 2]) -> [u8; HEADER] {
    let first = (counts[0] as u16).to_le_bytes();
    let second = (counts[1] as u16).to_le_bytes();
    [bytes[0], bytes[1], bytes[2], first[0], first[1], second[0], second[1]]
}

/// The bits of a bitmap's word number `word` that stand for `pivots`.
#[inline(always)]
pub fn word_mask(word: usize, pivots: &Range<Rank>) -> u64 {
    let from =
        |pivot: Rank| u64::MAX.checked_shl(pivot.saturating_sub(64 * word as u32)).unwrap_or(0);
    from(pivots.start) & !from(pivots.end)
}

impl<'a> Group<'a> {
    /// The group that `bytes` start with, and what follows it.
    #[inline(always)]
    pub fn split(bytes: &'a [u8]) -> (Self, &'a [u8]) {
        let (header, rest) = bytes.split_first_chunk::<HEADER>().expect("a group has a header");
        let first = usize::from(header[1]);
        let second = usize::from(header[2]);
        let count = usize::from(u16::from_le_bytes([header[3], header[4]]));
        if header[0] == 0 {
            let (pivots, rest) = rest.split_at(count * first);
            let (distances, rest) = rest.split_at(count * second);
            return (
                Group::Pairs(Pairs {
                    pivot_width: first,
                    distance_width: second,
                    pivots,
                    distances,
                }),
                rest,
            );
        }
        let (words, rest) = rest.split_at(8 * second);
        let (narrow, rest) = rest.split_at(2 * count);
        let last_field = usize::from(u16::from_le_bytes([header[5], header[6]]));
        let (wide, rest) = rest.split_at(4 * (last_field % (1 << WIDE_BITS)));
        let first_word = first + TOP_WORDS * (last_field >> WIDE_BITS);
        let words = words.as_chunks().0;
        let narrow = narrow.as_chunks().0;
        let wide = wide.as_chunks().0;
        (Group::Level(Level { distance: header[0], first_word, words, narrow, wide }), rest)
    }

    /// Calls `visit` with each pivot and its distance, in order.
    #[inline(always)]
    pub fn for_each(self, mut visit: impl FnMut(Rank, Length)) {
        match self {
            Group::Level(level) => {
                for (word, bits) in (level.first_word as Rank..).zip(level.words) {
                    let mut bits = u64::from_le_bytes(*bits);
                    while bits != 0 {
                        visit(64 * word + bits.trailing_zeros(), level.distance.into());
                        bits &= bits - 1;
                    }
                }
                // `Iterator::for_each` may stay a call, and then lacks the caller's instruction set.
                for pivot in level.narrow {
                    visit(integer(pivot) as Rank, level.distance.into());
                }
                for pivot in level.wide {
                    visit(integer(pivot) as Rank, level.distance.into());
                }
            }
            Group::Pairs(pairs) => match (pairs.pivot_width, pairs.distance_width) {
                (2, 2) => pairs.for_each::<2, 2>(visit),
                (4, 2) => pairs.for_each::<4, 2>(visit),
                (_, 4) => pairs.for_each::<4, 4>(visit),
                _ => pairs.for_each::<4, 8>(visit),
            },
        }
    }

    /// Like [`Self::for_each`], until `visit` fails.
    #[inline]
    pub fn try_for_each(self, mut visit: impl FnMut(Rank, Length) -> Result<()>) -> Result<()> {
        let mut result = Ok(());
        self.for_each(|pivot, distance| {
            if result.is_ok() {
                result = visit(pivot, distance);
            }
        });
        result
    }

    /// The group without those of its parts that are quickly seen to end before `pivot`.
    #[inline(always)]
    pub fn skip_most_before(mut self, pivot: Rank) -> Self {
        if let (Group::Level(level), TOP..) = (&mut self, pivot) {
            level.words = &[];
            if level.narrow.last().is_some_and(|last| integer(last) < pivot.into()) {
                level.narrow = &[];
            }
        }
        self
    }

    /// Appends the part of the group whose pivots are in `pivots`, as a group, unless it is empty.
    #[inline(always)]
    pub fn write_part(self, pivots: &Range<Rank>, out: &mut Vec<u8>) {
        match self {
            Group::Level(level) => level.write_part(pivots, out),
            Group::Pairs(pairs) => pairs.write_part(pivots, out),
        }
    }
}

impl Level<'_> {
    /// Whether [`Self::write_dense_part`] may find anything dense.
    #[inline(always)]
    pub fn is_long(self) -> bool {
        self.narrow.len() >= DENSE
    }

    /// Like [`Group::write_part`], but a block in which it has many pivots becomes a bitmap. The
    /// groups are for a table in memory.
    pub fn write_dense_part(self, pivots: &Range<Rank>, out: &mut Vec<u8>) {
        let rank = |pivot: &[u8; 2]| Rank::from(u16::from_le_bytes(*pivot));
        let mut narrow = &self.narrow[positions(self.narrow, pivots)];
        let mut written = pivots.start;
        while narrow.len() >= DENSE {
            let first = rank(&narrow[0]);
            let in_block;
            (in_block, narrow) =
                narrow.split_at(narrow.partition_point(|pivot| rank(pivot) / TOP == first / TOP));
            if in_block.len() < DENSE {
                continue;
            }
            let last = rank(&in_block[in_block.len() - 1]);
            let word = |pivot: Rank| (pivot % TOP / 64) as usize;
            let mut bitmap = [0u64; TOP_WORDS];
            in_block.iter().map(rank).for_each(|pivot| bitmap[word(pivot)] |= 1 << (pivot % 64));
            let words = &bitmap[word(first)..=word(last)];
            self.write_part(&(written..first), out);
            out.extend(header(
                [self.distance, word(first) as u8, words.len() as u8],
                [0, ((first / TOP) as usize) << WIDE_BITS],
            ));
            words.iter().for_each(|bits| out.extend(bits.to_le_bytes()));
            written = last + 1;
        }
        self.write_part(&(written..pivots.end), out);
    }

    #[inline(always)]
    fn write_part(self, pivots: &Range<Rank>, out: &mut Vec<u8>) {
        let narrow = &self.narrow[positions(self.narrow, pivots)];
        let wide = &self.wide[positions(self.wide, pivots)];
        let first = self.first_word.max(pivots.start as usize / 64);
        let end = (self.first_word + self.words.len()).min(pivots.end.div_ceil(64) as usize);
        let start = out.len();
        let mut any_bits = 0;
        out.extend(header(
            [self.distance, first.min(end) as u8, end.saturating_sub(first) as u8],
            [narrow.len(), wide.len()],
        ));
        for word in first..end {
            let bits =
                u64::from_le_bytes(self.words[word - self.first_word]) & word_mask(word, pivots);
            any_bits |= bits;
            out.extend(bits.to_le_bytes());
        }
        out.extend_from_slice(narrow.as_flattened());
        out.extend_from_slice(wide.as_flattened());
        if any_bits == 0 && narrow.is_empty() && wide.is_empty() {
            out.truncate(start);
        }
    }
}

impl Pairs<'_> {
    /// The widths for a pivot and a distance: one of the four layouts that `for_each` knows.
    pub(super) fn widths(last_pivot: Rank, longest: Length) -> (usize, usize) {
        match longest {
            ..=0xffff => (if last_pivot < NARROW { 2 } else { 4 }, 2),
            0x1_0000..=0xffff_ffff => (4, 4),
            _ => (4, 8),
        }
    }

    #[inline(always)]
    fn for_each<const P: usize, const D: usize>(self, mut visit: impl FnMut(Rank, Length)) {
        for (pivot, distance) in
            self.pivots.as_chunks::<P>().0.iter().zip(self.distances.as_chunks::<D>().0)
        {
            visit(integer(pivot) as Rank, integer(distance));
        }
    }

    fn write_part(self, pivots: &Range<Rank>, out: &mut Vec<u8>) {
        let part = match self.pivot_width {
            2 => positions(self.pivots.as_chunks::<2>().0, pivots),
            _ => positions(self.pivots.as_chunks::<4>().0, pivots),
        };
        if !part.is_empty() {
            out.extend(header(
                [0, self.pivot_width as u8, self.distance_width as u8],
                [part.len(), 0],
            ));
            for (column, width) in
                [(self.pivots, self.pivot_width), (self.distances, self.distance_width)]
            {
                out.extend_from_slice(&column[part.start * width..part.end * width]);
            }
        }
    }
}

/// Where `pivots` lie in a sorted list.
#[inline(always)]
fn positions<const N: usize>(list: &[[u8; N]], pivots: &Range<Rank>) -> Range<usize> {
    let position = |pivot: Rank| list.partition_point(|listed| integer(listed) < pivot.into());
    match (list.first().map(integer), list.last().map(integer)) {
        (Some(first), Some(last)) if first >= pivots.start.into() && last < pivots.end.into() => {
            0..list.len()
        }
        (Some(first), Some(last)) if last >= pivots.start.into() && first < pivots.end.into() => {
            position(pivots.start)..position(pivots.end)
        }
        _ => 0..0,
    }
}
