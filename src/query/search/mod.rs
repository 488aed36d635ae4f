//! Searches over the stored arcs.
//!
//! The labels of a partial index give the distance of every pair that has a top pivot on a shortest
//! path. So their join is a bound, and what can beat it is a path that avoids all top pivots. The
//! search for one skips the hubs, and stops short of the bound.
//!
//! | module | searches |
//! |---|---|
//! | `hops` | from both ends, without weights |
//! | `lengths` | from both ends, with weights, or for a path |
//! | `spread` | from some vertices outwards |
//! | `detour` | around removed edges, guided by the labels |
//!
//! Their scratch space has a place for each vertex, in pages that cost nothing until they are used.
//! It is cleared by what the search has touched.

mod detour;
mod hops;
mod lengths;
mod reached;
mod spread;

use std::ops::Range;

use hopdb_formats::index::ArcLists;
use hopdb_formats::{Length, Rank, Result, Side};

use super::{Engine, NO_PATH, Scratch};
use hops::HopSearch;
use lengths::LengthSearch;
pub(super) use reached::Lengths;
use reached::Reached;
pub(super) use spread::{Spread, origin};

/// What one thread's searches reuse. Each part is made when it is first needed.
#[derive(Default)]
pub(super) struct SearchScratch {
    hops: HopSearch,
    lengths: LengthSearch,
    /// About the time that the searches between pairs have taken, in nanoseconds.
    cost: u64,
    /// That of the recent searches of the whole graph, on average.
    plain_cost: u64,
}

impl SearchScratch {
    /// An empty table, which is good until the next search.
    pub fn lengths_by_rank(&mut self, vertices: u64) -> Result<&mut Reached> {
        Reached::cleared(&mut self.lengths.reached[0], vertices)
    }
}

impl Engine {
    /// The lesser of the labels' `bound` and the shortest path that they do not cover, between two
    /// different vertices that are no twins.
    #[inline(never)]
    pub(super) fn search_below(
        &self,
        ends: [Rank; 2],
        bound: Length,
        scratch: &mut SearchScratch,
    ) -> Result<Length> {
        if !ends.iter().all(|end| self.uncovered.contains(end)) {
            return Ok(bound);
        }
        self.search_among(self.arc_lists(), ends, self.uncovered.clone(), bound, scratch)
    }

    /// The distance between two different vertices whose labels tell only that it is at `least` so long.
    ///
    /// A plain search takes microseconds in some graphs and milliseconds in others. So the guided one
    /// goes first, and may take about as long as the plain ones have.
    #[inline(never)]
    pub(super) fn search_detour(
        &self,
        ends: [Rank; 2],
        least: Length,
        scratch: &mut Scratch,
    ) -> Result<Length> {
        let mut best = NO_PATH;
        let budget = 2 * scratch.search.plain_cost;
        if self.is_full() && self.guided_search(ends, least, budget, &mut best, scratch)? {
            return Ok(best);
        }
        let search = &mut scratch.search;
        let before = search.cost;
        let length = self.search_among(self.arc_lists(), ends, self.everyone(), best, search)?;
        search.plain_cost = (3 * search.plain_cost + search.cost - before) / 4;
        Ok(length)
    }

    /// Those of the search from the source, and of that from the target.
    #[inline(always)]
    pub(super) fn arc_lists(&self) -> [ArcLists<'_>; 2] {
        [self.file.arc_lists(Side::Out), self.file.arc_lists(Side::In)]
    }

    pub(super) fn search_among(
        &self,
        lists: [ArcLists<'_>; 2],
        ends: [Rank; 2],
        among: Range<Rank>,
        bound: Length,
        scratch: &mut SearchScratch,
    ) -> Result<Length> {
        if self.file.summary().weighted {
            scratch.lengths.between(lists, ends, among, bound, &mut scratch.cost)
        } else {
            scratch.hops.between(lists, ends, among, bound, &mut scratch.cost)
        }
    }

    /// The vertices of a shortest path in a partial index, if there is one.
    pub(super) fn search_path(&self, ends: [Rank; 2]) -> Result<Option<Vec<Rank>>> {
        self.with_scratch(|scratch| scratch.search.lengths.path(self.arc_lists(), ends))
    }

    /// About the nanoseconds that this thread's searches between pairs have taken.
    pub(super) fn search_cost_so_far(&self) -> Result<u64> {
        self.with_scratch(|scratch| Ok(scratch.search.cost))
    }
}
