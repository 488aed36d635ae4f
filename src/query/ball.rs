//! The ball of all the vertices within a distance.
//!
//! Where the index stores the graph's arcs, Dijkstra's search finds a small ball in about the time
//! that it takes to list it.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};

use hopdb_formats::{Length, Rank, Result};

use super::{Engine, NO_PATH};

/// One-to-all passes about this many vertices while the search follows one arc.
const VERTICES_AN_ARC: u64 = 4;

/// The search may always follow this many arcs.
const LEAST_ARCS: u64 = 64;

impl Engine {
    /// The ball in no set order, or `None` as soon as [`Self::one_to_all`] would be faster.
    pub fn small_ball(&self, source: Rank, radius: Length) -> Result<Option<Vec<(Rank, Length)>>> {
        let summary = self.file.summary();
        if !summary.paths {
            return Ok(None);
        }
        let mut arcs_left = LEAST_ARCS + summary.vertices / VERTICES_AN_ARC;
        let least_arc = if summary.weighted { 0 } else { 1 };
        let mut lengths = HashMap::from([(source, 0)]);
        let mut queue = BinaryHeap::from([(Reverse(0), source)]);
        while let Some((Reverse(length), vertex)) = queue.pop() {
            if length > lengths[&vertex] {
                continue;
            }
            for arc in self.file.arcs(vertex)? {
                let Some(left) = arcs_left.checked_sub(1) else { return Ok(None) };
                arcs_left = left;
                let through = arc.distance.saturating_add(length);
                if through > radius {
                    continue;
                }
                let known = lengths.entry(arc.pivot).or_insert(NO_PATH);
                if through < *known {
                    *known = through;
                    // Most of a ball is its rim, from which no arc can stay inside.
                    if through + least_arc <= radius {
                        queue.push((Reverse(through), arc.pivot));
                    }
                }
            }
        }
        Ok(Some(lengths.into_iter().collect()))
    }
}
