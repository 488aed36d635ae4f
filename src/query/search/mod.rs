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
//! | `spread` | from one vertex outwards |
//!
//! Their scratch space has a place for each vertex, in pages that cost nothing until they are used.
//! It is cleared by what the search has touched.

mod hops;
mod lengths;
mod reached;
mod spread;

use hopdb_formats::{Length, Rank, Result};

use super::Engine;
use hops::HopSearch;
use lengths::LengthSearch;
pub(super) use spread::Spread;

/// What one thread's searches reuse. Each part is made when it is first needed.
#[derive(Default)]
pub(super) struct SearchScratch {
    hops: HopSearch,
    lengths: LengthSearch,
    /// About the time that the searches between pairs have taken, in nanoseconds.
    pub cost: u64,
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
        let uncovered = self.uncovered.clone();
        if !ends.iter().all(|end| uncovered.contains(end)) {
            Ok(bound)
        } else if self.file.summary().weighted {
            scratch.lengths.between(&self.file, ends, uncovered, bound, &mut scratch.cost)
        } else {
            scratch.hops.between(&self.file, ends, uncovered, bound, &mut scratch.cost)
        }
    }

    /// The vertices of a shortest path in a partial index, if there is one.
    pub(super) fn search_path(&self, ends: [Rank; 2]) -> Result<Option<Vec<Rank>>> {
        self.with_scratch(|scratch| scratch.search.lengths.path(&self.file, ends))
    }
}
