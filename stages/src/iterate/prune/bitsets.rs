//! Bitset pruning, when all candidates have one distance.
//!
//! In a block of 2,048 pivots, the row of a hub `h` and a distance `k` is
//! the set of pivots whose label holds `h` within `k`. Each entry of an owner names one row, and
//! their union is what that owner's label prunes.
//!
//! The first block, the top pivots, has most of the candidates. Further blocks pay where an
//! owner has many candidates in them for the length of its label.

use std::ops::Range;

use hopdb_formats::arena::Arena;
use hopdb_formats::labels::{TOP, TOP_WORDS, TopSet};
use hopdb_formats::{Rank, Result};

use super::owner_label::OwnerLabel;
use crate::iterate::distance::Distance;

/// In a dense core, the first few hubs of a long label prune everything.
const ENTRIES_BETWEEN_CHECKS: usize = 24;

/// The rows of one block. They grow with its place.
pub(super) struct Bitsets {
    /// The pivots that they cover.
    pub pivots: Range<Rank>,
    /// By distance from 1, and then by hub. Each distance's last row is empty, for all lower hubs.
    rows: Arena<TopSet>,
    /// The longest distance that has rows of its own. Longer ones share them.
    deepest: usize,
    level: usize,
}

/// The parts of `pivots` that lie in each of the first `count` blocks.
pub(super) fn blocks(pivots: &Range<Rank>, count: usize) -> impl Iterator<Item = Range<Rank>> {
    let parts = (0..count as Rank)
        .map(|block| pivots.start.max(block * TOP)..pivots.end.min((block + 1) * TOP));
    parts.filter(|part| !part.is_empty())
}

#[inline(always)]
fn bit(pivot: Rank) -> (usize, u64) {
    (pivot as usize / 64 % TOP_WORDS, 1 << (pivot % 64))
}

impl Bitsets {
    pub fn bytes(level: u8, pivots: &Range<Rank>) -> usize {
        (usize::from(level) - 1) * (pivots.end as usize + 1) * size_of::<TopSet>()
    }

    /// Empty rows for `pivots` of one block, whose candidates have the distance `level`, from 2.
    pub fn new(level: u8, pivots: Range<Rank>) -> Result<Self> {
        let table = Arena::zeroed(Self::bytes(level, &pivots) / size_of::<TopSet>())?;
        let mut rows =
            Bitsets { pivots: pivots.clone(), rows: table, deepest: 1, level: level.into() };
        // A pivot is its own hub: this prunes the entries that the owner has.
        pivots.for_each(|pivot| rows.insert(pivot, pivot, 1));
        Ok(rows)
    }

    /// Notes that `pivot`'s label holds `hub` at `distance`, which is below the level.
    #[inline(always)]
    pub fn insert(&mut self, pivot: Rank, hub: Rank, distance: usize) {
        let (word, bit) = bit(pivot);
        self.deepest = self.deepest.max(distance);
        self.rows[(distance - 1) * (self.pivots.end as usize + 1) + hub as usize][word] |= bit;
    }

    /// Turns "at a distance" into "within a distance", after the last insertion.
    pub fn accumulate(&mut self) {
        let rows = &mut self.rows[..];
        let stride = self.pivots.end as usize + 1;
        for row in stride..self.deepest * stride {
            rows[row] = union(rows[row], &rows[row - stride]);
        }
    }

    /// Removes those of `candidates` that `label` prunes.
    #[inline(always)]
    pub fn prune<D: Distance>(&self, label: &OwnerLabel<D>, candidates: &mut TopSet) {
        let rows = &self.rows[..];
        let hubs = self.pivots.end as usize;
        let mut pruned = candidates.map(|bits| !bits);
        for entries in label.entries().chunks(ENTRIES_BETWEEN_CHECKS) {
            for &(hub, distance) in entries {
                let slack = (self.level - distance.into() as usize).min(self.deepest);
                pruned = union(pruned, &rows[(slack - 1) * (hubs + 1) + hubs.min(hub as usize)]);
            }
            if pruned.iter().fold(u64::MAX, |all, bits| all & bits) == u64::MAX {
                break;
            }
        }
        *candidates = pruned.map(|bits| !bits);
    }
}

#[inline(always)]
fn union(mut set: TopSet, other: &TopSet) -> TopSet {
    for word in 0..TOP_WORDS {
        set[word] |= other[word];
    }
    set
}
