//! Sets of ranks, as bitmaps.

use std::ops::Range;

use hopdb_formats::arena::Arena;
use hopdb_formats::labels::{Group, word_mask};
use hopdb_formats::{Rank, Result};

/// Any ranks of one range.
pub struct RankSet {
    range: Range<Rank>,
    words: Arena<u64>,
}

impl RankSet {
    pub(crate) fn bytes(range: &Range<Rank>) -> usize {
        range.len() / 8 + 16
    }

    /// An empty set.
    pub fn new(range: Range<Rank>) -> Result<Self> {
        let words = Arena::zeroed((range.end / 64 - range.start / 64 + 1) as usize)?;
        Ok(RankSet { range, words })
    }

    pub(crate) fn range(&self) -> &Range<Rank> {
        &self.range
    }

    /// Whether it has a rank of its range.
    #[inline]
    pub fn contains(&self, rank: Rank) -> bool {
        self.words[(rank / 64 - self.range.start / 64) as usize] >> (rank % 64) & 1 == 1
    }

    /// Adds a rank of its range.
    #[inline]
    pub fn insert(&mut self, rank: Rank) {
        self.words[(rank / 64 - self.range.start / 64) as usize] |= 1 << (rank % 64);
    }

    /// Adds the pivots of the groups in `bytes`, which are all in the range. Counts their entries.
    pub fn insert_pivots(&mut self, mut bytes: &[u8]) -> u64 {
        let first_word = self.range.start as usize / 64;
        let words = &mut self.words[..];
        let mut entries = 0;
        while !bytes.is_empty() {
            let mut group;
            (group, bytes) = Group::split(bytes);
            if let Group::Level(level) = &mut group {
                for (word, bits) in (level.first_word..).zip(std::mem::take(&mut level.words)) {
                    words[word - first_word] |= u64::from_le_bytes(*bits);
                    entries += u64::from(u64::from_le_bytes(*bits).count_ones());
                }
            }
            group.for_each(|pivot, _| {
                words[pivot as usize / 64 - first_word] |= 1 << (pivot % 64);
                entries += 1;
            });
        }
        entries
    }

    /// The first member in `ranks`, which is a part of the range.
    pub fn first_in(&self, ranks: &Range<Rank>) -> Option<Rank> {
        let first_word = self.range.start as usize / 64;
        (ranks.start as usize / 64..ranks.end.div_ceil(64) as usize).find_map(|word| {
            let bits = self.words[word - first_word] & word_mask(word, ranks);
            (bits != 0).then(|| 64 * word as Rank + bits.trailing_zeros())
        })
    }
}

/// Ranks that were added in order, each with its slot: the number of members before it.
pub(crate) struct Slots {
    first: Rank,
    /// 32 ranks' bits, and the members before them.
    words: Arena<[u32; 2]>,
    count: u32,
    is_empty: bool,
}

impl Slots {
    pub fn bytes(range: &Range<Rank>) -> usize {
        range.len() / 4 + 8
    }

    pub fn new(range: &Range<Rank>) -> Result<Self> {
        let words = Arena::zeroed(range.len() / 32 + 1)?;
        Ok(Slots { first: range.start, words, count: 0, is_empty: true })
    }

    /// Makes the slots of an empty set follow those of `count` others.
    pub fn follow(&mut self, count: usize) {
        self.count = count as u32;
    }

    /// Adds a rank that is not above the last one. Returns whether it is new.
    #[inline]
    pub fn push(&mut self, rank: Rank) -> bool {
        let place = rank - self.first;
        let [bits, before] = &mut self.words[place as usize / 32];
        if *bits == 0 {
            *before = self.count;
        }
        let is_new = *bits >> (place % 32) == 0;
        *bits |= 1 << (place % 32);
        self.count += u32::from(is_new);
        self.is_empty = false;
        is_new
    }

    /// A view for the hot loops.
    #[inline(always)]
    pub fn lookup(&self) -> SlotLookup<'_> {
        SlotLookup { first: self.first, words: &self.words, is_empty: self.is_empty }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct SlotLookup<'a> {
    first: Rank,
    words: &'a [[u32; 2]],
    pub is_empty: bool,
}

impl SlotLookup<'_> {
    /// Whether a rank of the range is a member.
    #[inline(always)]
    pub fn contains(self, rank: Rank) -> bool {
        let place = rank - self.first;
        self.words[place as usize / 32][0] >> (place % 32) & 1 == 1
    }

    /// Whether a rank of the range is a member, and if so its slot.
    #[inline(always)]
    pub fn find(self, rank: Rank) -> (bool, u32) {
        let place = rank - self.first;
        let [bits, before] = self.words[place as usize / 32];
        let bit = 1 << (place % 32);
        (bits & bit != 0, before + (bits & (bit - 1)).count_ones())
    }
}
