//! Queries on a mapped file.
//!
//! Their time goes to cache misses and mispredicted branches. So a label is found without a branch
//! and without a check, and its cache lines are asked for at once. Only then, before anything is
//! made of it, comes the check, which after a vertex's first query is one bit.

use std::hint::select_unpredictable;

use super::IndexFile;
use super::kernel::prefetch;
use super::reader::Place;
use super::record::NO_PATH;
use super::storage::Passed;
use super::table::{Column, Table, number};
use crate::{Length, Rank, Result, Side};

const CACHE_LINE: usize = 64;

/// This much of every record is prefetched without a loop. Most records are no longer.
const USUAL_BYTES: usize = 8 * CACHE_LINE;

/// The processor's own prefetcher takes over on a record longer than this.
const PREFETCHED_BYTES: usize = 32 * CACHE_LINE;

/// The pairs of a batch that lie between two steps of its pipeline.
const LOOKAHEAD: usize = 6;

/// Room for the pairs that are in the pipeline.
const RING: usize = (2 * LOOKAHEAD + 1).next_power_of_two();

/// One end of a query. All but `rank` may be nonsense until the vertex has passed its check.
#[derive(Clone, Copy, Default)]
struct End {
    rank: Rank,
    /// The vertex itself, or its anchor.
    owner: Rank,
    /// The length of the arc between the two.
    arc: Length,
    offset: usize,
    len: usize,
}

/// The tables that lead to the labels of sources, or of targets.
struct Finder<'a> {
    map: &'a [u8],
    first_leaf: u64,
    first_record: u64,
    anchors: &'a Column,
    arcs: &'a Column,
    starts: &'a Column,
    passed: &'a Passed,
}

impl Finder<'_> {
    /// A row, or if there is no such row, some number.
    #[inline(always)]
    fn peek(&self, column: &Column, row: u64) -> u64 {
        let at = (column.offset_of(row) as usize).min(self.map.len() - 8);
        column.base.wrapping_add(number(&self.map[at..at + 8]) & column.span())
    }

    #[inline(always)]
    fn fold_row(&self, rank: Rank) -> u64 {
        u64::from(rank).saturating_sub(self.first_leaf)
    }

    /// The first step: asks for the vertex's fold.
    #[inline(always)]
    fn approach(&self, rank: Rank) {
        prefetch(self.map, self.anchors.offset_of(self.fold_row(rank)) as usize);
        prefetch(self.map, self.arcs.offset_of(self.fold_row(rank)) as usize);
        self.passed.prefetch(rank.into());
    }

    /// The second step: reads the fold, and asks for the start of the record.
    #[inline(always)]
    fn unfold(&self, rank: Rank) -> End {
        let row = self.fold_row(rank);
        let anchor = self.peek(self.anchors, row);
        let is_leaf = (u64::from(rank) >= self.first_leaf) & (anchor != 0);
        let owner = select_unpredictable(is_leaf, anchor.wrapping_sub(1) as Rank, rank);
        let arc = select_unpredictable(is_leaf, self.peek(self.arcs, row).wrapping_sub(1), 0);
        prefetch(self.map, self.starts.offset_of(owner.into()) as usize);
        End { rank, owner, arc, offset: 0, len: 0 }
    }

    /// The third step: reads where the record is, and asks for it.
    #[inline(always)]
    fn locate(&self, end: &mut End) {
        let start = self.peek(self.starts, end.owner.into());
        end.len = self.peek(self.starts, u64::from(end.owner) + 1).wrapping_sub(start) as usize;
        end.offset = self.first_record.wrapping_add(start) as usize;
        // A vector load at the end of a list reads on into the next record.
        let last = end.len.wrapping_add(24);
        let fetch = |at: usize| prefetch(self.map, end.offset.wrapping_add(at.min(last)));
        (0..USUAL_BYTES / CACHE_LINE + 1).for_each(|line| fetch(line * CACHE_LINE));
        let mut at = USUAL_BYTES;
        while at < end.len.min(PREFETCHED_BYTES) {
            at += CACHE_LINE;
            fetch(at);
        }
    }
}

impl IndexFile {
    #[inline(always)]
    pub(super) fn mapped_distance(&self, map: &[u8], source: Rank, target: Rank) -> Result<Length> {
        let out = self.finder(map, Side::Out);
        let into = self.finder(map, Side::In);
        out.passed.prefetch(source.into());
        into.passed.prefetch(target.into());
        let mut ends = [out.unfold(source), into.unfold(target)];
        out.locate(&mut ends[0]);
        into.locate(&mut ends[1]);
        self.join_ends(map, &ends)
    }

    pub(super) fn mapped_distances<P>(
        &self,
        map: &[u8],
        pairs: &[P],
        ranks: impl Fn(&P) -> (Rank, Rank),
        mut answer: impl FnMut(Length),
    ) -> Result<()> {
        let out = self.finder(map, Side::Out);
        let into = self.finder(map, Side::In);
        let mut ring = [[End::default(); 2]; RING];
        for step in 0..pairs.len() + 3 * LOOKAHEAD {
            let behind =
                |steps: usize| step.checked_sub(steps * LOOKAHEAD).filter(|&at| at < pairs.len());
            if let Some((source, target)) = pairs.get(step).map(&ranks) {
                out.approach(source);
                into.approach(target);
            }
            if let Some(at) = behind(1) {
                let (source, target) = ranks(&pairs[at]);
                ring[at % RING] = [out.unfold(source), into.unfold(target)];
            }
            if let Some(at) = behind(2) {
                let [source, target] = &mut ring[at % RING];
                out.locate(source);
                into.locate(target);
            }
            if let Some(at) = behind(3) {
                answer(self.join_ends(map, &ring[at % RING])?);
            }
        }
        Ok(())
    }

    /// `end` is `Out` for sources and `In` for targets.
    #[inline(always)]
    fn finder<'a>(&'a self, map: &'a [u8], end: Side) -> Finder<'a> {
        let header = &self.storage.header;
        Finder {
            map,
            first_leaf: self.first_leaf(),
            first_record: header.records().start,
            anchors: header.column(Table::Anchors),
            arcs: header.column(if end == Side::Out { Table::ToAnchor } else { Table::FromAnchor }),
            starts: header.column(Table::starts(self.label_side(end))),
            passed: &self.passed[self.label_side(end) as usize],
        }
    }

    #[inline(always)]
    fn join_ends(&self, map: &[u8], [source, target]: &[End; 2]) -> Result<Length> {
        let record = |end: &End, side: Side| {
            if !self.passed[side as usize].contains(end.rank.into()) {
                self.check_vertex(end.rank, side)?;
            }
            let place = Place { owner: end.owner, side, offset: end.offset as u64, len: end.len };
            Ok(place.record(&map[end.offset..]))
        };
        let out = record(source, Side::Out)?;
        let into = record(target, self.target_side())?;
        let leaf_arcs = source.arc.saturating_add(target.arc);
        if source.owner == target.owner || leaf_arcs == NO_PATH {
            return Ok(if source.rank == target.rank { 0 } else { leaf_arcs });
        }
        Ok(self.joiner.join(out, into, &self.layout).saturating_add(leaf_arcs))
    }

    /// Checks all that a [`Finder`] reads for this vertex, and the record that it finds.
    #[cold]
    fn check_vertex(&self, rank: Rank, side: Side) -> Result<()> {
        let owner = self.fold(rank)?.map_or(rank, |fold| fold.anchor);
        if owner != rank && self.fold(owner)?.is_some() {
            return Err(self.storage.damaged("a leaf hangs on a leaf"));
        }
        let passed = &self.passed[side as usize];
        if !passed.contains(owner.into()) {
            self.read_record(self.place(owner, side)?)?;
        }
        passed.insert(owner.into());
        passed.insert(rank.into());
        Ok(())
    }
}
