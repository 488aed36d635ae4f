//! Bitset pruning, when all candidates have one distance.
//!
//! In a block of 2,048 pivots, the row of a hub `h` and a distance `k` is
//! the set of pivots whose label holds `h` within `k`. Each entry of an owner names one row, and
//! their union is what that owner's label prunes.
//!
//! The first block, the top pivots, has most of the candidates. Further blocks pay where an
//! owner has many candidates in them for the length of its label.
//!
//! A long label is not used whole. A hub at *i* from the owner serves only the pivots that have it within
//! *d* − *i*, and of those two levels one is mostly short. So the owner's near entries take rows, and
//! what its far ones could prune is left to a scan of the pivots' near entries.

use std::ops::Range;

use hopdb_formats::arena::Arena;
use hopdb_formats::labels::{TOP, TOP_WORDS, TopSet};
use hopdb_formats::{Rank, Result};

use super::lanes::HEAD;
use super::owner_label::OwnerLabel;
use crate::iterate::distance::Distance;

/// In a dense core, the first few hubs of a long label prune everything.
const ENTRIES_BETWEEN_CHECKS: usize = 24;

/// A label of up to so many entries is not worth taking apart.
const SHORT_LABEL: usize = 128;

/// Testing a candidate against a short label costs as much as so many rows, most of which are cached.
const ROWS_A_TEST: usize = 8;

/// From so many on, the rows of the head's hubs are quicker than the pivots' dense vectors.
const MANY_CANDIDATES: usize = 64;

/// In entries that are scanned: the cost of a row, and that of getting to a pivot's entries.
const ROW_COST: usize = 32;
const SCAN_COST: usize = 200;

/// The rows of one block. They grow with its place.
pub(super) struct Bitsets {
    /// The pivots that they cover.
    pub pivots: Range<Rank>,
    /// By distance from 1, and then by hub. Each distance's last row is empty, for all lower hubs.
    rows: Arena<TopSet>,
    /// The longest distance that has rows of its own. Longer ones share them.
    deepest: usize,
    level: usize,
    /// By distance: how many entries past the head a pivot has within it, on average.
    tail_entries: Vec<usize>,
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
        let mut rows = Bitsets {
            pivots: pivots.clone(),
            rows: table,
            deepest: 1,
            level: level.into(),
            tail_entries: vec![0; level.into()],
        };
        // A pivot is its own hub: this prunes the entries that the owner has.
        pivots.for_each(|pivot| rows.insert(pivot, pivot, 1));
        Ok(rows)
    }

    /// Notes that `pivot`'s label holds `hub` at `distance`, which is below the level.
    #[inline(always)]
    pub fn insert(&mut self, pivot: Rank, hub: Rank, distance: usize) {
        let (word, bit) = bit(pivot);
        self.deepest = self.deepest.max(distance);
        self.tail_entries[distance] += usize::from(hub as usize >= HEAD && hub != pivot);
        self.rows[(distance - 1) * (self.pivots.end as usize + 1) + hub as usize][word] |= bit;
    }

    /// Turns "at a distance" into "within a distance", after the last insertion for so many `members`.
    pub fn accumulate(&mut self, members: usize) {
        let mut within = 0;
        for entries in &mut self.tail_entries {
            within += *entries;
            *entries = within / members.max(1);
        }
        let rows = &mut self.rows[..];
        let stride = self.pivots.end as usize + 1;
        for row in stride..self.deepest * stride {
            rows[row] = union(rows[row], &rows[row - stride]);
        }
    }

    /// Removes candidates that `label` prunes, as long as that is cheaper than testing each. Returns
    /// the distance up to which the pivots' entries past the head must still be scanned, or `None` if
    /// the rest have survived.
    #[inline(always)]
    pub fn prune<D: Distance>(&self, label: &OwnerLabel<D>, candidates: &mut TopSet) -> Option<D> {
        let mut count = count_of(candidates);
        let entries = label.entries();
        if entries.len() <= SHORT_LABEL {
            if count * ROWS_A_TEST < entries.len() {
                return Some(D::FAR);
            }
            self.apply(entries, candidates);
            return None;
        }
        let below = |group: &[(Rank, D)], end: Rank| group.partition_point(|(hub, _)| *hub < end);
        let mut first_hub = 0;
        if count >= MANY_CANDIDATES {
            first_hub = self.pivots.end.min(HEAD as Rank);
            for group in label.groups() {
                if !self.apply(&group[..below(group, first_hub)], candidates) {
                    return None;
                }
            }
            count = count_of(candidates);
        }
        for group in label.groups() {
            let depth = self.level - group[0].1.into() as usize;
            let entries = &group[below(group, first_hub)..below(group, self.pivots.end)];
            let spared = match depth {
                1 => SCAN_COST + self.tail_entries[1],
                _ => self.tail_entries[depth] - self.tail_entries[depth - 1],
            };
            if entries.len() * ROW_COST > count * spared {
                return Some(D::cut_off(depth as u64));
            }
            if !self.apply(entries, candidates) {
                return None;
            }
            count = count_of(candidates);
        }
        None
    }

    /// Removes the candidates that `entries` prune. Returns whether any are left.
    #[inline(always)]
    fn apply<D: Distance>(&self, entries: &[(Rank, D)], candidates: &mut TopSet) -> bool {
        let rows = &self.rows[..];
        let hubs = self.pivots.end as usize;
        let mut pruned = candidates.map(|bits| !bits);
        let mut any_left = true;
        for entries in entries.chunks(ENTRIES_BETWEEN_CHECKS) {
            for &(hub, distance) in entries {
                let slack = (self.level - distance.into() as usize).min(self.deepest);
                pruned = union(pruned, &rows[(slack - 1) * (hubs + 1) + hubs.min(hub as usize)]);
            }
            if pruned.iter().fold(u64::MAX, |all, bits| all & bits) == u64::MAX {
                any_left = false;
                break;
            }
        }
        *candidates = pruned.map(|bits| !bits);
        any_left
    }
}

#[inline(always)]
fn count_of(set: &TopSet) -> usize {
    let mut count = 0;
    for word in set {
        count += word.count_ones() as usize;
    }
    count
}

#[inline(always)]
fn union(mut set: TopSet, other: &TopSet) -> TopSet {
    for word in 0..TOP_WORDS {
        set[word] |= other[word];
    }
    set
}
