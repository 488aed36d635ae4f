//! Counts of entries by pivot and by owner, from which bands are planned.

use std::ops::Range;

use super::{TOP, TOP_WORDS};
use crate::{Rank, varint};

const BUCKETS_PER_OCTAVE: usize = 16;

/// One bucket for each word of the top pivots' bitmap, then sixteen for each doubling of the rank.
pub const BUCKETS: usize = TOP_WORDS + BUCKETS_PER_OCTAVE * (32 - TOP.ilog2() as usize);

#[inline(always)]
pub(super) fn bucket(rank: Rank) -> usize {
    let shift = (rank | (TOP / 2)).ilog2() - BUCKETS_PER_OCTAVE.ilog2();
    (shift as usize - 6) * BUCKETS_PER_OCTAVE + (rank >> shift) as usize
}

/// The ranks of a bucket.
pub fn bucket_range(bucket: usize) -> Range<Rank> {
    let start = |bucket: usize| {
        let octave = (bucket / BUCKETS_PER_OCTAVE).saturating_sub(1);
        let start = ((bucket - octave * BUCKETS_PER_OCTAVE) as u64) << (octave + 6);
        start.min(Rank::MAX.into()) as Rank
    };
    start(bucket)..start(bucket + 1)
}

/// What some label runs hold.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Histogram {
    /// The entries whose pivot is in each bucket.
    pub by_pivot: [u64; BUCKETS],
    /// The entries whose owner is in each bucket.
    pub by_owner: [u64; BUCKETS],
    /// The groups.
    pub groups: u64,
}

impl Default for Histogram {
    fn default() -> Self {
        Histogram { by_pivot: [0; BUCKETS], by_owner: [0; BUCKETS], groups: 0 }
    }
}

impl Histogram {
    /// All the entries.
    pub fn entries(&self) -> u64 {
        self.by_pivot.iter().sum()
    }

    /// Adds another's counts.
    pub fn add(&mut self, other: &Histogram) {
        self.counts_mut().zip(other.counts()).for_each(|(sum, count)| *sum += count);
    }

    /// A range that holds every pivot.
    pub fn pivots(&self) -> Range<Rank> {
        let used = |bucket: &usize| self.by_pivot[*bucket] > 0;
        match ((0..BUCKETS).find(used), (0..BUCKETS).rfind(used)) {
            (Some(first), Some(last)) => bucket_range(first).start..bucket_range(last).end,
            _ => 0..0,
        }
    }

    pub(super) fn to_note(&self) -> Vec<u8> {
        let mut note = Vec::new();
        self.counts().for_each(|count| varint::put(&mut note, *count));
        note
    }

    pub(super) fn add_note(&mut self, note: &[u8]) {
        let mut at = 0;
        self.counts_mut().for_each(|sum| *sum += varint::get(note, &mut at));
    }

    fn counts(&self) -> impl Iterator<Item = &u64> {
        self.by_pivot.iter().chain(&self.by_owner).chain([&self.groups])
    }

    fn counts_mut(&mut self) -> impl Iterator<Item = &mut u64> {
        self.by_pivot.iter_mut().chain(&mut self.by_owner).chain([&mut self.groups])
    }
}
