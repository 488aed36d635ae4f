//! What lies near a vertex. Where the index has arcs, a search finds that in about the time that it
//! takes to list it. It is given up as soon as the labels would be faster.

use hopdb_formats::{Length, Rank, Result, Side};

use super::Engine;
use super::search::Spread;

/// A search may always take this many nanoseconds.
const LEAST_BUDGET: u64 = 2000;

/// To a search that is given up, the other way adds this many times its cost.
const PATIENCE: u64 = 4;

impl Engine {
    /// The `most` nearest vertices within `radius` of `source` that are `wanted`, and those that tie
    /// with the last of them, nearest first. There are `candidates` wanted vertices in all.
    ///
    /// It is `None` if their distances are better asked for in another way.
    pub fn nearby(
        &self,
        source: Rank,
        radius: Length,
        most: usize,
        candidates: usize,
        wanted: impl Fn(Rank) -> bool,
    ) -> Result<Option<Vec<(Rank, Length)>>> {
        if !self.can_search(Side::Out) {
            return Ok(None);
        }
        let budget = LEAST_BUDGET + self.one_to_many_cost(candidates) / PATIENCE;
        let among = 0..self.file.summary().vertices as Rank;
        let spread = Spread { origin: source, side: Side::Out, among, radius, budget };
        let mut found = Vec::new();
        let is_done = self.spread_nearby(spread, |vertex, length| {
            if wanted(vertex) {
                found.push((vertex, length));
            }
            if found.len() >= most.min(candidates) { length } else { radius }
        })?;
        Ok(is_done.then_some(found))
    }
}
