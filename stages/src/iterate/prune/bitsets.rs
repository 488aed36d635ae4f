//! Bitset pruning, when all candidates have one distance.
//!
//! Each entry of an owner names one set of the [`Inverse`], and their union is what that owner's label
//! prunes. The first block, the top pivots, has most of the candidates. Further blocks pay where an
//! owner has many candidates in them for the length of its label.
//!
//! A long label is not used whole. A hub at *i* from the owner serves only the pivots that have it within
//! *d* − *i*, and of those two levels one is mostly short. So the owner's near entries take their sets, and
//! what its far ones could prune is left to a scan of the pivots' near entries.

use hopdb_formats::Rank;
use hopdb_formats::labels::{MAX_GROUP, TopSet};

use super::inverse::{Inverse, Place, union};
use super::lanes::HEAD;
use super::owner_label::OwnerLabel;
use crate::iterate::candidates::{BLOCKS, Candidates, places};
use crate::iterate::distance::Distance;
use crate::runtime::simd::prefetch;

/// In a dense core, the first few hubs of a long label prune everything.
const ROWS_BETWEEN_CHECKS: usize = 24;

/// A label of up to so many entries is not worth taking apart.
const SHORT_LABEL: usize = 128;

/// Testing a candidate against a short label costs as much as so many rows, most of which are cached.
const ROWS_A_TEST: usize = 8;

/// Testing it against its pivot's head costs as much as so many rows of the head's hubs.
const ROWS_A_HEAD: usize = 2;

/// The costs, in entries that are scanned: of finding a hub's place, of a row, of getting to a
/// list and of each pivot in it, and of getting to a pivot's entries.
const PLACE_COST: usize = 8;
const ROW_COST: usize = 32;
const LIST_COST: usize = 32;
const LISTED_COST: usize = 2;
const SCAN_COST: usize = 120;

/// What the candidates of a block must still be tested against.
#[derive(Clone, Copy)]
pub(super) struct Test<D> {
    /// Their pivots' heads.
    pub head: bool,
    /// Their pivots' other entries, up to this distance.
    pub depth: D,
}

/// By block. The last is for all wide pivots.
pub(super) type Tests<D> = [Test<D>; BLOCKS + 1];

impl<D: Distance> Test<D> {
    pub const WHOLE: Self = Test { head: true, depth: D::FAR };

    #[inline(always)]
    pub fn is_needed(self) -> bool {
        self.head || self.depth != D::zeroed()
    }
}

/// One worker's way to prune by an [`Inverse`].
pub(super) struct Bitsets<'a> {
    inverse: &'a Inverse,
    /// Room for the sets of a piece of a label, and how many are gathered.
    rows: Vec<u32>,
    row_count: usize,
    lists: Vec<Place>,
    list_count: usize,
    /// A bit for each block that is still being pruned.
    open: u32,
    /// Their candidates.
    counts: [usize; BLOCKS],
}

impl<'a> Bitsets<'a> {
    pub fn bytes(piece_entries: usize) -> usize {
        (piece_entries + MAX_GROUP + 1) * size_of::<(u32, Place)>()
    }

    pub fn new(inverse: &'a Inverse, piece_entries: usize) -> Self {
        let room = piece_entries + MAX_GROUP + 1;
        Bitsets {
            inverse,
            rows: vec![0; room],
            row_count: 0,
            lists: vec![Place { start: 0, end: 0 }; room],
            list_count: 0,
            open: 0,
            counts: [0; BLOCKS],
        }
    }

    /// Removes candidates that `label` prunes, as long as that is cheaper than testing each. Lessens
    /// the `tests` by what it has done.
    #[inline(always)]
    pub fn prune<D: Distance>(
        &mut self,
        label: &OwnerLabel<D>,
        candidates: &mut Candidates<D>,
        tests: &mut Tests<D>,
    ) {
        self.open = candidates.used_blocks & self.inverse.used_blocks();
        self.count(self.open, candidates);
        let entries = label.entries();
        if entries.len() > SHORT_LABEL {
            return self.prune_by_levels(label, candidates, tests);
        }
        let busy = self.blocks_with(entries.len().div_ceil(ROWS_A_TEST));
        if busy != 0 {
            self.forget_sets();
            self.gather(entries);
            self.apply(busy, candidates);
            for block in places(busy.into()) {
                tests[block] = Test { head: false, depth: D::zeroed() };
            }
        }
    }

    #[inline(always)]
    fn prune_by_levels<D: Distance>(
        &mut self,
        label: &OwnerLabel<D>,
        candidates: &mut Candidates<D>,
        tests: &mut Tests<D>,
    ) {
        if self.open == 0 {
            return;
        }
        let below = |group: &[(Rank, D)], end: Rank| group.partition_point(|(hub, _)| *hub < end);
        let end = self.inverse.pivots.end;
        let head_end = end.min(HEAD as Rank);
        self.forget_sets();
        for group in label.groups() {
            self.gather(&group[..below(group, head_end)]);
        }
        let busy = self.blocks_with((self.row_count + self.list_count) / ROWS_A_HEAD);
        self.apply(busy, candidates);
        self.count(busy, candidates);
        for block in places(busy.into()) {
            tests[block].head = false;
        }

        for group in label.groups() {
            let depth = self.inverse.level - group[0].1.into() as usize;
            let before = self.open;
            self.keep_worthwhile(&group[below(group, head_end)..below(group, end)], depth);
            for block in places((before & !self.open).into()) {
                tests[block].depth = D::cut_off(depth as u64);
            }
            if self.open == 0 {
                return;
            }
            self.apply(self.open, candidates);
            self.count(self.open, candidates);
        }
        for block in places(self.open.into()) {
            tests[block].depth = D::zeroed();
        }
    }

    /// Gathers the sets of `entries`. Only the blocks stay open in which those cost less than a scan of
    /// the pivots' entries at `depth`.
    #[inline(always)]
    fn keep_worthwhile<D: Distance>(&mut self, entries: &[(Rank, D)], depth: usize) {
        let inverse = self.inverse;
        let mut spared = [0; BLOCKS];
        let mut gain = 0;
        for block in places(self.open.into()) {
            let way = if depth == 1 { SCAN_COST } else { 0 };
            spared[block] = self.counts[block] * (way + inverse.block(block).tail_entries[depth]);
            gain += spared[block];
        }
        if gain < entries.len() * PLACE_COST {
            self.open = 0;
            return;
        }
        self.forget_sets();
        self.gather(entries);
        for block in places(self.open.into()) {
            let last = inverse.block(block).rows.len() as u32 - 1;
            let cost = self.rows[..self.row_count].partition_point(|&row| row < last) * ROW_COST;
            gain -= cost.min(spared[block]);
            self.open &= !(u32::from(cost > spared[block]) << block);
        }
        let mut cost = 0;
        for list in &self.lists[..self.list_count] {
            cost += LIST_COST + (list.end - list.start) as usize * LISTED_COST;
        }
        if gain < cost {
            self.open = 0;
        }
    }

    /// Counts the candidates of `blocks`, and drops those that have none.
    #[inline(always)]
    fn count<D: Distance>(&mut self, blocks: u32, candidates: &mut Candidates<D>) {
        for block in places(blocks.into()) {
            self.counts[block] = candidates.count_in(block);
            let emptied = u32::from(self.counts[block] == 0) << block;
            self.open &= !emptied;
            candidates.used_blocks &= !emptied;
        }
    }

    /// The open blocks that have at least so many candidates.
    #[inline(always)]
    fn blocks_with(&self, least: usize) -> u32 {
        let mut blocks = 0;
        for block in places(self.open.into()) {
            blocks |= u32::from(self.counts[block] >= least) << block;
        }
        blocks
    }

    #[inline(always)]
    fn forget_sets(&mut self) {
        self.row_count = 0;
        self.list_count = 0;
    }

    /// Adds the sets that `entries` name, unless they are empty.
    #[inline(always)]
    fn gather<D: Distance>(&mut self, entries: &[(Rank, D)]) {
        let place_of = self.inverse.finder();
        let (rows, lists) = (&mut self.rows[..], &mut self.lists[..]);
        let (mut row_count, mut list_count) = (self.row_count, self.list_count);
        for &(hub, distance) in entries {
            let place = place_of(hub, distance.into() as usize);
            rows[row_count] = place.start;
            row_count += usize::from(place.is_row());
            lists[list_count] = place;
            list_count += usize::from(!place.is_row() & (place.start < place.end));
        }
        (self.row_count, self.list_count) = (row_count, list_count);
    }

    /// Removes the gathered sets from the candidates of `blocks`.
    #[inline(always)]
    fn apply<D: Distance>(&self, blocks: u32, candidates: &mut Candidates<D>) {
        const LISTS_AHEAD: usize = 8;
        let mut any_left = false;
        for block in places(blocks.into()) {
            let all = &self.inverse.block(block).rows[..];
            any_left |=
                remove_rows(all, &self.rows[..self.row_count], &mut candidates.bitmap[block]);
        }
        let lists = if any_left { &self.lists[..self.list_count] } else { &[] };
        let pivots = &self.inverse.lists[..];
        let words = candidates.bitmap.as_flattened_mut();
        for (at, list) in lists.iter().enumerate() {
            if let Some(ahead) = lists.get(at + LISTS_AHEAD) {
                prefetch(pivots, ahead.start as usize, 2);
            }
            for &pivot in &pivots[list.start as usize..list.end as usize] {
                words[usize::from(pivot) / 64] &= !(1 << (pivot % 64));
            }
        }
    }
}

/// Removes some of a block's rows from its candidates. Returns whether any are left.
#[inline(always)]
fn remove_rows(all: &[TopSet], rows: &[u32], candidates: &mut TopSet) -> bool {
    let last = all.len() - 1;
    let mut pruned = candidates.map(|bits| !bits);
    let mut any_left = true;
    for rows in rows.chunks(ROWS_BETWEEN_CHECKS) {
        for &row in rows {
            pruned = union(pruned, &all[last.min(row as usize)]);
        }
        if pruned.iter().fold(u64::MAX, |all, bits| all & bits) == u64::MAX {
            any_left = false;
            break;
        }
    }
    *candidates = pruned.map(|bits| !bits);
    any_left
}
